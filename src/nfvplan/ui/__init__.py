"""The workbench: a web application for one user, on their own computer.

`bench.py` holds the state, and `views/` show it with NiceGUI. Whatever can take long is one of the `jobs/`, and runs
in another process (`workers.py`), so the page stays quick and a crash loses nothing.
"""
