"""Random small instances, each solved by stvopt and by oracles that are written from docs/model.md alone."""
