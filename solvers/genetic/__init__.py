"""Native genetic algorithms."""
