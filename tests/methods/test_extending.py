"""An objective and a method from outside the package's tables either work or are refused."""

from dataclasses import replace

import pytest

import stvopt
from stvopt.methods.registry import METHODS
from stvopt.problems.objectives import OBJECTIVES, Measure, Objective, Total


def two_doors(capacity=1):
    """Arrivals are in step 1 and 2 by the near door, and in step 3 by the far one."""
    builder = stvopt.Builder().add_arc("a", "z", 1, capacity, id="near").add_arc("a", "z", 3, 2, id="far")
    return (
        builder.add_supply("a", 2)
        .add_supply("z", 1, step=1)
        .add_sink("z")
        .build(deadline=3, waiting="source")
    )


def by_the_near_door(instance):
    return [stvopt.Route("z", 1, 1, []), *(stvopt.Route("a", 0, 1, ["near"], [step]) for step in (0, 1))]


WEIGHTS = [0, 7, 50, 2, 100]


def weighted_arrivals():
    stvopt.register_objective("weighted", lambda step: WEIGHTS[step] * step)


@pytest.mark.parametrize("method", ["auto", "native", "exact"])
def test_a_new_objective_is_solved_for_itself_and_not_for_total_time(method):
    weighted_arrivals()
    result = stvopt.flow(two_doors(), "weighted", method=method)
    assert (result.status, result.value) == ("optimal", 7 + 2 * 6)
    assert stvopt.evaluate(two_doors(), result.plan, "weighted").value == 19


def test_a_new_objective_is_valued_on_a_random_network_and_refused_by_its_solvers():
    weighted_arrivals()
    instance = two_doors({0: 0.5, 1: 0.5})
    plan = stvopt.Plan(
        [stvopt.Route("z", 1, 1, []), stvopt.Route("a", 0, 1, ["near"]), stvopt.Route("a", 0, 1, ["far"])]
    )
    expected = 7 + 6 + 7 / 2 + 100 / 4 + 6 / 8 + 400 / 8
    assert stvopt.evaluate(instance, plan, "weighted").value == pytest.approx(expected)
    sampled = stvopt.evaluate(instance, plan, "weighted", samples=4000)
    assert abs(sampled.value - expected) < 4 * sampled.stderr < 10
    for method in METHODS:
        with pytest.raises(stvopt.InputError, match="can still value a plan"):
            stvopt.flow(instance, "weighted", method=method)
    with pytest.raises(stvopt.InputError, match="cannot serve the objective 'weighted'"):
        stvopt.bound(instance, "weighted")


@pytest.mark.parametrize("jobs", [1, 2])
def test_both_go_through_compare(jobs):
    weighted_arrivals()
    stvopt.register_method("near", lambda instance: by_the_near_door(instance))
    runs = stvopt.compare(two_doors(), ["near", "native", "ga"], "weighted", jobs=jobs).runs
    assert [(run.status, run.value, run.bound) for run in runs[:2]] == [
        ("feasible", 114, 19),
        ("optimal", 19, 19),
    ]
    assert runs[2].note == "ga cannot serve weighted. Use --method auto, native, exact, ccrp or near."


def test_a_new_method_runs_itself_and_only_where_it_says_that_it_can():
    stvopt.register_method("near", by_the_near_door, objectives=["total-time"], random=False)
    result = stvopt.flow(two_doors(), "total-time", method="near")
    assert (result.method, result.status, result.value) == ("near", "feasible", 3)
    with pytest.raises(stvopt.InputError, match="near cannot serve makespan"):
        stvopt.flow(two_doors(), "makespan", method="near")
    with pytest.raises(stvopt.InputError, match="needs a fixed capacity"):
        stvopt.flow(two_doors({0: 0.5, 1: 0.5}), "total-time", method="near")
    with pytest.raises(stvopt.SolverError, match="the plan of near is not valid"):
        stvopt.flow(two_doors(0), "total-time", method="near")


@pytest.mark.parametrize("capacity", [1, {0: 0.5, 1: 0.5}])
def test_a_record_that_no_code_has_a_case_for_is_refused_everywhere(capacity):
    OBJECTIVES["odd"] = Objective("odd", "", Measure.PRICE, Total.WORST)
    instance, plan = two_doors(capacity), stvopt.Plan(by_the_near_door(None))
    for job in (stvopt.flow, stvopt.bound):
        with pytest.raises(stvopt.InputError, match="cannot serve"):
            job(instance, "odd")
    for samples in (None, 100):
        with pytest.raises(stvopt.InputError, match="cannot serve"):
            stvopt.evaluate(instance, plan, "odd", samples=samples)


def test_an_entry_with_no_solver_runs_no_other_method():
    METHODS["empty"] = replace(METHODS["exact"], name="empty", solvers={})
    with pytest.raises(stvopt.InputError, match="empty cannot serve total-time"):
        stvopt.flow(two_doors(), "total-time", method="empty")


def test_bad_registrations_are_named():
    with pytest.raises(stvopt.InputError, match="cannot be called 'safety'"):
        stvopt.register_objective("safety", abs)
    with pytest.raises(stvopt.InputError, match="cannot be called 'exact'"):
        stvopt.register_method("exact", by_the_near_door)
    stvopt.register_objective("gain", lambda step: -step)
    with pytest.raises(stvopt.InputError, match="the cost of step 1 is -1"):
        stvopt.flow(two_doors(), "gain")
