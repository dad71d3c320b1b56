"""The slow work of the workbench. Each job runs in a worker process, and takes and returns plain data."""
