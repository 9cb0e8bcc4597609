"""Native search and bounds for the max-min safest escape."""
