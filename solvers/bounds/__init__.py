"""Native parts of the bounds for random evacuations."""
