"""Native routing algorithms."""
