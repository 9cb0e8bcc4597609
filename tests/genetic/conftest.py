import pytest

import stvopt
from stvopt.runtime.clock import Clock
from stvopt.solvers.genetic.goals import Goal
from stvopt.solvers.genetic.solve import evolve


@pytest.fixture
def search():
    """Runs the search alone, with no bound to stop it early or to take time."""

    def run(
        instance, *objectives, combine=None, weights=None, seed=0, preset="default", progress=None, **options
    ):
        return evolve(
            stvopt.read(instance) if isinstance(instance, str) else instance,
            Goal.of(objectives, combine, weights),
            preset=preset,
            options=stvopt.GeneticOptions(**options),
            seed=seed,
            clock=Clock(),
            progress=progress,
        )

    return run
