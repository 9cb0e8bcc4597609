"""Answers beside enumeration and exact methods."""

import itertools

import pytest

import stvopt
from stvopt import Builder, GeneticOptions
from stvopt.instances.families import flow, noisy
from stvopt.solvers.genetic.states import some_states
from tests import enumeration
from tests.tiny import WAITING, tiny_flow


@pytest.mark.parametrize("waiting", WAITING)
@pytest.mark.parametrize("objective", ["safety", "total-risk", "total-time", "makespan", "cost"])
def test_the_ga_reaches_the_enumerated_optimum(search, objective, waiting):
    solved = 0
    for seed in range(12):
        instance = tiny_flow(seed, waiting, random_capacity=objective in ("safety", "total-risk"), units=3)
        if enumeration.plan_count(instance) < 1500 and (best := enumeration.optimum(instance, objective)):
            assert search(instance, objective, target=best, generations=30).value == pytest.approx(best)
            solved += 1
    assert solved >= 2


def test_the_mnga_finds_the_enumerated_front_when_nothing_is_random(search):
    sizes = []
    for seed in range(25):
        instance = tiny_flow(seed, "source", random_capacity=False, units=3)
        if enumeration.plan_count(instance) > 1500:
            continue
        points = {(plan["total-time"], round(plan["cost"], 9)) for plan in enumeration.plan_values(instance)}
        front = sorted(p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points))
        if len(front) > 1:
            result = search(instance, "total-time", "cost", combine="pareto", generations=10)
            assert [(p.values["total-time"], round(p.values["cost"], 9)) for p in result.front] == front
            sizes.append(len(front))
    assert max(sizes) >= 4


@pytest.mark.parametrize("nodes", [25, 100])
def test_the_ga_matches_the_quickest_flow(search, nodes):
    for seed in range(3):
        instance = flow(nodes, 60, seed, releases=9, outcomes=1)
        best = stvopt.flow(instance, "total-time", method="native").value
        assert search(instance, "total-time", target=best, generations=100).value == best


def test_a_start_is_found_where_the_greedy_route_blocks_the_only_other(search):
    builder = Builder()
    for tail, head, time in [("a", "b", 1), ("a", "t", 9), ("b", "t", 1), ("r", "b", 2)]:
        builder.add_arc(tail, head, time=time, capacity=1)
    builder.add_supply("a", 1, step=1)
    builder.add_supply("r", 1)
    builder.add_sink("t")
    instance = builder.build(deadline=10)
    assert search(instance, "total-time", population=2, generations=0).value == 9 + 3


def test_makespan_needs_no_deadline(search):
    instance = flow(25, 60, releases=3, outcomes=1).replace(deadline=None)
    assert search(instance, "makespan", generations=5).value == stvopt.flow(instance, "makespan").value
    result = search(stvopt.read("noisy-four-node").replace(deadline=None), "makespan", generations=8)
    assert result.value == pytest.approx(search("noisy-four-node", "makespan", generations=8).value)


def test_a_sampled_value_comes_from_fresh_states(search):
    instance = noisy(25, 20, everywhere=True).replace(supply=[("21", 0, 60)], sinks=["15"])
    result = search(instance, "total-time", generations=4, seed=5)
    fresh = stvopt.evaluate(instance, result.plan, "total-time", seed=5)
    assert (result.value, result.stderr) == (fresh.value, fresh.stderr)
    assert result.stderr > 0
    assert result.value != result.history[-1].value


def test_the_nga_beats_the_exact_plan_of_the_likeliest_state(search):
    instance = noisy(25, 60, everywhere=True)
    plan = stvopt.flow(next(some_states(instance, 1, None)), "total-time").plan
    rival = stvopt.evaluate(instance, plan, "total-time", samples=2000)
    assert search(instance, "total-time", generations=4).value < rival.value - 4 * rival.stderr


@pytest.mark.parametrize("preset", ["default", "dissertation"])
def test_the_nga_queues_where_the_likeliest_state_has_no_feasible_plan(search, preset):
    builder = Builder()
    builder.add_arc("s", "t", time=1, capacity={1: 0.9, 2: 0.1})
    builder.add_supply("s", 2)
    builder.add_sink("t")
    for deadline, expected in [(5, 1 + 1 + 0.9), (0, 2)]:
        result = search(builder.build(deadline=deadline), "total-time", preset=preset, generations=2)
        assert result.value == pytest.approx(expected)


def test_no_value_beats_its_bound_and_optimal_means_they_meet():
    statuses = set()
    for seed, objective in zip(range(8), itertools.cycle(["total-time", "expected-flow", "cost", "safety"])):
        instance = tiny_flow(seed, WAITING[seed % 3], random_time=True, units=2)
        instance = instance if seed else stvopt.read("noisy-four-node")
        # Two random plans miss some optimum, however far the bound gets in its second.
        for preset, options in (
            ("default", GeneticOptions(generations=4)),
            ("dissertation", GeneticOptions(generations=0, population=2)),
        ):
            result = stvopt.flow(instance, objective, method="nga", preset=preset, options=options)
            if result.plan is not None:
                sign = -1 if objective in ("expected-flow", "safety") else 1
                assert sign * (result.value - result.bound) > -1e-9
                assert (result.status == "optimal") == (result.gap == 0)
                statuses.add(result.status)
    assert statuses == {"optimal", "feasible"}


def test_state_optima_join_the_first_population_and_are_recorded():
    instance, options = noisy(25, 60, 1), {"preset": "dissertation", "method": "nga", "time_limit": 3}
    plain, seeded = (
        stvopt.flow(
            instance, "total-time", options=GeneticOptions(generations=0, state_optima=flag), **options
        )
        for flag in (False, True)
    )
    assert "state_optima" not in plain.details
    assert seeded.details["state_optima"] >= 1
    assert seeded.value < 0.8 * plain.value
