"""Times of 0, rates, node capacities, waits after a queue, and values that no draw can change."""

import numpy as np
import pytest

import stvopt
from stvopt import Builder, Plan, Route
from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.itineraries import lay_out
from stvopt.evaluation.plans.simulation import enumerated
from stvopt.evaluation.plans.windows import value_range
from stvopt.problems.objectives import objective_of
from stvopt.runtime.clock import Clock
from tests.evaluation.scenarios import expected
from tests.evaluation.test_random_values import OBJECTIVES, cases


def with_rates(instance):
    capacity = instance.capacity
    rates = stvopt.Attribute(*capacity.arrays[:3], capacity.values * 0.7, capacity.probs)
    return instance.replace(capacity=rates, rated=np.arange(len(instance.arcs)) % 3 > 0)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("times", [(0, 1), (1, 2)])
def test_every_way_of_valuing_equals_every_scenario_played_out(objective, times):
    for number, (instance, plan) in enumerate(cases(24, deadline=3, units=3, times=times)):
        instance = with_rates(instance) if number % 2 else instance
        truth, worth = expected(instance, plan, objective), stvopt.evaluate(instance, plan, objective)
        assert worth.exact
        assert worth.value == pytest.approx(truth, abs=1e-12), instance.name
        cells, record = Cells(instance), objective_of(instance, objective)
        routes = lay_out(cells, plan)[0]
        assert min(enumerated(instance, routes, record, 10**7)) == pytest.approx(truth, abs=1e-12)
        low, high = value_range(cells, routes, record, Clock())
        assert low - 1e-12 <= truth <= high + 1e-12


def test_a_rate_admits_its_share_for_ever():
    builder = Builder().add_arc("s", "t", {1: 0.5, 2: 0.5}, rate=1 / 60, id="door")
    instance, plan = builder.add_supply("s", 3).add_sink("t").build(), Plan([Route("s", 0, 3, ["door"])])
    assert stvopt.evaluate(instance, plan, "makespan").value == 179 + 1.5
    assert stvopt.evaluate(instance, plan, "makespan", samples=128).value == 179 + 1.5


def hall(**limits):
    builder = Builder()
    for node, capacity in limits.items():
        builder.add_node(node, capacity=capacity)
    builder.add_arc("s", "hall", 1, id="in").add_arc("hall", "t", 1, id="out")
    return builder.add_supply("s", 3).add_supply("t", 5).add_sink("t").build(deadline=9, waiting="anywhere")


@pytest.mark.parametrize(
    ("limits", "faults"),
    [
        ({"s": 0, "hall": 3, "t": 8}, []),
        ({"hall": 2}, [("hall", 2, 3, 2)]),
        ({"t": 7}, [("t", None, 8, 7)]),
    ],
)
def test_a_room_counts_those_who_wait_on_their_way_and_a_shelter_everyone(limits, faults):
    routes = [Route("s", 0, 2, ["in", "out"], [0, 3]), Route("s", 0, 1, ["in", "out"], [1, 5])]
    worth = stvopt.evaluate(hall(**limits), Plan([*routes, Route("t", 0, 5, [])]), "total-time")
    assert [(fault.node, fault.step, fault.load, fault.limit) for fault in worth.violations] == faults


def test_a_limit_on_waiting_is_refused_where_units_queue_by_chance():
    builder = Builder().add_node("s", capacity=1).add_arc("s", "t", 1, {1: 0.5, 2: 0.5})
    instance = builder.add_supply("s", 2).add_sink("t").build(deadline=5)
    with pytest.raises(stvopt.InputError, match="chance decides who waits"):
        stvopt.flow(instance, "total-time")


def door(first_capacity, times):
    builder = Builder().add_arc("s", "m", times, [(0, first_capacity), (1, 1)], id="door")
    builder.add_arc("m", "t", {1: 0.5, 2: 0.5}, id="out")
    return builder.add_supply("s", 1).add_sink("t").build(deadline=9)


@pytest.mark.parametrize(
    ("instance", "depart", "objective", "valid"),
    [
        (door({0: 0.5, 1: 0.5}, [(0, 6), (1, 1)]), 6, "total-time", False),
        (door({0: 1e-9, 1: 1 - 1e-9}, [(0, 6), (1, 1)]), 6, "total-time", False),
        (door({0: 0.5, 1: 0.5}, [(0, 6), (1, 1)]), 2, "total-time", True),
        (door({0: 0.5, 1: 0.5}, [(0, 6), (1, 1)]), 6, "expected-flow", True),
        (door({1: 0.5, 2: 0.5}, [(0, 6), (1, 1)]), 6, "total-time", True),
        (door(0, 3), 4, "total-time", True),
        (door(0, 3), 5, "total-time", False),
    ],
)
def test_a_depart_step_is_a_wait_just_if_a_unit_can_be_ready_earlier(instance, depart, objective, valid):
    worth = stvopt.evaluate(instance, Plan([Route("s", 0, 1, ["door", "out"], [0, depart])]), objective)
    assert [fault.kind for fault in worth.violations] == ([] if valid else ["waiting"])


@pytest.mark.parametrize(("objective", "value"), [("cost", 900), ("expected-flow", 30), ("safety", 1)])
def test_a_value_that_no_draw_can_change_has_no_error(objective, value):
    builder = Builder()
    for node in range(30):
        builder.add_arc(node, node + 1, {1: 0.3, 2: 0.3, 3: 0.4}, criteria={"cost": 1}, id=node)
        builder.add_supply(0, 1, step=node)
    plan = Plan(Route(0, step, 1, range(30)) for step in range(30))
    worth = stvopt.evaluate(builder.add_sink(30).build(deadline=119), plan, objective, samples=64)
    assert (worth.value, worth.stderr, worth.exact) == (value, 0, True)
    if objective != "cost":
        assert stvopt.evaluate(builder.build(deadline=118), plan, objective, samples=64).stderr > 0
