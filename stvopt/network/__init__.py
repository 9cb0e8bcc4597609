"""The instance and nothing else: its attributes, their distributions, the builder and transforms."""
