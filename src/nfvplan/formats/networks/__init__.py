"""Topologies: the catalogue, GraphML, GML, SNDlib and node-link JSON."""
