"""Requests placed one at a time, as they arrive."""
