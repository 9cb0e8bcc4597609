import math
import os
import signal
import time

import numpy as np
import pyomo.environ as pyo
import pytest

from stvopt import InputError, SolverError, models
from stvopt.models.backend.algebra import total


def knapsack(worth=(10, 13, 7, 8), weight=(5, 7, 4, 3), room=10):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(worth)), domain=pyo.Binary)
    model.fits = pyo.Constraint(expr=sum(w * model.x[i] for i, w in enumerate(weight)) <= room)
    model.worth = pyo.Objective(expr=sum(w * model.x[i] for i, w in enumerate(worth)), sense=pyo.maximize)
    return model


def market_split():
    """Feasible at once, and far too hard to prove."""
    table = np.random.default_rng(0).integers(100, size=(6, 50)).tolist()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(50), domain=pyo.Binary)
    model.slack = pyo.Var(range(6), domain=pyo.NonNegativeReals)
    model.split = pyo.Constraint(
        range(6),
        rule=lambda m, r: sum(a * m.x[i] for i, a in enumerate(table[r])) + m.slack[r] == sum(table[r]) // 2,
    )
    model.miss = pyo.Objective(expr=sum(model.slack.values()))
    return model


def test_solution_is_loaded():
    model = knapsack()
    assert models.solve(model) == models.Solution("optimal", 21, 21)
    assert [x.value for x in model.x.values()] == [0, 1, 0, 1]


def test_tiny_differences_count():
    model = knapsack(worth=(1e-12, 2e-12), weight=(1, 1), room=1)
    assert models.solve(model).value == 2e-12


def test_general_expressions_agree_with_pyomos_own_interface():
    from pyomo.contrib.solver.solvers.highs import Highs

    model = knapsack()
    model.p = pyo.Param(initialize=2, mutable=True)
    model.y = pyo.Var(bounds=(None, 9))
    model.twice = pyo.Expression(expr=model.p * (model.x[0] + model.y) + 1)
    model.ranged = pyo.Constraint(expr=(1, model.twice + model.y - model.x[1] + model.x[1], 12))
    model.both_sides = pyo.Constraint(expr=model.y + 1 >= model.x[2] + model.x[3])
    model.off = pyo.Constraint(expr=model.y <= -50)
    model.off.deactivate()
    model.x[2].fix(1)
    model.worth.expr = model.worth.expr + 3 * model.y + 5
    assert models.solve(model).value == pytest.approx(Highs().solve(model.clone()).incumbent_objective)


def test_models_without_variables():
    model = pyo.ConcreteModel()
    model.goal = pyo.Objective(expr=4)
    model.row = pyo.Constraint(expr=total([]) == 0)
    assert models.solve(model) == models.Solution("optimal", 4, 4)
    model.impossible = pyo.Constraint(expr=total([]) == 1)
    assert models.solve(model).status == "infeasible"


@pytest.mark.parametrize("number", [1e15, math.inf, math.nan])
def test_coefficients_that_highs_would_mishandle_are_refused(number):
    with pytest.raises(InputError, match="coefficient"):
        models.solve(knapsack(weight=(number, 1, 1, 1)))


def test_bad_options_and_nonlinear_rows_are_refused():
    model = knapsack()
    with pytest.raises(InputError, match="mip_rel_gaap"):
        models.solve(model, options={"mip_rel_gaap": 0.1})
    model.square = pyo.Constraint(expr=model.x[0] * model.x[1] <= 0)
    with pytest.raises(InputError, match="square is not linear"):
        models.solve(model)


def test_unbounded_is_not_called_infeasible():
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.goal = pyo.Objective(expr=model.x)
    with pytest.raises(SolverError, match="Unbounded"):
        models.solve(model)


def test_thread_counts_may_differ_between_solves():
    assert [models.solve(knapsack(), options={"threads": n}).value for n in (1, 2)] == [21, 21]


def test_a_time_out_is_not_infeasibility():
    assert models.solve(knapsack(), time_limit=0) == models.Solution("no-solution", stopped="time-limit")
    solution = models.solve(market_split(), time_limit=1)
    assert (solution.status, solution.stopped) == ("feasible", "time-limit")
    assert solution.bound < solution.value


def test_ctrl_c_keeps_the_best_solution():
    def interrupt(moment):
        if moment.value is not None:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(1)

    model = market_split()
    solution = models.solve(model, time_limit=60, progress=interrupt)
    assert (solution.status, solution.stopped) == ("feasible", "interrupted")
    assert pyo.value(model.miss) == pytest.approx(solution.value)
