"""MILPs for the max-min safest escape."""
