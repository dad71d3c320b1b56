"""The model as a mixed-integer program, for HiGHS and CP-SAT."""
