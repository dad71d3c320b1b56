"""The five papers' evaluations, repeated with the default solver alongside."""
