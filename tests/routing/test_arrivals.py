"""Arriving on time, penalties on the arrival step, tails, and what rounding to steps does to them."""

import functools
import math
import warnings

import numpy as np
import pytest

import stvopt
from stvopt import InputError, InputWarning, route
from tests.routing.oracle import SHORT, WHOLE, Oracle, network, quiet, some_weights, tiny_routing

FIVE = stvopt.read("five-node")
SLOW = network(("a", "b", 1.9, 0), ("b", "c", 1.9, 0), ("c", "t", 1.9, 0))


def by_iteration(instance, by):
    """The best chances, from 0 upward, so that a cycle which is never left counts for nothing."""
    oracle, chance = Oracle(instance), np.zeros((len(instance.nodes), by + 2))
    chance[oracle.target, : by + 1] = 1
    for step in range(by, -1, -1):
        options = [
            (node, instance.heads[arc], np.minimum(step + times.astype(int), by + 1), probs)
            for node in range(len(chance))
            for arc in oracle.out(node)
            for times, probs in [instance.time.at(arc, step)]
        ]
        before = None
        while before is None or (chance[:, step] > before + 1e-14).any():
            before = chance[:, step].copy()
            for node, head, ends, probs in options:
                chance[node, step] = max(chance[node, step], chance[head, ends] @ probs)
    return chance


@quiet
@pytest.mark.parametrize("seed", range(24))
def test_on_time_equals_value_iteration_and_its_policy_attains_it(seed):
    instance, by = tiny_routing(seed, SHORT if seed % 3 else WHOLE, nodes=6, extra_arcs=9), seed % 7
    result, expected = route(instance, method="on-time", by=by), by_iteration(instance, by)
    assert (result.status, result.proof) == ("optimal", "certificate")
    for row in result.to_records():
        cell = instance.node_index(row["node"]), min(row["step"], by + 1)
        assert row["chance"] == pytest.approx(expected[cell], abs=1e-11)
    assert stvopt.verify(instance, result).optimal
    if seed % 4 == 0 and result.labels(5, 0):
        model = stvopt.models.on_time_model(instance, origin=5, by=by)
        assert stvopt.models.solve(model).value == pytest.approx(expected[5, 0], abs=1e-7)


def test_on_time_takes_a_slower_way_that_is_surer_and_else_the_quickest():
    instance = network(("a", "t", 5, 0), ("a", "t", {1: 0.75, 9: 0.25}, 0), ("a", "t", 4, 0))
    labels = [route(instance, method="on-time", by=by).label("a", 0) for by in (0, 3, 4, 9)]
    assert [(label.value, label.arc) for label in labels] == [
        (0, "a-t#2"),
        (0.75, "a-t#2"),
        (1, "a-t#3"),
        (1, "a-t#2"),
    ]
    verdict = stvopt.verify(instance, route(instance).policy(), origin="a", by=4)
    assert (verdict.value, verdict.optimum, verdict.gap, verdict.optimal) == (0.75, 1, 0.25, False)


def test_tiny_chances_are_told_apart():
    instance = network(("a", "t", {1: 1e-15, 5: 1 - 1e-15}, 0), ("a", "t", {1: 2e-15, 9: 1 - 2e-15}, 0))
    assert route(instance, method="on-time", by=2).label("a").chance == pytest.approx(2e-15, rel=1e-9, abs=0)


PENALTIES = [lambda step: max(0, step - 3) ** 2, lambda step: 3 * abs(step - 7), lambda step: 2 * (-step % 5)]


@pytest.mark.parametrize("seed", range(12))
def test_a_penalty_equals_a_recursion(seed):
    instance, penalty = tiny_routing(seed, WHOLE, nodes=5, extra_arcs=7), PENALTIES[seed % 3]
    weights, oracle = some_weights(instance, seed) | {"time": 0.5}, Oracle(instance)

    @functools.cache
    def least(node, step):
        if node == oracle.target or step > 60:
            return penalty(step) if node == oracle.target else math.inf
        offers = (
            oracle.mean(arc, step) @ list(weights.values())
            + sum(
                p * least(instance.heads[arc], step + int(t))
                for t, p in zip(*instance.time.at(arc, step), strict=True)
            )
            for arc in oracle.out(node)
        )
        return min(offers, default=math.inf)

    result = route(instance, weights=weights, penalty=penalty, method=f"aleds{1 + seed % 2}")
    assert result.status == "optimal"
    for row in result.to_records():
        assert row["disutility"] == pytest.approx(least(instance.node_index(row["node"]), row["step"]))
    assert stvopt.verify(instance, result).optimal


