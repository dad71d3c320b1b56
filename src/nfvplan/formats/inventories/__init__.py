"""Hosts from what a cloud says of itself."""
