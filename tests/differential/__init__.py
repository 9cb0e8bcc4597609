"""Random small instances, each solved by stvopt and by oracles written from the manual alone."""
