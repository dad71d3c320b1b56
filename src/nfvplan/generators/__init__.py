"""Seeded scenarios and traces of any size, for benchmarks and experiments."""
