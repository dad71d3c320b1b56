"""Plans several stages together."""
