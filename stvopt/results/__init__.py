"""Plans, policies, labels, and the types in which they are returned."""
