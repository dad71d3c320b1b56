"""What a scenario and a plan are. Imports nothing else of the project."""
