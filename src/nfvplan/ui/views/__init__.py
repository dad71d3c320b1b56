"""The pages of the workbench. Users' text goes only into labels, cells and options, never into markup or props."""
