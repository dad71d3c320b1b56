"""The default method for plans that must survive failures."""
