"""Cycles within a step, ties, extreme numbers, limits, and input that is refused."""

import warnings

import numpy as np
import pytest

import stvopt
from stvopt import InputError, instances, route
from tests.routing.oracle import network, points_of, quiet

pytestmark = quiet
FIVE = stvopt.read("five-node")
EVERY_WAY = [
    {"method": "aleds2"},
    {"method": "aleds1"},
    {"method": "aleds2", "order": "scan-list"},
    {"method": "exact"},
]


@pytest.mark.parametrize("way", EVERY_WAY)
def test_nobody_goes_round_a_free_cycle(way):
    thirds = {0: 0.1, 0.2: 0.2, 0.4: 0.7}
    instance = network(
        ("a", "b", thirds, 0), ("b", "a", thirds, 0), ("a", "a", 0, 0), ("b", "t", 1, 0.3), horizon=3
    )
    result = route(instance, weights={"cost": 1}, **way)
    assert result.policy().rules == [("a", 0, "a-b"), ("b", 0, "b-t")]
    assert result.label("a", 0).disutility == pytest.approx(0.3)


@pytest.mark.parametrize("way", EVERY_WAY)
def test_circling_until_the_toll_falls_is_a_geometric_series(way):
    instance = network(("a", "a", {0: 0.75, 1: 0.25}, 1), ("a", "t", 1, [(0, 100), (1, 2)]))
    result = route(instance, weights={"cost": 1}, **way)
    assert result.label("a", 0).disutility == pytest.approx(4 + 2, rel=1e-10)
    assert result.hyperpath("a").legs[0].visits == pytest.approx(4)


def test_a_cycle_that_is_hardly_ever_left_takes_the_sweep_no_longer():
    instance = network(("a", "a", {0: 1 - 1e-8, 1: 1e-8}, 1e-8), ("a", "t", 1, [(0, 100), (1, 2)]))
    assert route(instance, weights={"cost": 1}).label("a").disutility == pytest.approx(3, rel=1e-12)
    with pytest.raises(stvopt.SizeLimitError, match="--order sweep"):
        route(instance, weights={"cost": 1}, order="scan-list")


def test_the_milp_allows_several_visits_within_a_step():
    instance = network(("a", "a", {0: 0.75, 1: 0.25}, 1), ("a", "t", 1, [(0, 100), (1, 2)]))
    assert points_of(route(instance, origin="a", method="exact-front").labels()) == pytest.approx(
        np.array([[1, 100], [2, 6]])
    )


@pytest.mark.parametrize("method", ["aps", "exact-front"])
@pytest.mark.parametrize("cost", [4, 5, 6])
def test_rounding_makes_no_second_point(method, cost):
    instance = network(("a", "b", 0.1, 2), ("b", "t", 0.2, 3), ("a", "t", 0.3, cost))
    labels = route(instance, origin="a", method=method).labels()
    assert [label.values["cost"] for label in labels] == [min(cost, 5)]


@pytest.mark.parametrize("way", EVERY_WAY)
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_tiny_and_huge_costs_are_told_apart(way, scale):
    instance = network(("a", "t", 1, 1.000001 * scale), ("a", "t", 1e30, scale))
    assert route(instance, weights={"cost": 1}, **way).next_arc("a", 0) == "a-t#2"


@pytest.mark.parametrize("method", ["aps", "exact-front"])
@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_fronts_do_not_depend_on_the_unit(method, scale):
    instance = network(*(("a", "t", time, cost * scale) for time, cost in [(1, 3), (2, 2.5), (3, 0), (3, 1)]))
    assert points_of(route(instance, origin="a", method=method).labels())[:, 1] / scale == pytest.approx(
        [3, 2.5, 0]
    )


def test_a_label_has_the_value_that_its_method_optimised():
    assert [label.value for label in route(FIVE, method="apps").labels(1, 0)] == pytest.approx([3.2, 10.024])
    assert route(FIVE).label(1, 0).value == pytest.approx(3.2)
    assert route(FIVE, method="aps").label(1, 0, point=0).value is None


def test_data_beyond_the_horizon_still_count():
    instance = network(("a", "b", 3, 0), ("b", "t", 1, [(0, 9), (3, 1)]), horizon=1)
    records = route(instance, weights={"cost": 1}).to_records()
    assert [(row["node"], row["step"], row["disutility"]) for row in records] == [
        ("a", 0, 1),
        ("b", 0, 9),
        ("t", 0, 0),
    ]


@pytest.mark.parametrize("method", ["aleds2", "apps", "aps", "exact", "exact-front", "hull", "fixed-path"])
def test_origins_without_a_route_and_at_the_target(method):
    lost, there = (route(FIVE, 3, origin=origin, method=method) for origin in (4, 3))
    assert (lost.status, lost.labels(), lost.to_dict()["labels"]) == ("infeasible", [], [])
    assert (there.status, there.labels()[0].arc) == ("optimal", None)
    assert there.hyperpath(point=0).arrivals == {0: 1}


