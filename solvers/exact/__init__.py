"""The best routes for one group of units, at given charges for the cells that groups share."""
