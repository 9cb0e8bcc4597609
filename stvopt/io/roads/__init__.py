"""Road networks: TNTP, GMNS, their units and the random peak."""
