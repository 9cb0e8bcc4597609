"""Times of 0, node capacities and rates, by each algorithm, against enumeration and a plain LP."""

import pytest

import stvopt
from stvopt.methods.certificates import certificate_of
from stvopt.solvers.flows import residual
from tests.flows.cases import FEATURES, featured, lp_optimum
from tests.tiny import WAITING

OBJECTIVES = ["total-time", "cost", "total-risk", "makespan"]


@pytest.fixture(params=["light", "crowd"])
def load(request, monkeypatch):
    """With no work allowed for successive shortest paths, every load counts as a crowd."""
    if request.param == "crowd":
        for name in ("_SMALL_JOB", "_EARLIEST_WORK", "_SCALING_WORK"):
            monkeypatch.setattr(residual, name, -1)
    return request.param


def check_result(instance, result, best):
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.proof == "certificate"
    verdict = stvopt.check(instance, certificate_of(result, instance))
    assert verdict.valid
    if best is not None:
        worth = stvopt.evaluate(instance, result.plan, result.objective)
        assert worth.valid, worth.violations
        assert (result.value, worth.value, verdict.bound) == pytest.approx((best,) * 3)


@pytest.mark.parametrize("waiting", WAITING)
@pytest.mark.parametrize("features", FEATURES)
def test_optima_equal_the_lp(waiting, features, load):
    feasible = 0
    for seed in range(12):
        objective = OBJECTIVES[seed % 4]
        instance = featured(seed, waiting, features, risky=objective == "total-risk")
        result, best = stvopt.flow(instance, objective, method="native"), lp_optimum(instance, objective)
        check_result(instance, result, best)
        feasible += best is not None
        if best is None:
            assert result.infeasibility.saved == round(instance.total_units - lp_optimum(instance, "stuck"))
    assert feasible
