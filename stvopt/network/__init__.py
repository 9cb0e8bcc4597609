"""Instances, plans, results and the time expansion."""
