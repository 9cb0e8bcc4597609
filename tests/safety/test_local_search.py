"""The local search alone, against enumeration."""

import math

import pytest

from stvopt.expansion.graph import expand
from stvopt.expansion.risk_graph import checked_paths, risk_graph
from stvopt.proofs.safety import safety_check
from stvopt.runtime.clock import Clock
from stvopt.solvers.flows import least_total_time
from stvopt.solvers.safety.incumbent import RiskIncumbent
from stvopt.solvers.safety.local_search import LocalSearch, width_for
from tests.safety.cases import feasible, safety_of
from tests.safety.features import enumerated_features
from tests.tiny import WAITING


def quickest(instance):
    """A valid plan that heeds no risk."""
    capacity = instance.capacity
    largest = capacity.values[capacity.period_ptr[1:] - 1]
    fixed = type(capacity)(
        capacity.arc_ptr, capacity.starts, range(len(largest) + 1), largest, [1] * len(largest)
    )
    return least_total_time(instance.replace(capacity=fixed)).plan


@pytest.mark.parametrize("waiting", WAITING)
def test_it_gives_valid_plans_and_mostly_the_best(waiting):
    behind = mended = 0
    for instance, best in feasible(waiting)[::2] + [pair for pair in enumerated_features(waiting) if pair[1]]:
        expansion, start = expand(instance), quickest(instance)
        graph, alone = risk_graph(expansion), safety_check(instance).alone()
        incumbent = RiskIncumbent(graph, checked_paths(expansion, start), alone, Clock(), None)
        if incumbent.value < best * 0.99:
            graph = graph.within(math.inf)
            LocalSearch(graph, width_for(graph), incumbent, 0).improve(8, Clock())
            assert safety_of(instance, expansion.plan(incumbent.paths)) == pytest.approx(incumbent.value)
            assert incumbent.value <= best * (1 + 1e-12)
            behind, mended = behind + 1, mended + (incumbent.value > best * 0.99)
    assert behind >= 10
    assert mended >= 0.8 * behind
