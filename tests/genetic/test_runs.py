"""Stopping, repeating, the user's own parts, and refusals."""

import json
import os
import subprocess
import sys
from itertools import pairwise

import pytest

import stvopt
from stvopt import Builder, GeneticOptions, InputError, Plan, Route
from stvopt.evaluation.plans import evaluate as plans
from stvopt.instances.families import flow, noisy
from stvopt.solvers.genetic import solve

CROWDED = flow(25, 60, 2, units=10, releases=20, outcomes=1)


def on_min_cost(**options):
    return stvopt.flow(stvopt.read("min-cost"), "cost", method="ga", options=GeneticOptions(**options))


def plan_of(**genes):
    return Plan(Route("1", 0, units, list(arcs[1:])) for arcs, units in genes.items())


def test_each_rule_stops_a_run(search):
    by_generations = search(CROWDED, "total-time", generations=3)
    assert (by_generations.stopped, by_generations.details["generations"]) == ("generations", 3)
    by_stall = search("min-cost", "cost", stall=4)
    assert (by_stall.stopped, by_stall.details["generations"]) == (
        "stall",
        by_stall.history[-1].generation + 4,
    )
    by_budget = search(CROWDED, "total-time", evaluations=77)
    assert (by_budget.stopped, by_budget.details["evaluations"]) == ("evaluations", 77)
    by_target = search("fairness-trap", "safety", target=0.55)
    assert (by_target.stopped, by_target.value) == ("target", pytest.approx(0.6))
    by_time = stvopt.flow(CROWDED, "total-time", method="ga", preset="dissertation", time_limit=0)
    assert (by_time.stopped, by_time.status) == ("time-limit", "feasible")


def test_history_and_progress_follow_the_best_value(search):
    moments = []
    result = search(CROWDED, "total-time", preset="dissertation", generations=15, progress=moments.append)
    assert len(result.history) > 2
    for before, after in pairwise(result.history):
        assert after.value < before.value
        assert after.generation > before.generation
        assert after.seconds > before.seconds
    assert result.history[-1].value == result.value
    assert moments[0].value == result.history[0].value


def test_the_published_sample_grows_by_five_every_four_generations(search):
    sizes = [
        search("noisy-four-node", "total-time", preset="dissertation", generations=count).details["samples"]
        for count in (3, 4, 7, 8)
    ]
    assert sizes == [5, 10, 10, 15]
    assert search("noisy-four-node", "total-time", generations=12, samples=7).details["samples"] == 7


@pytest.mark.parametrize("instance", [CROWDED, noisy(25, 60)])
def test_ctrl_c_returns_the_best_so_far(instance):
    def interrupt(_):
        raise KeyboardInterrupt

    result = stvopt.flow(instance, "total-time", method="nga", preset="dissertation", progress=interrupt)
    assert (result.status, result.stopped) == ("feasible", "interrupted")
    assert stvopt.evaluate(instance, result.plan, "total-time").value == pytest.approx(result.value)


def test_ctrl_c_while_the_finalists_are_valued_keeps_the_plan(search, monkeypatch):
    real, calls = solve.winners, []

    def interrupted_once(*arguments):
        calls.append(arguments)
        if len(calls) == 1:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(solve, "winners", interrupted_once)
    result = search("noisy-four-node", "total-time", generations=4)
    assert (result.stopped, result.value) == ("interrupted", pytest.approx(21.988))


def test_a_seed_repeats_the_run_in_another_process(cli, tmp_path):
    stvopt.write(CROWDED, path := tmp_path / "crowded.json")
    arguments = ["flow", str(path), "--objective", "total-time,makespan", "--generations", "2", "--json"]
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    other = subprocess.run([sys.executable, "-m", "stvopt", *arguments], capture_output=True, env=environment)
    here, there = cli(*arguments).json, json.loads(other.stdout)
    assert (here["routes"], here["details"]) == (there["routes"], there["details"])
    assert cli(*arguments, "--seed", 1).json["routes"] != here["routes"]


def test_a_seed_repeats_a_noisy_front(search):
    instance = noisy(12, 12, everywhere=True)
    instance = instance.replace(supply=instance.supply[:2])
    first, second = (
        search(instance, "total-time", "expected-flow", combine="pareto", generations=4) for _ in range(2)
    )
    assert len(first.front) > 1
    assert first.front == second.front


def test_own_operators_replace_ours():
    poor, fair, best = (
        plan_of(a16=5, a27=3, a38=2),
        plan_of(a38=4, a16=5, a27=1),
        plan_of(a38=4, a16=5, a258=1),
    )
    frozen = {
        "initial": lambda rng: poor,
        "crossover": lambda a, b, rng: None,
        "mutate": lambda plan, rng: None,
    }
    assert on_min_cost(**frozen, stall=3).value == 155
    assert on_min_cost(**frozen | {"crossover": lambda a, b, rng: fair}, stall=3).value == 135
    result = on_min_cost(**frozen | {"mutate": lambda plan, rng: rng.choice([plan, best])})
    assert (result.status, result.plan, result.details["own"]) == ("optimal", best, [*frozen])


