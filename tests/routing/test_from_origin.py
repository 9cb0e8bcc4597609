"""Fronts, hulls and fixed paths from one origin, against enumeration and the search of every cell."""

import csv
import itertools
import random
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import linprog

import stvopt
from stvopt import instances, route
from stvopt.solvers.routing.from_origin import hull
from tests.routing.oracle import (
    SHORT,
    WHOLE,
    Oracle,
    assert_same_points,
    covers,
    front,
    network,
    points_of,
    quiet,
    some_weights,
    tiny_routing,
)

pytestmark = quiet


def assert_worth_their_labels(instance, labels):
    for label in labels[:: len(labels) // 2 + 1]:
        trip = stvopt.hyperpath(instance, label.policy, label.node, label.step)
        assert {name: trip.values[name] for name in label.values} == pytest.approx(label.values, abs=1e-9)


@pytest.mark.parametrize("seed", range(36))
def test_pruned_fronts_equal_unpruned_ones(seed):
    # Short arcs on cycles, long ones on cycles, and fixed times, for which the search is A*.
    times, outcomes = [(SHORT, 2), (WHOLE, 2), (SHORT, 1)][seed % 3]
    criteria, tail = 2 if seed % 3 == 0 else 2 + seed % 4, "branch" if seed % 6 == 5 else "commit"
    instance = tiny_routing(seed, times, nodes=6, extra_arcs=7, criteria=criteria, outcomes=outcomes)
    try:
        whole = route(instance, method="aps", tail=tail, max_labels=3000)
    except stvopt.SizeLimitError:
        instance = tiny_routing(seed, times, nodes=5, criteria=criteria, outcomes=outcomes, acyclic=True)
        whole = route(instance, method="aps", tail=tail)
    for origin in (4, 3):
        part = route(instance, method="aps", tail=tail, origin=origin)
        for step in range(instance.horizon):
            ours, theirs = points_of(part.labels(step=step)), points_of(whole.labels(origin, step))
            assert covers(ours, theirs)
            assert covers(theirs, ours)
            # Laps of a cycle of short arcs close in on a point, and where they end is a matter of ties.
            assert len(ours) == len(theirs) or (seed % 3 == 0 and np.abs(np.diff(ours[:, 0])).min() < 1e-7)
        assert_worth_their_labels(instance, part.labels())


@pytest.mark.parametrize(
    ("criteria", "epsilon", "outcomes"), [*itertools.product([2, 3], [0.003, 0.03], [1, 3])]
)
def test_epsilon_keeps_its_guarantee_from_one_origin(criteria, epsilon, outcomes):
    instance = instances.routing(14, 10, outcomes, criteria, seed=4)
    whole = route(instance, method="aps")
    for origin in (5, 7, 9):
        labels = route(instance, method="aps", origin=origin, step=0, epsilon=epsilon).labels()
        assert covers(points_of(labels), points_of(whole.labels(origin, 0)), 1 + epsilon)
        assert_worth_their_labels(instance, labels)


def test_a_cell_that_no_efficient_trip_uses_costs_nothing():
    endless = ("x", "x", {0: 0.3, 0.5: 0.3, 1: 0.4}, 1), ("x", "t", [(0, 50), (3, 1)], 0)
    instance = network(("o", "t", 1, 1), ("o", "x", 1, 100), *endless)
    assert points_of(route(instance, method="aps", origin="o", step=0).labels()).tolist() == [[1, 1]]
    with pytest.raises(stvopt.SizeLimitError, match="cycle"):
        route(instance, method="aps", origin="x", step=1)


def test_a_front_on_the_way_is_found_on_demand():
    five = stvopt.read("five-node")
    part, whole = route(five, method="aps", origin=1, step=0), route(five, method="aps")
    assert points_of(part.labels(2, 2)) == pytest.approx(points_of(whole.labels(2, 2)))


def test_a_criterion_that_is_0_everywhere_keeps_its_column():
    builder = stvopt.Builder()
    for time, length in ((1, 3), (2, 1)):
        builder.add_arc("a", "t", {time: 0.5, time + 2: 0.5}, criteria={"toll": 0, "length": length})
    for method in ("aps", "hull"):
        labels = route(builder.build(horizon=2), "t", origin="a", step=0, method=method).labels()
        assert points_of(labels).tolist() == [[2, 0, 3], [3, 0, 1]]


def test_a_search_that_is_cut_short_keeps_real_points():
    def interrupt(_):
        raise KeyboardInterrupt

    instance = instances.routing(60, 20, 3, 3, seed=1)
    for method in ("aps", "hull"):
        result = route(instance, origin=26, step=0, method=method, progress=interrupt)
        assert (result.status, result.stopped, result.proof) == ("feasible", "interrupted", None)
        assert_worth_their_labels(instance, result.labels())


def test_the_published_front_sizes(public_data):
    grid, netmaker = (stvopt.read(public_data / "mosp" / name) for name in ("grid-4.gr", "netmaker-3.gr"))
    assert route(grid, 19, origin=3, method="aps").label_count == 43
    with (public_data / "mosp" / "netmaker-3.csv").open() as file:
        for query in list(csv.DictReader(file))[:3]:
            result = route(netmaker, query["target"], origin=query["origin"], method="aps")
            assert (result.status, result.label_count) == ("optimal", int(query["points"]))


def corners(points):
    """The points that no mix of the others matches."""
    points = front(points)

    def is_matched(place):
        others = np.array(points[:place] + points[place + 1 :])
        ones = np.ones((1, len(others)))
        return len(others) and linprog(ones[0], others.T, points[place] + 1e-8, ones, [1]).status == 0

    return [point for place, point in enumerate(points) if not is_matched(place)]


@pytest.mark.parametrize("seed", range(24))
def test_the_hull_has_the_corners_of_all_policies(seed):
    instance = tiny_routing(seed, SHORT if seed % 3 else WHOLE, nodes=4, criteria=1 + seed % 4, outcomes=2)
    result, expected = (
        route(instance, origin=3, method="hull"),
        corners(Oracle(instance).one_choice_points((3, 0))),
    )
    assert_same_points(points_of(result.labels()), expected)
    assert (result.status, result.proof) == ("optimal" if expected else "infeasible", "certificate")
    assert_worth_their_labels(instance, result.labels())


@pytest.mark.parametrize("seed", range(6))
def test_the_pruned_hull_equals_the_unpruned_one_and_holds_every_weighted_optimum(seed, monkeypatch):
    instance = instances.routing(40, 10, 3, 2 + seed % 2, seed, fractional=seed % 3 > 0)
    runs = []
    for size in (0, np.inf):
        monkeypatch.setattr(hull, "WORTH_PRUNING", size)
        runs.append(route(instance, origin=17, method="hull"))
    pruned, whole = (points_of(run.labels()) for run in runs)
    assert_same_points(pruned, whole)
    assert runs[0].proof == "search" or len(whole) < 6
    assert_worth_their_labels(instance, runs[0].labels())
    rough = points_of(route(instance, origin=17, method="hull", epsilon=0.02).labels())
    for weights in np.random.default_rng(seed).exponential(size=(5, whole.shape[1])):
        best = route(instance, weights=dict(zip(runs[0].criteria, weights, strict=True))).label(17, 0).value
        assert (pruned @ weights).min() == pytest.approx(best, rel=1e-9)
        assert (rough @ weights).min() <= 1.02 * best


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_the_hull_leaves_out_points_on_an_edge_at_any_scale(scale):
    points = [(2, 0.3), (1, 0.6), (1, 0.4), (3, 0.2), (4, 0.1), (5, 0.09), (9, 0), (10, 0)]
    instance = network(*(("a", "t", time, cost * scale) for time, cost in points))
    assert points_of(route(instance, origin="a", method="hull").labels())[:, 0].tolist() == [1, 4, 9]


def best_walk(oracle, weights, node, steps, arcs_left):
    """The least disutility of a fixed walk of up to so many arcs; ``steps`` holds each step's chance."""
    if node == oracle.target:
        return 0.0
    best = np.inf
    for arc in oracle.out(node) if arcs_left else ():
        after, cost = Counter(), 0.0
        for step, chance in steps.items():
            cost += chance * oracle.mean(arc, step) @ weights
            for (_, later), prob in oracle.moves(arc, step):
                after[later] += chance * prob
        best = min(best, cost + best_walk(oracle, weights, oracle.instance.heads[arc], after, arcs_left - 1))
    return best


@pytest.mark.parametrize("seed", range(30))
def test_the_fixed_path_is_the_best_of_all_walks(seed):
    instance = tiny_routing(seed, SHORT if seed % 2 else WHOLE, nodes=5, extra_arcs=6, steps=4)
    weights, oracle = some_weights(instance, seed), Oracle(instance)
    result = route(instance, origin=4, method="fixed-path", weights=weights)
    shortlist = best_walk(oracle, list(weights.values()), 4, {0: 1.0}, 6)
    if result.status == "infeasible":
        assert shortlist == np.inf
        return
    value, adaptive = result.label().disutility, route(instance, weights=weights).label(4, 0).disutility
    assert result.status == "optimal"
    assert value == pytest.approx(shortlist, rel=2e-9) if len(result.path) <= 6 else value <= shortlist + 1e-9
    assert result.gain == pytest.approx(value - adaptive, abs=1e-8)
    assert result.proof == ("search" if result.gain else "certificate")
    assert stvopt.verify(instance, result).optimal


@pytest.mark.parametrize("seed", range(4))
def test_the_fixed_path_equals_its_milp_where_no_lap_can_pay(seed):
    instance = tiny_routing(
        random.Random(seed).randrange(1000), WHOLE, nodes=6, extra_arcs=9, steps=5, acyclic=True
    )
    instance = instance.replace(through=np.ones(len(instance.nodes), bool))
    model = stvopt.models.fixed_path_model(instance, origin=5, weights={"c1": 1, "time": 0.1})
    ours = route(instance, origin=5, method="fixed-path", weights={"c1": 1, "time": 0.1})
    assert stvopt.models.solve(model).value == pytest.approx(ours.label().value)


def test_a_fixed_path_may_come_to_a_node_twice_and_a_limit_leaves_a_bound():
    instance = network(("a", "a", {0: 0.5, 1: 0.5}, 1), ("a", "t", 1, [(0, 20), (1, 0)]))
    result = route(instance, origin="a", method="fixed-path", weights={"cost": 1})
    assert (result.path, result.label().value, result.gain) == (["a-a"] * 4 + ["a-t"], 4 + 20 / 16, 3.25)
    cut = route(instance, origin="a", method="fixed-path", weights={"cost": 1}, max_labels=2)
    assert (cut.status, cut.stopped, cut.proof) == ("feasible", "size-limit", None)
    assert 2 <= cut.to_dict()["bound"] <= 5.25 <= cut.label().value
