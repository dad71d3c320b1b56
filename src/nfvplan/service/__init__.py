"""The HTTP service: a network's state in SQLite, changed one request at a time by the incremental engine."""
