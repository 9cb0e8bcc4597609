"""Native flows algorithms."""
