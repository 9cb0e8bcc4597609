"""The driver claims only what it can prove, whatever HiGHS says."""

import math
import random
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks import milp_range
from stvopt import models
from stvopt.models.backend import branching
from stvopt.models.backend.duality import DualBounds
from stvopt.models.backend.matrix import to_matrix
from stvopt.models.backend.runs import Claim, Run
from stvopt.runtime.clock import Clock
from tests.models.test_highs import knapsack

QUICK = {"mip_heuristic_run_feasibility_jump": False}
RELAXED = {"solve_relaxation": True}


@pytest.fixture
def lying(monkeypatch):
    """Replaces the claims of the first few runs, of the MILP or of LPs."""

    def arrange(claims, milp=True):
        finish, claims = Run.finish, list(claims)

        def lie(run, clock, watch):
            return (
                claims.pop(0) if claims and run._matrix.integer.any() == milp else finish(run, clock, watch)
            )

        monkeypatch.setattr(Run, "finish", lie)

    return arrange


@pytest.fixture
def no_branching(monkeypatch):
    monkeypatch.setattr(branching, "_MOST_ENTRIES", 0)


def test_what_each_answer_rests_on():
    assert models.solve(knapsack(worth=(10, 13, 9.5, 8))).proof == "solver"
    assert models.solve(knapsack(), options=RELAXED).proof == "certificate"
    assert models.solve(knapsack(), confirm=False) == models.Solution("feasible", 21, None, "unconfirmed")
    none = models.solve(knapsack(room=-1))
    assert (none.status, none.proof) == ("infeasible", "certificate")


FALSE_CLAIMS = [Claim(bound=math.inf), Claim(bound=-18, points=[np.array([1.0, 0, 0, 1])])]


@pytest.mark.parametrize("claim", FALSE_CLAIMS)
def test_solves_that_disagree_leave_the_relaxations_bound(lying, no_branching, claim):
    lying([claim])
    model = knapsack(worth=(10, 13, 9.5, 8))
    solution = models.solve(model)
    assert (solution.status, solution.value, solution.stopped) == ("feasible", 21, "unconfirmed")
    assert solution.bound == pytest.approx(8 + 9.5 + 10 * 3 / 5)


def test_checked_branching_settles_a_disagreement(lying):
    lying([Claim(bound=math.inf)])
    solution = models.solve(knapsack(worth=(10, 13, 9.5, 8)))
    assert (solution.status, solution.value, solution.proof) == ("optimal", 21, "certificate")


def test_outside_the_range_highs_proves_nothing(no_branching):
    solution = models.solve(knapsack(worth=(10, 13, 9.5, 8, 1), weight=(5, 7, 4, 3, 1e-8), room=10.5))
    assert (solution.status, solution.value, solution.stopped) == ("feasible", 22, "number-range")
    assert solution.bound > 22


def test_a_failure_is_retried(lying, no_branching):
    lying([Claim("solver-error")])
    assert models.solve(knapsack(worth=(10, 13, 9.5, 8))) == models.Solution("optimal", 21, 21)


def test_lasting_failure_keeps_the_start_and_the_bound(lying, no_branching):
    lying([Claim("solver-error") for _ in range(9)])
    model = knapsack()
    model.x.set_values({0: 1, 1: 0, 2: 0, 3: 1})
    assert models.solve(model) == models.Solution("feasible", 18, 21, "solver-error")


@pytest.mark.parametrize(
    "claim",
    [
        Claim(bound=math.inf, duals=np.array([-1.0])),
        Claim(points=[np.zeros(4)], duals=np.zeros(1)),
        Claim(points=[np.ones(4)], duals=np.zeros(1)),
    ],
)
def test_an_lps_status_counts_for_nothing(lying, claim):
    lying([claim] * 99, milp=False)
    solution = models.solve(knapsack(), options=RELAXED)
    assert solution.status in ("feasible", "no-solution")
    assert solution.value in (0, None)
    assert solution.bound is None or solution.bound > 21.72


