"""Times of 0, node capacities and rates, by each algorithm, against a plain LP and by hand."""

import numpy as np
import pytest

import stvopt
from stvopt import Builder
from stvopt.expansion import sweeps
from stvopt.expansion.decomposition import split
from stvopt.expansion.graph import expand
from stvopt.methods.certificates import certificate_of
from stvopt.solvers import flows
from stvopt.solvers.flows import residual
from tests.flows.cases import FEATURES, featured, lp_optimum
from tests.tiny import WAITING

OBJECTIVES = ["total-time", "cost", "total-risk", "makespan"]


@pytest.fixture(params=["light", "crowd"])
def load(request, monkeypatch):
    """With no work allowed for successive shortest paths, every load counts as a crowd."""
    if request.param == "crowd":
        for name in ("_SMALL_JOB", "_EARLIEST_WORK", "_SIMPLEX_WORK"):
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


@pytest.mark.parametrize("waiting", WAITING)
def test_least_total_time_has_least_makespan_unless_shelters_have_limits(waiting):
    for seed in range(10):
        instance = featured(seed, waiting, "zeros rooms rates")
        if (plan := flows.least_total_time(instance).plan) is not None:
            assert stvopt.evaluate(instance, plan, "makespan").value == lp_optimum(instance, "makespan")


def sheltered(builder, **limits):
    for sink, limit in limits.items():
        builder.add_node(sink, capacity=limit).add_sink(sink)
    return builder.build(deadline=9)


def test_shelter_limits_set_total_time_against_makespan(load):
    builder = Builder().add_supply("a", 1).add_supply("b", 1)
    for tail, head, time in [("a", "x", 1), ("a", "y", 4), ("b", "x", 4), ("b", "y", 6)]:
        builder.add_arc(tail, head, time)
    instance = sheltered(builder, x=1, y=1)
    briefest = flows.least_total_time(instance)
    assert (briefest.value, stvopt.evaluate(instance, briefest.plan, "makespan").value) == (7, 6)
    for case in (instance, instance.replace(deadline=None)):
        check_result(case, flows.least_makespan(case), 4)


def test_small_shelters_are_named_as_the_cause():
    instance = sheltered(Builder().add_arc("s", "t", 1).add_supply("s", 5), t=3)
    for deadline in (9, None):
        why = flows.least_makespan(instance.replace(waiting="source", deadline=deadline)).infeasibility
        assert (why.saved, why.shelter_room, why.least_deadline, why.settled) == (3, 3, None, True)


def test_sweeps_and_the_split_are_right_on_cycles():
    builder = Builder().add_supply("a", 2).add_sink("t")
    for tail, head in ["ab", "bc", "ca", "cb", "ba", "at", "bt", "ct"]:
        builder.add_arc(tail, head, 0)
    graph = expand(builder.build(deadline=0))
    assert graph.cyclic
    for prices in np.random.default_rng(0).random((20, len(graph.arc))) ** 4:
        between = np.where(np.eye(graph.sink + 1), 0.0, np.inf)
        between[graph.tail, graph.head] = prices
        for via in range(graph.sink):
            between = np.minimum(between, between[:, [via]] + between[via])
        assert sweeps.to_sink(graph.out_ptr, graph.head, prices)[:-1] == pytest.approx(between[:, -1])
        for start, row in enumerate(between):
            least = np.where(np.arange(len(row)) == start, 0.0, np.inf)
            assert sweeps.onward(graph.tail, graph.head, prices, least) == pytest.approx(row)
    flow = np.array([3, 1, 1, 0, 0, 0, 2, 0])[graph.arc]
    assert [route.arcs for route in graph.plan(split(graph, flow)[0])] == [("a-b", "b-t")]
