"""The default method for plans that must hold in several states: periods, and failures."""
