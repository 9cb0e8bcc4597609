"""The capacity constrained route planner, the usual baseline of evacuation planning."""
