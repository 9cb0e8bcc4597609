"""Instances that were built to mislead the routing methods."""

import numpy as np
import pytest

import stvopt
from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import Aim
from stvopt.proofs.routing import checked
from stvopt.results.label_fronts import Front
from stvopt.runtime.clock import Clock
from stvopt.solvers.routing.arc_labels import arc_labels
from stvopt.solvers.routing.certified import optimum

pytestmark = pytest.mark.filterwarnings("ignore::stvopt.InputWarning")


def _two_ways(slow: float) -> stvopt.Instance:
    builder = stvopt.Builder().add_sink("z")
    builder.add_arc("a", "z", slow, id="slow", criteria={"toll": 0})
    return builder.add_arc("a", "z", 3000, id="quick", criteria={"toll": 5}).build()


@pytest.mark.parametrize(
    "penalty", [lambda step: max(0, step - 3600), lambda step: 0 if 2900 < step < 3100 else 100]
)
def test_a_penalty_is_read_for_as_long_as_a_route_lasts(penalty):
    result = stvopt.route(_two_ways(4000), origin="a", step=0, weights={"toll": 1}, penalty=penalty)
    assert (result.status, result.label().arc, result.label().disutility) == ("optimal", "quick", 5)


def test_a_penalty_is_read_at_arrivals_too_late_to_count_up_to():
    network, trip = _two_ways(1e12), {"origin": "a", "step": 0, "weights": {"toll": 1}}
    assert stvopt.route(network, penalty=lambda step: 2, **trip).label().disutility == 2
    with stvopt.cell_limit(100), pytest.raises(stvopt.SizeLimitError, match="the penalty still changes"):
        stvopt.route(network, penalty=lambda step: 100 * (step > 1e9), **trip)


def _with_a_lap(times: dict[float, float], cost: float, later: float) -> stvopt.Instance:
    builder = stvopt.Builder().add_sink("z")
    builder.add_arc("a", "b", times, criteria={"x": cost, "y": cost})
    builder.add_arc("b", "a", 0, criteria={"x": 0, "y": 0})
    for x, y in ((0, 10), (10, 0), ([(0, 10), (1, later)], 6)):
        builder.add_arc("a", "z", 1, criteria={"x": x, "y": y})
    return builder.build()


@pytest.mark.parametrize("start", [{}, {"origin": "a", "step": 0}])
def test_a_front_is_not_optimal_where_ties_add_up_round_a_cycle(start):
    # Circling until the clock moves gives (6, 6), though each lap gains less than a tie.
    options = {"method": "aps", "criteria": ["x", "y"], **start}
    result = stvopt.route(_with_a_lap({0: 1 - 1e-10, 1: 1e-10}, 0, 6), **options)
    assert (result.status, result.stopped) == ("feasible", "number-range")
    assert stvopt.route(_with_a_lap({0: 1 - 1e-10, 1: 1e-10}, 1, 6), **options).status == "optimal"
    assert stvopt.route(_with_a_lap({0: 1}, 0, 6), **options).status == "optimal"


def test_nor_where_rare_times_could_mix_its_points_in_the_last_step():
    network = _with_a_lap({0: 1 - 1e-10, 1: 1e-10}, 0, 10)
    options = {"method": "aps", "criteria": ["x", "y"], "origin": "a", "step": 1}
    assert stvopt.route(network, tail="branch", **options).stopped == "number-range"
    assert stvopt.route(network, tail="commit", **options).status == "optimal"


@pytest.mark.parametrize(("percent", "late"), [(99.998, 2e-5), (99.9999999, 1e-9), (95, 0.05)])
def test_a_percentile_that_is_just_met(percent, late):
    network = stvopt.Builder().add_arc("a", "z", {1: 1 - late, 5: late}).add_sink("z").build()
    trip = stvopt.route(network).hyperpath("a")
    assert (trip.percentile(percent), trip.percentile(percent + 10 * late)) == (1, 5)


@pytest.mark.parametrize("sizes", [(1, 1), (7, 1, 12, 5), (750, 700)])
def test_the_labels_through_an_arc_are_the_best_of_all_sums(sizes):
    rng, probs, sums = np.random.default_rng(0), [0.5, 0.25, 0.125, 0.125][: len(sizes)], np.ones((1, 2))
    fronts = [
        Front(np.column_stack([x, y[::-1]]), np.arange(len(x)))
        for x, y in (rng.integers(1, 9, (2, size)).cumsum(axis=1) * 1.0 for size in sizes)
    ]
    for prob, front in zip(probs, fronts, strict=True):
        sums = (sums[:, None] + prob * front.values).reshape(-1, 2)
    sums = sums[np.lexsort(sums.T[::-1])]
    best = sums[np.diff(np.minimum.accumulate(sums[:, 1]), prepend=np.inf) < 0]
    values, children = arc_labels(np.ones(2), probs, fronts, np.empty((0, 2)), np.zeros(2), 10**6, Clock())
    assert values.tolist() == best.tolist()
    parts = (prob * front.values[own] for prob, front, own in zip(probs, fronts, children.T, strict=True))
    assert (1 + sum(parts)).tolist() == best.tolist()


@pytest.mark.parametrize("longest", range(1, 10))
def test_the_check_sees_a_gain_at_the_end_of_the_longest_time(longest):
    def problem(toll: float) -> RoutingProblem:
        builder = stvopt.Builder().add_arc("a", "z", 1, criteria={"toll": 5})
        builder.add_arc("a", "b", longest, criteria={"toll": [(0, toll), (1, 9)]})
        builder.add_arc("b", "z", 1, criteria={"toll": [(0, 9), (longest, 0), (longest + 1, 9)]})
        return RoutingProblem.of(builder.build(), "z")

    aim = Aim.weighted({"toll": 1.0})
    value, choice, _ = optimum(problem(6), aim, Clock())
    assert checked(problem(6), aim, value, choice, Clock()) is not None
    assert checked(problem(4), aim, value, choice, Clock()) is None
