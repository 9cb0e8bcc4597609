"""Linear time-expanded models, for fixed travel times."""
