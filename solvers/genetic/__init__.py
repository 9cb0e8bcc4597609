"""The genetic algorithms of chapter 5. Run them with `stvopt.flow`."""

from stvopt.solvers.genetic.options import GeneticOptions

__all__ = ["GeneticOptions"]
