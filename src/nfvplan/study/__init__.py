"""Generators, comparisons, sweeps and other studies of many plans."""
