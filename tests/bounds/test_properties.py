"""Bounds and the extensive form against every plan of tiny instances."""

import functools
import math

import pytest

import stvopt
from stvopt import models
from stvopt.methods.registry import best_known
from stvopt.problems.objectives import is_maximised
from stvopt.runtime.clock import Clock
from tests.bounds.plans import OBJECTIVES, best_value, every_plan, in_state, small_cases
from tests.tiny import WAITING

each_case = pytest.mark.parametrize(("waiting", "objective"), [(w, o) for w in WAITING for o in OBJECTIVES])


@functools.cache
def cases(waiting):
    return list(small_cases(waiting, 6))


@functools.cache
def solved(waiting, objective):
    return [(instance, best_value(instance, plans, objective)) for instance, plans in cases(waiting)]


def holds(bound, optimum, objective):
    return bound >= optimum - 1e-9 if is_maximised(objective) else bound <= optimum + 1e-9


@each_case
def test_no_plan_beats_a_bound(waiting, objective):
    for instance, optimum in solved(waiting, objective):
        whole = stvopt.bound(instance, objective)
        assert whole.exact
        assert math.fsum(row.probability for row in whole.realizations) == pytest.approx(1)
        hurried = stvopt.bound(instance, objective, time_limit=0)
        no_queue = stvopt.bound(instance, objective, no_queue=True)
        bounds = [result.proved_bound for result in (whole, hurried, no_queue)]
        for bound in (whole.bound, *bounds, best_known(instance, objective, Clock(0)).bound):
            assert holds(bound, optimum, objective), instance.name


@each_case
def test_the_exact_method_proves_the_best_of_all_plans(waiting, objective):
    for instance, optimum in solved(waiting, objective):
        result = stvopt.flow(instance, objective, method="exact")
        assert (result.status, result.value) == ("optimal", pytest.approx(optimum)), instance.name
        worth = stvopt.evaluate(instance, result.plan, objective)
        assert (worth.valid, worth.value) == (True, result.value)


@each_case
def test_the_model_is_a_bound_that_tightens_with_its_scenarios(waiting, objective):
    options = {"mip_heuristic_run_feasibility_jump": False}
    for instance, optimum in solved(waiting, objective)[:3]:
        coarse, fine = (models.extensive_model(instance, objective, max_states=n) for n in (1, 6))
        loose, tight = (models.solve(model, options=options).value for model in (coarse, fine))
        assert holds(tight, optimum, objective), instance.name
        assert holds(loose, tight, objective), instance.name
        assert stvopt.evaluate(instance, models.plan_from(fine), objective).valid


@pytest.mark.parametrize("waiting", WAITING)
def test_each_realization_has_the_optimum_of_its_state(waiting):
    for number, (instance, _) in enumerate(cases(waiting)):
        for objective in ("total-time", "makespan", "expected-flow", "cost")[number % 2 :: 2]:
            rows = stvopt.bound(instance, objective).realizations
            row = rows[7 * number % len(rows)]
            state = in_state(instance, row.draws)
            assert row.value == pytest.approx(best_value(state, every_plan(state), objective)), instance.name


@pytest.mark.parametrize("waiting", WAITING)
@pytest.mark.parametrize("objective", ["total-time", "makespan", "cost"])
def test_the_no_queue_benchmark_solves_each_state_as_a_fixed_instance(waiting, objective):
    for instance, _ in cases(waiting):
        for row in stvopt.bound(instance, objective, no_queue=True).realizations[:8]:
            fixed = stvopt.flow(in_state(instance, row.draws), objective, method="native")
            assert (row.status, row.value) == (fixed.status, pytest.approx(fixed.value)), instance.name
