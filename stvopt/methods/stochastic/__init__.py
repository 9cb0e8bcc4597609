"""Plans and bounds for evacuations with random times or capacities."""
