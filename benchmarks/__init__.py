"""The default solver beside its peers."""
