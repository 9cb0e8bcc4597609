import pytest

import stvopt
from stvopt import Builder
from stvopt.expansion.graph import expand
from stvopt.runtime.clock import Clock
from stvopt.solvers.ccrp.planner import ccrp
from tests.workbench.cases import awkward


def earliest_arrival(graph, room, left):
    """By plain search over the edges that have room."""
    reached = {int(graph.origins[entry]) for entry, units in enumerate(left) if units} - {-1}
    edges = [(e, int(graph.tail[e]), int(graph.head[e])) for e in range(len(room)) if room[e]]
    while more := {head for _, tail, head in edges if tail in reached} - reached:
        reached |= more
    has_room = {graph.sink} | {tail for _, tail, head in edges if head == graph.sink}
    exits = [e for e, tail, head in edges if graph.arrives[e] and tail in reached and head in has_room]
    return min((graph.step[e] + graph.duration[e] for e in exits), default=None)


def test_each_route_is_the_earliest_that_is_left_and_as_full_as_can_be():
    routes = 0
    for seed in range(60):
        graph = expand(instance := awkward(seed))
        room, left = graph.capacity.copy(), graph.units.copy()
        for entry, units, edges in graph.paths(ccrp(instance, Clock()).plan):
            assert units == min([left[entry], *room[edges]])
            for edge in (edge for edge in edges if graph.arrives[edge]):
                assert graph.step[edge] + graph.duration[edge] == earliest_arrival(graph, room, left)
                routes += 1
            room[edges] -= units
            left[entry] -= units
        assert earliest_arrival(graph, room, left) is None
    assert routes > 100


@pytest.mark.parametrize("objective", ["total-time", "makespan", "total-risk"])
def test_the_value_is_the_evaluators_and_the_bound_the_optimum(objective):
    statuses = set()
    for seed in range(9):
        instance = awkward(seed, random_capacity=objective == "total-risk")
        found, best = (stvopt.flow(instance, objective, method=method) for method in ("ccrp", "native"))
        statuses.add(found.status)
        assert (found.status == "infeasible") == (best.status == "infeasible")
        if found.plan is not None:
            worth = stvopt.evaluate(instance, found, objective)
            assert worth.valid
            assert worth.value == found.value >= best.value - 1e-9
            assert found.bound == pytest.approx(best.value)
            assert (found.status == "optimal") == (found.value == pytest.approx(best.value))
            assert found.proof == "certificate"
    assert "optimal" in statuses


def test_a_greedy_dead_end_is_not_called_infeasible():
    builder = Builder().add_arc("a", "near", 1).add_arc("a", "far", 3).add_arc("b", "near", 2)
    builder.add_node("near", capacity=1).add_supply("a", 1).add_supply("b", 1).add_sink("near").add_sink(
        "far"
    )
    result = stvopt.flow(builder.build(waiting="source"), "makespan", method="ccrp")
    assert (result.status, result.bound) == ("no-solution", 3)
    assert "1 of 2 units" in result.reason


def test_the_horizon_grows_as_far_as_it_must():
    door = Builder().add_arc("a", "b", 1, rate=0.01).add_supply("a", 3).add_sink("b")
    for deadline in (None, 1000):
        instance = door.build(waiting="source", deadline=deadline)
        assert stvopt.flow(instance, "makespan", method="ccrp").value == 300


def test_a_random_network_is_refused_and_a_time_limit_kept():
    with pytest.raises(stvopt.InputError, match="ccrp for total-time needs a fixed"):
        stvopt.flow(stvopt.read("office"), "total-time", method="ccrp")
    assert stvopt.flow(stvopt.read("min-cost"), "cost", method="ccrp", time_limit=0).stopped == "time-limit"


def test_the_published_building_clears_at_step_16(public_data):
    assert stvopt.flow(stvopt.read(public_data / "ccrp.json"), "makespan", method="ccrp").value == 16
