"""Times of 0, node capacities and rates in the genetic algorithms, which raise if a plan is not valid."""

import pytest

import stvopt
from tests.flows.cases import FEATURES, featured, lp_optimum
from tests.tiny import WAITING

BRIEF = {"generations": 6, "population": 4, "parents": 2}


@pytest.mark.parametrize("features", FEATURES)
@pytest.mark.parametrize("waiting", WAITING)
def test_the_ga_finds_the_optimum_of_the_lp_and_never_beats_it(search, features, waiting):
    feasible = solved = 0
    for seed in range(8):
        instance, objective = featured(seed, waiting, features), ("total-time", "cost")[seed % 2]
        if (best := lp_optimum(instance, objective)) is None:
            continue
        default, published = (
            search(instance, objective, preset=p, **BRIEF) for p in ("default", "dissertation")
        )
        for result in (default, published):
            assert result.value is None or result.value >= best - 1e-9
        feasible += 1
        solved += default.value == pytest.approx(best)
    assert solved >= max(1, feasible - 1)


@pytest.mark.parametrize("waiting", WAITING)
def test_the_nga_keeps_to_the_shelters_whenever_a_plan_can(search, waiting):
    found = 0
    for seed in range(8):
        instance = featured(seed, waiting, "zeros shelters", risky=True)
        endless = stvopt.Attribute.constant([99] * len(instance.arcs))
        possible = lp_optimum(instance.replace(capacity=endless, deadline=15), "total-time") is not None
        for preset in ("default", "dissertation"):
            assert (search(instance, "total-time", preset=preset, **BRIEF).plan is not None) == possible
        found += possible
    assert found > 2


def test_a_slow_rate_needs_no_deadline(search):
    builder = stvopt.Builder().add_arc("s", "t", 1, rate=0.02).add_supply("s", 3).add_sink("t")
    assert search(builder.build(waiting="source"), "makespan", **BRIEF).value == 150
