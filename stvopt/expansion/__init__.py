"""Time-expanded graphs, and the rules, sweeps and path decomposition that they share."""
