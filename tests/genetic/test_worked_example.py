"""Section 5.2.3, and the other cases with known answers."""

from random import Random

import pytest

import stvopt
from stvopt import GeneticOptions, Plan, Route
from stvopt.runtime.clock import Clock
from stvopt.solvers.genetic.goals import Goal
from stvopt.solvers.genetic.problem import Problem
from stvopt.solvers.genetic.published import PublishedOperators

PARENTS = [
    {"16": 5, "27": 3, "38": 2},
    {"16": 5, "246": 1, "27": 2, "38": 2},
    {"246": 2, "16": 4, "258": 1, "38": 3},
]
FRONT = [(21.988, 3.28), (23.562, 3.553), (25.388, 3.7)]
SEEDS = range(20)


class MinCost:
    def __init__(self, seed=0):
        self.problem = Problem(stvopt.read("min-cost"), Goal(("cost",)), Random(seed), Clock())
        self.operators = PublishedOperators(self.problem.builder, self.problem.guides.own[0], adjusted=False)

    def genome(self, genes):
        return self.problem.encode(Plan(Route("1", 0, units, list(arcs)) for arcs, units in genes.items()))

    def cost(self, genome):
        return self.problem.fitness(True, GeneticOptions(), 0).score(genome)[0]


def test_the_parents_cost_155_156_and_149():
    case = MinCost()
    assert [case.cost(case.genome(parent)) for parent in PARENTS] == [155, 156, 149]


def test_crossover_of_the_first_and_third_gives_the_child_of_134():
    case = MinCost()
    child = case.operators.crossover(case.genome(PARENTS[0]), case.genome(PARENTS[2]))
    assert child == case.genome({"38": 4, "16": 5, "258": 1})
    assert case.cost(child) == 134


def test_mutation_redraws_the_last_gene_and_can_give_the_mutant_of_135():
    case = MinCost()
    child, printed = case.genome({"38": 4, "16": 5, "258": 1}), case.genome({"38": 4, "16": 5, "27": 1})
    mutants = {case.operators.mutate(child) for _ in range(100)}
    assert mutants == {child, printed, case.genome({"38": 4, "16": 5, "246": 1})}
    assert case.cost(printed) == 135


@pytest.mark.parametrize("preset", ["default", "dissertation"])
@pytest.mark.parametrize("method", ["ga", "nga", "mnga"])
def test_every_method_finds_134_and_the_bound_proves_it(method, preset):
    result = stvopt.flow(stvopt.read("min-cost"), "cost", method=method, preset=preset)
    assert (result.status, result.value, result.bound, result.method) == ("optimal", 134, 134, method)


def test_queue_is_infeasible_unless_units_may_wait():
    queue = stvopt.read("queue")
    stuck = stvopt.flow(queue, "total-time", method="nga")
    assert (stuck.status, stuck.plan, stuck.infeasibility.saved) == ("infeasible", None, 2)
    assert stvopt.flow(queue.replace(waiting="source"), "total-time", method="ga").value == 22


def test_the_ga_escapes_the_fairness_trap_but_claims_no_proof():
    result = stvopt.flow(stvopt.read("fairness-trap"), "safety", method="ga")
    assert result.value == pytest.approx(0.6)
    assert result.status == "feasible"
    assert result.bound > result.value


def test_the_nga_finds_the_optimum_of_noisy_four_node(search):
    results = [search("noisy-four-node", "total-time", seed=seed, generations=12) for seed in SEEDS]
    assert sum(result.value == pytest.approx(21.988) and not result.stderr for result in results) >= 19
    assert {route.arcs: route.units for route in results[0].routes} == {("1", "3", "5"): 3, ("2", "5"): 1}


def test_the_mnga_finds_the_whole_front_of_noisy_four_node(search):
    found = 0
    for seed in SEEDS:
        result = search(
            "noisy-four-node", "total-time", "expected-flow", combine="pareto", seed=seed, generations=16
        )
        found += [
            tuple(round(value, 9) for value in point.values.values()) for point in result.front
        ] == FRONT
    assert found >= 19


@pytest.mark.parametrize(
    ("objectives", "weights", "point"),
    [
        (("total-time", "expected-flow"), None, 0),
        (("expected-flow", "total-time"), None, 2),
        (("total-time", "expected-flow"), {"total-time": 1, "expected-flow": 10}, 1),
    ],
)
def test_order_and_weights_pick_their_point_of_the_front(search, objectives, weights, point):
    result = search("noisy-four-node", *objectives, weights=weights, generations=24)
    time, saved = FRONT[point]
    assert result.values == pytest.approx({"total-time": time, "expected-flow": saved})
    assert result.value == pytest.approx(time - 10 * saved if weights else result.values[objectives[0]])
