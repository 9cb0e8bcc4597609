"""The worked cases, with every cell of the dissertation's Figures 3.5 and A.5."""

import numpy as np
import pytest

import stvopt
from stvopt import FixedPath
from tests.routing.oracle import points_of

# By node and step: the least time and its next node, then the least cost and its next node.
FIGURE_3_5 = {
    "1": [(3.2, 3, 10.0, 2), (2.9, 3, 11.7, 2), (8.4, 2, 9.8, 2), (6.4, 3, 10.2, 2), (7.2, 3, 10.1, 2)],
    "2": [(2.8, 5, 6.8, 4), (5.2, 5, 6.8, 4), (4.9, 3, 7.0, 5), (7.5, 5, 7.7, 5), (6.1, 5, 7.0, 5)],
    "3": [(4.6, 5, 8.8, 5), (3.0, 5, 7.7, 5), (1.2, 5, 7.7, 5), (3.5, 5, 5.1, 5), (5.2, 5, 6.4, 5)],
    "4": [(1.2, 5, 4.2, 5), (1.2, 5, 5.1, 5), (1.1, 5, 5.4, 5), (6.1, 5, 3.8, 5), (5.5, 5, 7.7, 5)],
}
# By node and step: each point's time, cost and next node.
FIGURE_A_5 = {
    "1": [
        [(3.2, 14.9, 3), (6.334, 10.466, 2), (6.44, 10.2, 2), (8.984, 10.024, 2)],
        [(2.86, 17.28, 3), (9.92, 11.71, 2)],
        [(8.42, 9.76, 2)],
        [(6.4, 13.2, 3), (8.1, 10.2, 2)],
        [(7.2, 14.9, 3), (8.3, 10.1, 2)],
    ],
    "2": [
        [(2.8, 7.7, 5), (9.14, 6.79, 4)],
        [(5.2, 7, 5), (8.38, 6.78, 4)],
        [(4.87, 8.33, 3), (5.4, 7, 5)],
        [(7.5, 7.7, 5)],
        [(6.1, 7, 5)],
    ],
    "3": [[(4.6, 8.8, 5)], [(3, 7.7, 5)], [(1.2, 7.7, 5)], [(3.5, 5.1, 5)], [(5.2, 6.4, 5)]],
    "4": [[(1.2, 4.2, 5)], [(1.2, 5.1, 5)], [(1.1, 5.4, 5)], [(6.1, 3.8, 5)], [(5.5, 7.7, 5)]],
}
FIVE = stvopt.read("five-node")


@pytest.mark.parametrize("order", ["sweep", "scan-list"])
def test_figure_3_5(order):
    result = stvopt.route(FIVE, method="apps", order=order)
    for node, steps in FIGURE_3_5.items():
        for step, (time, fast, cost, cheap) in enumerate(steps):
            found = [
                (round(label.values[label.criterion], 1), label.arc) for label in result.labels(node, step)
            ]
            assert found == [(time, f"{node}-{fast}"), (cost, f"{node}-{cheap}")]


@pytest.mark.parametrize("tail", ["commit", "branch"])
def test_figure_a_5(tail):
    result = stvopt.route(FIVE, method="aps", tail=tail)
    for node, steps in FIGURE_A_5.items():
        for step, points in enumerate(steps):
            labels = result.labels(node, step)
            assert points_of(labels) == pytest.approx(np.array(points)[:, :2])
            assert [label.arc for label in labels] == [f"{node}-{head}" for *_, head in points]


@pytest.mark.parametrize(
    ("name", "origin", "method", "points"),
    [
        ("three-node", 1, "aps", [(6.14, 8.84), (7.666, 8.42)]),
        ("three-node", 1, "exact-front", [(6.14, 8.84), (7.666, 8.42)]),
        ("merging-histories", "o", "aps", [(4, 4), (5.5, 3.5), (6, 2), (7.5, 1.5), (8, 0)]),
        ("merging-histories", "o", "exact-front", [(4, 4), (7, 3), (8, 0)]),
    ],
)
def test_fronts(name, origin, method, points):
    result = stvopt.route(stvopt.read(name), origin=origin, step=0, method=method)
    assert result.status == "optimal"
    assert points_of(result.labels()) == pytest.approx(np.array(points))


@pytest.mark.parametrize("method", ["aleds1", "aleds2", "exact"])
def test_equal_weights(method):
    label = stvopt.route(FIVE, method=method, weights={"time": 0.5, "cost": 0.5}).label(1, 0)
    assert (label.disutility, label.arc) == (pytest.approx(8.32), "1-2")
    assert label.values == pytest.approx({"time": 6.44, "cost": 10.2} if method == "aleds1" else {})


@pytest.mark.parametrize(
    ("nodes", "time", "cost"),
    [("135", 3.2, 14.9), ("1245", 9.38, 10.37), ("125", 6.44, 10.2), ("1235", 7.006, 12.754)],
)
def test_fixed_paths(nodes, time, cost):
    assert stvopt.hyperpath(FIVE, FixedPath.through(FIVE, nodes)).values == pytest.approx(
        {"time": time, "cost": cost}
    )


def test_a_strategy_reacts_to_the_travel_time():
    strategy = stvopt.route(FIVE, method="aps").label(1, 0, point=1).policy
    assert (strategy.arc, strategy.after(1).arc, strategy.after(2).arc) == ("1-2", "2-5", "2-3")
    assert (strategy.after(2).step, strategy.after(1).after(7).arc) == (2, None)
    with pytest.raises(stvopt.InputError, match="give one of: 1, 2"):
        strategy.after(1.5)


def test_two_histories_part_at_one_node_and_step():
    trip = stvopt.route(stvopt.read("merging-histories"), method="aps").hyperpath("o", 0, point=2)
    assert {(leg.arc, leg.visits) for leg in trip.legs if leg.node == "b"} == {("fast", 0.5), ("cheap", 0.5)}


def test_apps_lets_the_criterion_change_on_the_way():
    result = stvopt.route(FIVE, method="apps")
    assert result.next_arc(1, 0, criterion="cost") == "1-2"
    assert [result.next_arc(2, 2, criterion=name) for name in ("time", "cost")] == ["2-3", "2-5"]