def test_any_multipliers_give_a_bound_no_higher_than_exact_arithmetic():
    rng = np.random.default_rng(0)
    for _ in range(50):
        worth, weight = (rng.random(4) * 10.0 ** rng.integers(-9, 9, 4) for _ in range(2))
        matrix, _ = to_matrix(knapsack((-worth).tolist(), (-weight).tolist(), -0.1), Clock())
        y = -worth[0] / weight[0] * rng.choice([1, rng.random()])
        reduced = [Fraction(-c) + Fraction(y) * Fraction(a) for c, a in zip(worth, weight, strict=True)]
        exact = Fraction(y) * Fraction(-0.1) + sum(min(d, 0) for d in reduced)
        bound = DualBounds(matrix).bound(np.array([y]), matrix.lower, matrix.upper)
        assert exact - 1e-12 * abs(exact) - 1e-12 * worth.max() <= bound <= exact


def test_free_variables_get_exact_duals():
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(3))
    model.rows = pyo.ConstraintList()
    for row in (3 * x[0] + x[1] - x[2] >= 1, -x[0] + 7 * x[1] + x[2] >= 0.1, x[0] - x[1] + 11 * x[2] == 2):
        model.rows.add(row)
    model.goal = pyo.Objective(expr=x[0] + x[1] + x[2])
    solution = models.solve(model)
    optimum = np.linalg.solve([[3, 1, -1], [-1, 7, 1], [1, -1, 11]], [1, 0.1, 2]).sum()
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(optimum, rel=1e-12))
    model.rows.add(x[0] + x[1] + x[2] <= optimum - 1e-3)
    assert models.solve(model).status == "infeasible"


@pytest.mark.parametrize("domain", [pyo.UnitInterval, pyo.Binary])
def test_tiny_costs_count_beside_a_dear_one(domain):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(4), domain=domain)
    model.some = pyo.Constraint(expr=2 * sum(x.values()) >= 1)
    model.goal = pyo.Objective(expr=1.5e-9 * x[0] + 1e-9 * x[1] + 1.2e-9 * x[2] + 1e12 * x[3])
    solution = models.solve(model)
    assert (solution.status, solution.value) == ("optimal", 1e-9 if domain is pyo.Binary else 0.5e-9)


@pytest.mark.parametrize("domain", [pyo.UnitInterval, pyo.Binary])
def test_dear_costs_count_beside_a_tiny_one(domain):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(5), domain=domain)
    model.some = pyo.Constraint(expr=2 * sum(x.values()) >= 3)
    model.goal = pyo.Objective(expr=9e9 * x[0] + 5e9 * x[1] + 3e9 * x[2] + 1e11 * x[3] + 2e-12 * x[4])
    solution = models.solve(model)
    assert (solution.status, solution.value) == ("optimal", 3e9 if domain is pyo.Binary else 1.5e9)


def test_options_are_in_the_objectives_own_units():
    worth = (10e-6, 13e-6, 9.5e-6, 8e-6)
    cut = models.solve(knapsack(worth), options={"objective_bound": 22e-6})
    assert cut.status != "infeasible"
    assert cut.bound >= 21e-6
    rough = models.solve(knapsack(worth), options={"mip_abs_gap": 1e-7})
    assert rough.value == pytest.approx(21e-6)


# In policies' seeds 4 and 10, a flow that HiGHS loses within its tolerance changes the optimum.
@pytest.mark.parametrize(("spread", "seed"), [(1e2, 0), (1e4, 1), (1e5, 4), (1e9, 10)])
@pytest.mark.parametrize("family", milp_range.FAMILIES)
def test_against_exact_arithmetic(family, spread, seed):
    model, optimum = family(random.Random(f"{spread} {seed}"), spread)
    solution = models.solve(model, options=QUICK)
    assert solution.status in ("optimal", "infeasible")
    assert not milp_range.is_wrong(solution, optimum)
