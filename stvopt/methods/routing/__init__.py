"""Adaptive routing of one traveller."""
