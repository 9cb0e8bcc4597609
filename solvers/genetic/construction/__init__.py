"""Construction heuristics: how routes are drawn, loaded and repaired into feasible genomes."""
