"""The default solver: searches, bounds and exact models under one deadline."""
