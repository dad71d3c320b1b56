"""The independent checker. It shares no logic with any solver, and reads like the manual."""
