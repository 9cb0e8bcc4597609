"""Times of 0, node capacities and rates, against a plain LP."""

import pytest

from stvopt.runtime.clock import Clock
from stvopt.solvers.flows.solve import least
from tests.flows.cases import FEATURES, featured, lp_optimum
from tests.tiny import WAITING


@pytest.mark.parametrize("waiting", WAITING)
@pytest.mark.parametrize("features", FEATURES)
def test_optima_equal_the_lp(waiting, features):
    feasible = 0
    for seed in range(24):
        objective = ["total-time", "cost", "total-risk"][seed % 3]
        instance = featured(seed, waiting, features, risky=objective == "total-risk")
        result, best = least(instance, objective, Clock()), lp_optimum(instance, objective)
        assert result.value == (None if best is None else pytest.approx(best)), seed
        feasible += best is not None
    assert feasible >= 3
