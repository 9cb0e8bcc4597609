"""What an evacuation plan is worth, and the rules that it breaks."""
