"""Whatever the operators do, the evaluator accepts the plan and agrees on its fitness."""

from collections import Counter
from random import Random

import numpy as np
import pytest

import stvopt
from stvopt import GeneticOptions
from stvopt.instances.families import flow, noisy
from stvopt.runtime.clock import Clock
from stvopt.solvers.genetic.construction.expected_paths import ExpectedPaths
from stvopt.solvers.genetic.construction.scenario_costs import drawn
from stvopt.solvers.genetic.construction.search import Style
from stvopt.solvers.genetic.fronts import thinned
from stvopt.solvers.genetic.genes import parts_of
from stvopt.solvers.genetic.goals import Goal
from stvopt.solvers.genetic.problem import Problem
from stvopt.solvers.genetic.selection import tournaments
from tests.enumeration import walks
from tests.tiny import WAITING, tiny_flow

KINDS = {
    "certain": ({"random_capacity": False}, ("total-time", "cost", "makespan")),
    "risky": ({}, ("safety", "total-risk")),
    "mixed": ({}, ("total-time", "safety")),
    "noisy": ({"random_time": True}, ("total-time", "expected-flow", "safety", "cost", "makespan")),
}


def problem_of(instance, *objectives, seed=0):
    return Problem(instance, Goal(objectives), Random(seed), Clock())


def offspring(problem, published, count):
    operators, rng = problem.operators(published, GeneticOptions()), problem.rng
    pool = [genome for _ in range(4) if (genome := operators.initial())]
    for _ in range(count if pool else 0):
        first, second = rng.choice(pool), rng.choice(pool)
        pool += filter(None, [operators.crossover(first, second), operators.mutate(first)])
    return list(dict.fromkeys(pool))


@pytest.mark.parametrize("published", [False, True])
@pytest.mark.parametrize("waiting", WAITING)
@pytest.mark.parametrize("kind", KINDS)
def test_operators_keep_plans_valid(kind, waiting, published):
    shape, objectives = KINDS[kind]
    checked = 0
    for seed in range(12):
        instance = tiny_flow(seed, waiting, **shape)
        problem = problem_of(instance, *objectives, seed=seed)
        if problem.stranded():
            continue
        fitness = problem.fitness(published, GeneticOptions(), 5)
        for genome in offspring(problem, published, 25):
            plan, checked = problem.decode(genome), checked + 1
            assert stvopt.evaluate(instance, plan, objectives[-1]).violations == ()
            if not problem.sampled:
                values = [stvopt.evaluate(instance, plan, name).value for name in objectives]
                assert fitness.score(genome)[: len(values)] == pytest.approx(problem.goal.signed(values))
    assert checked > 15


@pytest.mark.parametrize("published", [False, True])
def test_operators_keep_crowded_plans_valid(published):
    instance = flow(25, 60, 2, units=10, releases=20, outcomes=1)
    problem = problem_of(instance, "total-time")
    genomes = offspring(problem, published, 20)
    assert len(genomes) > 15
    assert all(stvopt.evaluate(instance, problem.decode(genome), "total-time").valid for genome in genomes)


def test_sampled_fitness_estimates_the_exact_values():
    instance, objectives = tiny_flow(3, "anywhere", random_time=True), KINDS["noisy"][1]
    problem = problem_of(instance, *objectives)
    for genome in offspring(problem, False, 5):
        exact = [stvopt.evaluate(instance, problem.decode(genome), name).value for name in objectives]
        estimate = problem.simulator.score(genome, 1, 4000)[: len(exact)]
        assert estimate == pytest.approx(problem.goal.signed(exact), rel=0.02, abs=0.02)


@pytest.mark.parametrize("waiting", WAITING)
def test_blind_routes_are_all_the_routes_that_are_in_time(waiting):
    for seed in range(10):
        instance = tiny_flow(seed, waiting, random_capacity=False, deadline=3)
        problem = problem_of(instance, "total-time")
        builder, scenario = problem.builder, problem.guides.own[0]
        routes = {builder.route(scenario, 0, Style(blind=True, noise=1.0)) for _ in range(1000)} - {None}
        visits = [builder.measure(scenario, [(route, 1)]).visits[1:].tolist() for route in routes]
        cells = {tuple(divmod(cell, len(instance.arcs))[::-1] for cell in route) for route in visits}
        assert cells == {route for route, _ in walks(instance, *instance.supply[0][:2])}


def test_expected_paths_rank_routes_by_their_expected_time():
    instance = noisy(12, 12, everywhere=True)
    instance = instance.replace(supply=[instance.supply[0]._replace(units=1)])
    problem = problem_of(instance, "total-time")
    routes = ExpectedPaths(instance, problem.builder.layout, problem.guides.own[0]).routes(0)[:8]
    times = [stvopt.evaluate(instance, problem.decode(((route, 1),)), "total-time").value for route in routes]
    assert len({tuple(parts_of(route)[1]) for route in routes}) == 8
    assert np.diff(times).min() > -1e-9


def test_tournaments_keep_the_best_and_never_the_worst():
    rng, keys, wins = Random(0), [(key,) for key in (3, 0, 5, 1, 4, 2)], Counter()
    for _ in range(300):
        survivors = tournaments(keys, 3, 1, rng)
        assert len(set(survivors)) == 3
        wins.update(keys[index][0] for index in survivors)
    assert 300 == wins[0] > wins[1] > wins[2] > wins[3] > wins[4] > wins[5] == 0


def test_thinning_keeps_the_extremes_and_the_knee():
    points = np.array([(0, 10), (0.9, 9.9), (1, 1), (9.9, 0.9), (10, 0)])
    assert thinned(points, 3) == [0, 2, 4]


def test_drawn_states_follow_the_probabilities():
    builder = stvopt.Builder()
    builder.add_arc("s", "t", time={1: 0.2, 2: 0.5, 7: 0.3})
    builder.add_arc("s", "t", time=4)
    times = drawn(builder.build().time, 10_000, np.random.default_rng(0)).reshape(-1, 2)
    assert [np.mean(times[:, 0] == time) for time in (1, 2, 7)] == pytest.approx([0.2, 0.5, 0.3], abs=0.02)
    assert (times[:, 1] == 4).all()