def test_limits_cut_the_one_choice_front():
    result = route(FIVE, origin=1, method="exact-front", limits={"time": 7, "cost": 12})
    assert points_of(result.labels()) == pytest.approx(np.array([[6.334, 10.466], [6.44, 10.2]]))
    assert route(FIVE, origin=1, method="exact-front", limits={"cost": 10}).status == "infeasible"
    thinned = route(FIVE, origin=1, method="exact-front", epsilon=0.05)
    assert (thinned.status, points_of(thinned.labels())[:, 0].tolist()) == (
        "feasible",
        pytest.approx([3.2, 6.334]),
    )


@pytest.mark.parametrize("criteria", [2, 3])
def test_a_front_past_the_label_limit_names_epsilon(criteria):
    with pytest.raises(stvopt.SizeLimitError, match=r"limit of 20 labels.*--epsilon"):
        route(instances.routing(25, 15, 3, criteria), method="aps", max_labels=20)


@pytest.mark.parametrize("method", ["aleds2", "aps", "exact", "exact-front", "hull", "fixed-path"])
def test_no_time_gives_no_solution(method):
    result = route(FIVE, origin=1, method=method, time_limit=0)
    assert (result.status, result.stopped, result.to_dict()["labels"]) == ("no-solution", "time-limit", [])


@pytest.mark.parametrize(("method", "origin", "kept"), [("aps", None, {4}), ("exact-front", 1, {0})])
def test_ctrl_c_keeps_what_is_finished(method, origin, kept):
    def interrupt(_):
        raise KeyboardInterrupt

    result = route(FIVE, origin=origin, method=method, progress=interrupt)
    assert (result.status, result.stopped) == ("feasible", "interrupted")
    assert {row["step"] for row in result.to_records()} == kept


def test_short_arcs_draw_a_warning_only_when_most_are_short():
    toll = [(0, 1), (2, 5)]
    with pytest.warns(stvopt.InputWarning, match="75% of travel times are shorter than a step"):
        route(network(("a", "b", 0.5, toll), ("b", "t", {0.5: 0.5, 3: 0.5}, 0)))
    with warnings.catch_warnings(action="error"):
        route(network(("a", "b", 0.5, toll), ("b", "t", 3, 0)))
        route(network(("a", "b", 0, toll), ("b", "t", {0: 0.5, 3: 0.5}, 0)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": {"tme": 1}}, "Did you mean 'time'.*time, cost"),
        ({"weights": {"cost": -1}}, "not negative.*time, cost"),
        ({"weights": {"cost": float("nan")}}, "finite"),
        ({"weights": {"cost": 0}}, "every weight is 0"),
        ({"weights": [1, 2]}, "by name"),
        ({"target": 9}, "unknown node '9'.*1, 2, 3"),
        ({"origin": "x"}, "the origin: unknown node"),
        ({"step": -1}, "whole number"),
        ({"method": "dijkstra"}, "unknown method"),
        ({"method": "aps", "weights": {"time": 1}}, "no use for --weights"),
        ({"epsilon": 0.1}, "no use for --epsilon"),
        ({"method": "aps", "epsilon": -1}, "epsilon is -1"),
        ({"method": "aps", "criteria": []}, "no criterion"),
        ({"method": "elb", "criteria": ["time", "cost"]}, "one criterion"),
        ({"method": "exact-front"}, "--from"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        route(FIVE, **options)


def test_a_target_is_needed_and_the_size_is_limited():
    with pytest.raises(InputError, match="several sinks"):
        route(FIVE.replace(sinks=("4", "5")))
    with pytest.raises(stvopt.SizeLimitError, match="--max-cells"):
        route(FIVE.replace(horizon=10**9))


def test_asking_a_result_for_what_it_does_not_hold():
    fronts = route(FIVE, method="aps", origin=2, step=3)
    for ask, message in [
        (lambda: fronts.labels(1, 0), "was not solved"),
        (fronts.policy, "no single policy"),
        (lambda: route(FIVE, method="aps").label(1), "point from 0 to 3"),
        (lambda: route(FIVE, method="apps").next_arc(1, 0), "time, cost"),
        (lambda: route(FIVE).label(1, criterion="cost"), "use apps"),
    ]:
        with pytest.raises(InputError, match=message):
            ask()


@pytest.mark.parametrize("method", ["aleds1", "aps"])
def test_several_targets_in_processes_equal_one_by_one(method):
    instance = instances.routing(8, 5, 2, 2)
    several = stvopt.route_each(instance, [3, "0", 3, 5], method=method, jobs=2)
    assert list(several.results) == ["3", "0", "5"]
    alone = [
        {"target": end} | row for end in "305" for row in route(instance, end, method=method).to_records()
    ]
    assert several.to_records() == alone
    assert several.results["5"].hyperpath(1, point=0).valid