def test_own_fitness_chooses_the_plan_and_the_objective_still_values_it():
    result = on_min_cost(fitness=lambda plan: sum(r.units for r in plan if "3" in r.arcs), generations=10)
    assert result.history[-1].value == 2
    assert result.value == stvopt.evaluate(stvopt.read("min-cost"), result.plan, "cost").value > 134
    assert (result.status, result.bound) == ("feasible", 134)


def front_by_own_fitness(instance):
    def opposed(plan):
        legs = sum(route.units * len(route.arcs) for route in plan)
        return legs, -legs

    options = GeneticOptions(fitness=opposed, generations=2)
    return stvopt.flow(instance, ["total-time", "expected-flow"], combine="pareto", options=options).front


def test_a_front_by_own_fitness_is_sampled_without_branching_on_each_point(monkeypatch):
    monkeypatch.setattr(plans, "exact_values", lambda *_: pytest.fail("a point had a budget of its own"))
    front = front_by_own_fitness(noisy(25, 60, everywhere=True))
    assert len(front) > 1
    assert all(point.stderrs["total-time"] > 0 for point in front)


def test_a_small_front_by_own_fitness_is_exact():
    front = front_by_own_fitness(stvopt.read("noisy-four-node"))
    assert len(front) > 1
    assert not any(error for point in front for error in point.stderrs.values())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"population": 1}, "population is 1"),
        ({"population": 10**7}, "at most 100,000"),
        ({"parents": 3}, "even number"),
        ({"population": 4, "parents": 6}, "above the population"),
        ({"mutation_rate": 1.5}, "from 0 to 1"),
        ({"crossover_rate": float("nan")}, "from 0 to 1"),
        ({"generations": -1}, "generations is -1"),
        ({"stall": 2.5}, "whole number"),
        ({"target": float("inf")}, "finite"),
        ({"state_optima": True}, "one state"),
        ({"mutate": "swap"}, "give a function"),
        ({"initial": lambda rng: []}, "return a stvopt.Plan"),
        ({"initial": lambda rng: plan_of(a16=10)}, "invalid plan: arc '1', step 0: 10 units"),
        ({"fitness": lambda plan: float("nan")}, "not NaN"),
        ({"fitness": lambda plan: (1, 2)}, "one number"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        on_min_cost(**options)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--objective total-time --method ga", "Use --method nga"),
        ("--objective total-time,makespan --method nga", "use --method mnga"),
        ("--objective total-time,total-time", "name each once"),
        ("--objective total-time,speed", "unknown objective 'speed'"),
        ("--objective total-time,makespan --combine best", "order, weights, pareto"),
        ("--objective total-time,makespan --combine weights", "total-time=1,makespan=1"),
        ("--objective total-time,makespan --weights 1,2", "NAME=NUMBER"),
        ("--objective total-time,makespan --weights total-time=1,makespan=-1", "0 or more"),
        ("--objective total-time,makespan --weights total-time=1,makespan=1 --combine pareto", "drop one"),
        ("--method exact --population 9", "use ga, nga or mnga"),
        ("--preset thesis", "default, dissertation"),
    ],
)
def test_bad_flags_exit_with_2(cli, flags, message):
    outcome = cli("flow", "noisy-four-node", *flags.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_no_feasible_start_is_a_status_with_a_reason(search):
    for result in (on_min_cost(initial=lambda rng: None), search("queue", "total-time")):
        assert (result.status, result.stopped, result.plan) == ("no-solution", "no-start", None)
        assert "first feasible plan" in result.reason


def test_a_source_with_no_way_out_is_infeasible_whatever_the_state():
    builder = Builder()
    builder.add_arc("t", "s", time={1: 0.5, 2: 0.5})
    builder.add_supply("s", 1)
    builder.add_sink("t")
    result = stvopt.flow(builder.build(deadline=5), "total-time")
    assert (result.status, result.reason) == ("infeasible", "no route leads from node 's' to a sink.")


def test_a_saved_front_is_a_plan_file(cli, tmp_path):
    flags = ("--objective", "total-time,cost", "--combine", "pareto", "--generations", 5)
    answer = cli("flow", "min-cost", *flags, "--json", "-o", tmp_path / "front.json").json
    assert [point["values"] for point in answer["front"]] == [
        {"total-time": 20, "cost": 135},
        {"total-time": 21, "cost": 134},
    ]
    assert (answer["status"], answer["details"]["bounds"]) == ("feasible", {"total-time": 20, "cost": 134})
    assert (
        cli("verify", "min-cost", tmp_path / "front.json", "--objective", "cost", "--json").json["value"]
        == 135
    )


def test_auto_proves_the_optimum_of_a_small_random_network():
    result = stvopt.flow(stvopt.read("noisy-four-node"), "total-time", time_limit=60)
    assert (result.status, result.value) == ("optimal", pytest.approx(21.988))


def test_an_infinite_makespan_is_no_answer():
    builder = Builder()
    builder.add_arc("s", "t", time=1, capacity=[(0, {0: 0.5, 1: 0.5}), (2, 0)])
    builder.add_supply("s", 1)
    builder.add_sink("t")
    result = stvopt.flow(builder.build(), "makespan", method="nga", options=GeneticOptions(generations=1))
    assert result.status in ("infeasible", "no-solution")
    assert "give a deadline" in result.reason
