"""Compiles hot loops with numba. Nothing here knows of networks."""
