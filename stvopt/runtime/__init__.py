"""What every layer needs to run: errors, clocks, limits, compilation."""
