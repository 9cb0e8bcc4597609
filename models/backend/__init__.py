"""From Pyomo to HiGHS and to files, and back to plans."""
