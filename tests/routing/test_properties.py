"""Each method against brute force and against the others, on seeded networks with every awkward feature."""

import itertools
from contextlib import nullcontext

import numpy as np
import pytest

import stvopt
from stvopt import instances, route
from tests.routing.oracle import (
    SHORT,
    WHOLE,
    Oracle,
    assert_same_points,
    covers,
    front,
    points_of,
    quiet,
    some_weights,
    tiny_routing,
)

pytestmark = quiet
# Seeds whose cycles of short arcs give APS a front that grows with every lap.
ENDLESS = (3, 17, 21)


def cells(instance):
    return itertools.product(enumerate(instance.nodes), range(instance.horizon))


def column(result, key):
    return [row[key] for row in result.to_records()]


@pytest.mark.parametrize("seed", range(40))
def test_aleds_equals_the_lp_and_its_policy_is_worth_its_label(seed):
    instance = tiny_routing(seed, nodes=7, extra_arcs=12, steps=4, criteria=3)
    weights, oracle = some_weights(instance, seed), Oracle(instance)
    exact = route(instance, method="exact", weights=weights)
    runs = [
        route(instance, method=method, weights=weights, order=order)
        for method, order in itertools.product(["aleds1", "aleds2"], ["sweep", "scan-list"])
    ]
    for result in (exact, *runs):
        assert column(result, "disutility") == pytest.approx(column(exact, "disutility"), abs=1e-9)
        assert stvopt.verify(instance, result).optimal
        for row in result.to_records()[seed % 5 :: 5]:
            means = oracle.worth_of(result.policy(), (instance.node_index(row["node"]), row["step"]))
            assert means @ list(weights.values()) == pytest.approx(row["disutility"], abs=1e-9)
            if result.method == "aleds1":
                assert means == pytest.approx([row[name] for name in weights], abs=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_aleds_equals_the_best_of_all_policies(seed):
    instance = tiny_routing(seed, nodes=4, extra_arcs=4, steps=2)
    weights, oracle = some_weights(instance, seed), Oracle(instance)
    result = route(instance, weights=weights)
    for (index, node), step in cells(instance):
        costs = [means @ list(weights.values()) for means in oracle.one_choice_points((index, step))]
        assert [label.disutility for label in result.labels(node, step)] == pytest.approx(
            sorted(costs)[:1], abs=1e-9
        )


@pytest.mark.parametrize(("seed", "criteria"), list(enumerate([1, 2, 3, 4, 5, 6, 7] * 2)))
def test_apps_equals_elb_for_each_criterion(seed, criteria):
    instance = instances.routing(30, 8, 3, criteria, seed, fractional=seed % 2 == 0)
    apps = route(instance, method="apps")
    assert column(route(instance, method="apps", order="scan-list"), "value") == pytest.approx(
        column(apps, "value")
    )
    for lane, name in enumerate(apps.criteria):
        elb = route(instance, method="elb", criteria=[name])
        assert column(elb, "value") == pytest.approx(column(apps, "value")[lane::criteria])
        assert stvopt.verify(instance, apps.policy(name), name).optimal


@pytest.mark.parametrize("seed", range(48))
def test_aps_equals_enumeration(seed):
    times, tail = [(WHOLE, "commit"), (SHORT, "commit"), (SHORT, "branch")][seed % 3]
    instance = tiny_routing(seed, times, nodes=4, criteria=1 + seed % 4, outcomes=2, acyclic=times is SHORT)
    result, oracle = route(instance, method="aps", tail=tail), Oracle(instance)
    for (index, node), step in cells(instance):
        assert_same_points(
            points_of(result.labels(node, step)), oracle.strategy_points((index, step), tail == "commit")
        )


@pytest.mark.parametrize("seed", range(30))
def test_the_best_weighted_aps_point_is_aleds_and_each_strategy_is_worth_its_label(seed):
    # With three criteria, a cycle of short arcs that is free in two has an endless front at any epsilon.
    times, criteria = (SHORT, 2) if seed % 3 else (WHOLE, 3)
    instance = tiny_routing(seed, times, nodes=4, extra_arcs=4, criteria=criteria, outcomes=2)
    weights = some_weights(instance, seed)
    try:
        fronts, epsilon = route(instance, method="aps", max_labels=2000), 0
    except stvopt.SizeLimitError:
        # A cycle of short arcs can have an endless front.
        fronts, epsilon = route(instance, method="aps", epsilon=0.01), 0.01
    for row in route(instance, weights=weights).to_records():
        labels = fronts.labels(row["node"], row["step"])
        best = (points_of(labels) @ list(weights.values())).min()
        assert row["disutility"] - 1e-9 <= best <= row["disutility"] * (1 + epsilon) + 1e-6
        label = labels[seed % len(labels)]
        assert stvopt.hyperpath(instance, label.policy).values == pytest.approx(label.values, abs=1e-9)


@pytest.mark.parametrize("seed", range(36))
def test_the_milp_front_equals_enumeration_and_aps_covers_it(seed):
    instance = tiny_routing(
        seed, SHORT if seed % 2 else WHOLE, nodes=4, criteria=2 + (seed % 3 == 0), outcomes=2
    )
    result = route(instance, origin=3, method="exact-front")
    ours = points_of(result.labels())
    assert_same_points(ours, front(Oracle(instance).one_choice_points((3, 0))))
    assert result.status == ("optimal" if len(ours) else "infeasible")
    with pytest.raises(stvopt.SizeLimitError, match="cycle") if seed in ENDLESS else nullcontext():
        assert covers(
            points_of(route(instance, origin=3, step=0, method="aps", tail="branch").labels()), ours
        )


@pytest.mark.parametrize(("criteria", "epsilon"), list(itertools.product([2, 3, 4], [0.003, 0.05])))
def test_epsilon_keeps_its_guarantee_with_fewer_labels(criteria, epsilon):
    instance = instances.routing(12, 10, 3, criteria, seed=4)
    exact, thinned = (route(instance, method="aps", epsilon=allowed) for allowed in (0, epsilon))
    assert (exact.status, thinned.status) == ("optimal", "feasible")
    assert thinned.label_count < exact.label_count
    for (_, node), step in cells(instance):
        ours, all_points = points_of(thinned.labels(node, step)), points_of(exact.labels(node, step))
        assert covers(ours, all_points, 1 + epsilon)
        assert covers(all_points, ours)


@pytest.mark.parametrize("method", ["aps", "exact", "aleds1"])
def test_an_origin_and_step_narrow_the_answer_without_changing_it(method):
    instance = instances.routing(12, 6, 2, 2, seed=3, fractional=method != "aps")
    whole = route(instance, method=method)
    for step in (2, 50):
        part = route(instance, method=method, origin=5, step=step)
        assert {(row["node"], row["step"]) for row in part.to_records()} == {("5", step)}
        for ours, theirs in zip(part.labels(), whole.labels(5, step), strict=True):
            assert (ours.values, ours.disutility) == (
                pytest.approx(theirs.values),
                pytest.approx(theirs.disutility),
            )


@pytest.mark.parametrize("seed", range(8))
def test_simulated_trips_agree_with_the_exact_means_and_arrivals(seed):
    instance = instances.routing(10, 6, 3, 2, seed, fractional=True)
    trip = route(instance, weights={"time": 0.2, "c1": 1}).hyperpath(7, 1)
    trips = trip.simulate(20_000, seed=seed)
    for name, mean in trip.values.items():
        assert abs(trips.means[name] - mean) <= 4.5 * trips.stderrs[name] + 1e-9
    assert sum(trip.arrivals.values()) == pytest.approx(1)
    for step in trip.arrivals:
        assert np.mean(trips.arrival <= step) == pytest.approx(trip.chance_by(step), abs=0.016)
    assert np.array_equal(trips.totals["c1"], trip.simulate(20_000, seed=seed).totals["c1"])