@quiet
@pytest.mark.parametrize("seed", range(6))
def test_a_penalty_of_1_for_lateness_is_the_chance_of_being_late(seed):
    instance = tiny_routing(seed, nodes=6, extra_arcs=9)
    late, chances = (
        route(instance, weights={}, penalty=lambda step: float(step > 2)),
        by_iteration(instance, 2),
    )
    for row in late.to_records():
        assert 1 - row["disutility"] == pytest.approx(chances[instance.node_index(row["node"]), row["step"]])


def test_the_clock_runs_on_as_long_as_a_penalty_needs():
    instance = network(("a", "a", 1, 0), ("a", "t", 1, 0), ("a", "t", 700, 0))
    result = route(instance, origin="a", weights={"time": 0.01}, penalty=lambda step: abs(step - 300))
    assert (result.label().value, dict(result.hyperpath().arrivals)) == (pytest.approx(3), {300: 1})
    with pytest.raises(InputError, match="was not solved"):
        result.label("a", 10**6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "on-time"}, "needs the step to arrive by"),
        ({"method": "on-time", "by": "3min"}, "length of a step is not known"),
        ({"method": "on-time", "by": 10**9}, "--max-cells"),
        ({"by": 3}, "no use for --by; leave it out, or use on-time"),
        ({"method": "aps", "penalty": abs}, "no use for a penalty"),
        ({"penalty": 3}, "give a function"),
        ({"penalty": lambda step: 5 - step}, "penalty of step 6 is -1"),
        ({"penalty": lambda step: None}, "penalty of step 0"),
        ({"method": "hull"}, "--from"),
        ({"method": "fixed-path", "origin": 1, "criteria": ["time"]}, "no use for --criteria"),
    ],
)
def test_bad_aims(options, message):
    with pytest.raises(InputError, match=message):
        route(FIVE, **options)


def test_percentiles_and_cvar():
    trip = route(network(("a", "t", {1: 0.7, 2: 0.2, 5: 0.05, 9: 0.05}, 0))).hyperpath("a")
    assert [trip.percentile(percent) for percent in (0, 70, 90, 95, 96, 100)] == [1, 1, 2, 5, 9, 9]
    assert [trip.cvar(level) for level in (0, 0.8, 0.9, 0.99)] == pytest.approx([1.8, 4.5, 7, 9])
    trips = trip.simulate(20_000)
    shown = trips.to_dict()
    assert trips.percentile(80) == 2
    assert abs(trips.cvar(0.8) - 4.5) < 0.15
    assert abs(shown["cvar_95"]["time"] - 9) <= 4 * shown["cvar_95_stderrs"]["time"] + 1e-9
    with pytest.raises(InputError, match="give a share"):
        trip.cvar(95)


def test_a_slow_clock_is_named_with_a_step_that_serves():
    trip = route(SLOW).hyperpath("a")
    with pytest.warns(InputWarning, match="only the whole steps.*1/10 of this one"):
        assert trip.chance_by(3) == 1
    rounding = trip.rounding(3)
    assert (rounding.mean, rounding.unrounded_mean, rounding.unrounded_chance) == (3, pytest.approx(5.7), 0)
    with pytest.warns(InputWarning, match="1 on the steps' clock, and 0 unrounded"):
        route(SLOW, method="on-time", by=3).to_records()
    with pytest.warns(InputWarning, match="only the whole steps"):
        assert stvopt.verify(SLOW, trip.policy, origin="a", by=3).rounding.matters


def test_nothing_is_said_where_nothing_depends_on_the_clock():
    with warnings.catch_warnings(action="error"):
        short = network(("a", "b", 0.5, 0), ("b", "t", 0.25, 0))
        assert route(short).hyperpath("a").values["time"] == 0.75
        assert route(FIVE).hyperpath(1).rounding(5) is None
        assert route(network(("a", "t", 1000.5, 0))).hyperpath("a").chance_by(2000) == 1


def test_the_spread_that_splitting_times_adds_is_measured(tmp_path):
    (tmp_path / "line.csv").write_text("from,to,time\n" + "".join(f"{n},{n + 1},2.5\n" for n in range(16)))

    def rounding_at(step, by):
        units = stvopt.Units(time="min", step=step, round_times="mean")
        return route(stvopt.read(tmp_path / "line.csv", units=units), 16).hyperpath(0).rounding(by)

    coarse = rounding_at("1min", 41)
    assert (coarse.sd, coarse.unrounded_sd, coarse.unrounded_chance) == (pytest.approx(2), 0, 1)
    assert (coarse.matters, coarse.step, "--step 30s" in coarse.message) == (True, 0.5, True)
    assert rounding_at("30s", 82) is None
