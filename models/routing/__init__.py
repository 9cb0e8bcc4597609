"""Time-expanded models of adaptive routing."""
