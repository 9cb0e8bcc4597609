"""What a traveller's policy, path or strategy is worth."""
