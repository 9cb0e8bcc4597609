"""`auto` on random networks: its plans, its clock, and what it keeps when a search fails."""

import numpy as np
import pytest

import stvopt
from stvopt.expansion.stochastic.problem import stochastic_problem
from stvopt.methods.certificates import certificate_of
from stvopt.methods.stochastic import extensive, improve, planning, state_plans
from stvopt.methods.stochastic.direct import direct_plan
from stvopt.runtime.clock import Clock
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation
from stvopt.solvers.bounds.rerouting import Rerouting
from tests.bounds.cases import network
from tests.bounds.plans import small_cases

SLOW = {1: 0.5, 2: 0.5}


def shelters(near, far):
    builder = stvopt.Builder()
    builder.add_arc("s", "near", time=SLOW).add_arc("s", "far", time=5).add_arc("r", "near", time=3)
    builder.add_supply("s", 4).add_supply("s", 2, step=1).add_supply("r", 1).add_sink("near").add_sink("far")
    instance = builder.build(deadline=12)
    limits = np.full(len(instance.nodes), np.inf)
    limits[[instance.node_index("near"), instance.node_index("far")]] = near, far
    return instance.replace(node_capacity=limits)


@pytest.fixture
def heuristics_only(monkeypatch):
    monkeypatch.setattr(extensive, "suits", lambda _: False)


@pytest.mark.parametrize("seconds", [0, 1])
def test_plans_respect_the_shelters(seconds, heuristics_only):
    instance = shelters(3, 4)
    result = stvopt.flow(instance, "total-time", time_limit=seconds)
    assert stvopt.evaluate(instance, result.plan, "total-time").valid
    assert result.value == 3 + 2 * 1.5 + 4 * 5
    assert (0.99 * result.value if seconds else 12 - 1e-9) <= result.bound <= result.value


@pytest.mark.parametrize("limits", [(3, 3), (0, np.inf)])
def test_too_little_room_in_the_shelters_is_proved(limits):
    instance = shelters(*limits)
    for result in (stvopt.flow(instance, "total-time"), stvopt.bound(instance)):
        assert "no room" in result.reason
        assert stvopt.check(instance, certificate_of(result, instance)).infeasible


def test_a_timetable_for_the_slowest_times_keeps_groups_apart(heuristics_only):
    arcs = [("sa", {1: 0.5, 2: 0.5}, 1), ("at", 1, {1: 0.9, 9: 0.1})]
    result = stvopt.flow(network(arcs, 6, waiting="anywhere"), "safety")
    assert (result.status, result.value, result.stderr) == ("optimal", 1, 0)


def test_rerouting_moves_units_from_a_queue_to_the_longer_way():
    instance = network([("st", SLOW, 2), ("st", 6, 2)], 40, deadline=40)
    problem = stochastic_problem(instance, "total-time")
    rerouting = Rerouting(problem, direct_plan(problem), np.zeros(2), seed=0)
    for _ in range(60):
        rerouting.advance(Clock(0))
    assert {route.arcs[0]: route.units for route in rerouting.plan()}[instance.arcs[0]] in (24, 25, 26)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, stvopt.SolverError])
@pytest.mark.parametrize(
    "place", [(LagrangianRelaxation, "_step"), (state_plans, "solve_native"), (Rerouting, "plan")]
)
def test_ctrl_c_and_failures_keep_the_plan_and_the_bound(monkeypatch, heuristics_only, failure, place):
    def fail(*_):
        raise failure

    monkeypatch.setattr(*place, fail)
    monkeypatch.setattr(planning.Planner, "evolved", lambda _: iter(()))
    monkeypatch.setattr(improve, "_CELLS_PER_SECOND", 0)
    instance = network([("st", SLOW, 1), ("st", 3, 1)], 4)
    result = stvopt.flow(instance, "total-time", time_limit=5)
    assert (result.stopped == "interrupted") == (failure is KeyboardInterrupt)
    assert (
        6 - 1e-9 <= result.bound <= result.value == stvopt.evaluate(instance, result.plan, "total-time").value
    )
    assert stvopt.check(instance, certificate_of(result, instance)).bound == pytest.approx(result.bound)


@pytest.mark.parametrize("waiting", ["none", "source"])
def test_the_outer_bound_of_a_front_holds_every_plan(waiting, heuristics_only):
    names = "total-time", "cost"
    for instance, plans in small_cases(waiting, 2, most_plans=100):
        options = stvopt.GeneticOptions(generations=3)
        details = stvopt.flow(instance, names, combine="pareto", options=options, time_limit=2).details
        points = np.array([[stvopt.evaluate(instance, plan, name).value for name in names] for plan in plans])
        assert len(details["outer_bound"]) == 7
        for row in details["outer_bound"]:
            assert row["bound"] <= (points @ [*row["weights"].values()]).min() + 1e-9
            assert row["gap"] == pytest.approx(1 - row["bound"] / row["value"], abs=1e-9)


@pytest.mark.parametrize("quick", [1, SLOW])
def test_weighted_sums_see_that_objectives_conflict(quick):
    builder = stvopt.Builder()
    builder.add_arc("s", "t", time=quick, criteria={"cost": 9}).add_arc(
        "s", "t", time=8, criteria={"cost": 1}
    )
    instance = builder.add_supply("s", 2).add_sink("t").build(deadline=10)
    front = stvopt.flow(instance, "total-time,cost", method="mnga", combine="pareto")
    assert front.details["front_gap"] < 1e-9
    weighted = stvopt.flow(instance, "total-time,cost", method="mnga", weights={"total-time": 1, "cost": 1})
    assert (weighted.status, weighted.value, weighted.proof) == ("optimal", 18, "certificate")
