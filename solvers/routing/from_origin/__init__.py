"""Searches from one origin: fronts, their convex hull, and the best fixed path."""
