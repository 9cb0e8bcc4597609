"""The native algorithms against enumeration, the LPs and the evaluator."""

import math

import pytest

import stvopt
from stvopt import instances
from stvopt.solvers import flows
from tests import enumeration
from tests.tiny import WAITING, tiny_flow


def enumerable(waiting, count, **options):
    candidates = (tiny_flow(seed, waiting, **options) for seed in range(count))
    return [instance for instance in candidates if enumeration.plan_count(instance) <= 4000]


def check_plan(instance, result):
    worth = stvopt.evaluate(instance, result.plan, result.objective)
    assert worth.valid, instance
    assert worth.value == pytest.approx(result.value, abs=1e-12), instance


@pytest.mark.parametrize("waiting", WAITING)
def test_sescape_has_least_risk_then_least_time_and_bounds_the_max_min(waiting):
    feasible = 0
    for instance in enumerable(waiting, 120):
        plans, result = list(enumeration.plan_values(instance)), flows.sescape(instance, "total-risk")
        assert (result.status == "infeasible") == (not plans), instance
        if not plans:
            continue
        feasible += 1
        least = min(plan["total-risk"] for plan in plans)
        assert result.value == pytest.approx(least, abs=1e-12), instance
        check_plan(instance, result)
        arrivals = sum(route.units * arrival(instance, route) for route in result.routes)
        quickest = min(plan["total-time"] for plan in plans if plan["total-risk"] < least + 1e-12)
        assert arrivals - sum(step * units for _, step, units in instance.supply) == quickest, instance

        safest, best = flows.sescape(instance), max(plan["safety"] for plan in plans)
        check_plan(instance, safest)
        assert safest.value - 1e-12 <= best <= safest.bound + 1e-12, instance
        assert safest.status == "feasible" or safest.value == pytest.approx(best)
    assert feasible >= 30


def arrival(instance, route):
    step = route.release
    for position, arc in enumerate(route.arcs):
        step = max(step, route.depart[position] if route.depart else 0)
        step += enumeration.outcomes(instance.time, instance.arc_index(arc), step)[0][0]
    return step


@pytest.mark.parametrize("waiting", WAITING)
@pytest.mark.parametrize("objective", ["total-time", "makespan", "cost"])
def test_times_and_costs_equal_enumeration(waiting, objective):
    feasible = 0
    for instance in enumerable(waiting, 120, random_capacity=False):
        result, best = stvopt.flow(instance, objective), enumeration.optimum(instance, objective)
        assert result.value == (None if best is None else pytest.approx(best)), instance
        if best is not None:
            feasible += 1
            check_plan(instance, result)
    assert feasible >= 20


@pytest.mark.parametrize("waiting", WAITING)
@pytest.mark.parametrize("objective", ["total-risk", "total-time", "makespan", "cost", "expected-flow"])
def test_native_equals_the_pyomo_model(waiting, objective):
    risky = objective == "total-risk"
    cases = [tiny_flow(seed, waiting, random_capacity=risky, deadline=8, units=7) for seed in range(15)]
    cases += [tiny_flow(seed, waiting, random_capacity=risky, deadline=3, units=7) for seed in range(3)]
    if objective != "cost":
        cases.append(instances.flow(12, 8, seed=1, units=12, releases=4, outcomes=3 if risky else 1))
    statuses = set()
    for instance in cases:
        instance = instance.replace(waiting=waiting)
        native, exact = (stvopt.flow(instance, objective, method=method) for method in ("native", "exact"))
        assert native.status == exact.status, instance
        assert native.value == pytest.approx(exact.value), instance
        statuses.add(native.status)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("waiting", WAITING)
@pytest.mark.parametrize("objective", ["total-risk", "total-time", "makespan", "cost"])
def test_one_more_exit_never_worsens_an_optimum(waiting, objective):
    gains = 0
    for seed in range(40):
        instance = tiny_flow(seed, waiting, random_capacity=objective == "total-risk")
        wider = instance.replace(sinks=(*instance.sinks, "2"))
        before, after = (stvopt.flow(case, objective).value for case in (instance, wider))
        before, after = (math.inf if value is None else value for value in (before, after))
        assert after <= before + 1e-12, instance
        gains += after < before
    assert gains


@pytest.mark.parametrize("waiting", WAITING)
def test_infeasibility_counts_and_deadlines(waiting):
    kinds = set()
    for instance in enumerable(waiting, 80, random_capacity=False, deadline=3):
        if (why := flows.least_total_time(instance).infeasibility) is None:
            continue
        assert why.saved == enumeration.most_saved(instance), instance
        assert why.saved + sum(entry.units for entry in why.stuck) == instance.total_units
        assert why.settled
        kinds.add(why.least_deadline is None)
        unlimited = flows.least_makespan(instance.replace(deadline=None))
        assert unlimited.value == why.least_deadline

        def status(deadline, instance=instance):
            return stvopt.flow(instance.replace(deadline=deadline), "total-time", method="exact").status

        assert status(30 if why.least_deadline is None else why.least_deadline - 1) == "infeasible"
        assert why.least_deadline is None or status(why.least_deadline) == "optimal"
    assert kinds == {True, False}


def test_mpp_equals_the_best_walk():
    found = 0
    for instance in enumerable("none", 60):
        path = flows.max_probability_path(instance, "0")
        best = enumeration.optimum(instance.replace(supply=[("0", 0, 1)]), "safety")
        assert (path and path.probability) == (best and pytest.approx(best))
        found += path is not None
    assert found >= 20
