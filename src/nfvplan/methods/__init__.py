"""The methods that `solve` can run: the default, the direct models, and the published algorithms."""
