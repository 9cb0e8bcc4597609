"""Where a late unit may end: it still takes a place in a shelter, and pays for the way there."""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.rules import least_to_a_sink
from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.runtime.arrays import Bools, Floats, Ints


class Target(NamedTuple):
    """A sink with a ``limit``, or all those with none. By node, ``owed`` is the least price of getting there.

    Routes to it keep to ``arcs``.
    """

    sinks: Bools
    limit: float
    arcs: Ints
    owed: Floats


def targets(problem: StochasticProblem) -> list[Target]:
    """One for each sink that can take a unit but not everyone, and one for the rest."""
    network, limits, found = problem.network, problem.limits, []
    free = network.is_sink & np.isinf(limits)
    limited = (
        np.arange(len(free)) == sink for sink in np.flatnonzero(network.is_sink & ~free & (limits > 0))
    )
    for sinks in [*limited, free] if free.any() else limited:
        others = network.is_sink & ~sinks
        arcs = network.arcs[~others[network.heads[network.arcs]]]
        owed = np.where(others, np.inf, least_to_a_sink(problem.instance, arcs, network.price[-1]))
        found.append(
            Target(sinks, float(limits[sinks].max()), arcs[np.isfinite(owed[network.heads[arcs]])], owed)
        )
    return found
