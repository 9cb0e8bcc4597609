import math

import pytest

import stvopt
from stvopt import Plan, Route, instances
from tests.enumeration import optimum
from tests.evaluation.scenarios import random_plan
from tests.tiny import WAITING, tiny_flow

KEYS = {"valid", "violations", "value", "stderr", "bound", "gap", "optimal"}


def test_sescape_falls_short_in_the_fairness_trap():
    instance = stvopt.read("fairness-trap")
    verdict = stvopt.verify(instance, stvopt.flow(instance, method="native"))
    assert (verdict.valid, verdict.optimal) == (True, False)
    assert (verdict.value, verdict.optimum, verdict.gap) == pytest.approx((0.5, 0.6, 1 / 6))


def test_an_overload_is_listed_and_the_plan_still_valued(cli):
    outcome = cli(
        "verify", "queue", "queue.plan", "--objective", "total-time", "--waiting", "source", "--json"
    )
    assert outcome.status == 1
    assert outcome.json.keys() >= KEYS
    assert [outcome.json[key] for key in ("valid", "value", "bound", "gap", "optimal")] == [
        False,
        22,
        22,
        None,
        False,
    ]
    [violation] = outcome.json["violations"]
    assert [violation[key] for key in ("arc", "step", "load", "limit")] == ["2", 2, 4, 2]


def test_an_infeasible_instance_is_explained(cli):
    outcome = cli("verify", "queue", "queue.plan", "--objective", "total-time")
    assert "no plan is valid. 2 of 4 units can be saved" in outcome.out


def test_a_saved_result_names_its_objective(cli, tmp_path):
    cli("flow", "min-cost", "--objective", "cost", "-o", tmp_path / "plan.json")
    verdict = cli("verify", "min-cost", tmp_path / "plan.json", "--json").json
    assert (verdict["objective"], verdict["value"], verdict["optimal"], verdict["gap"]) == (
        "cost",
        134,
        True,
        0,
    )


@pytest.mark.parametrize("objective", ["safety", "total-risk", "total-time", "makespan", "cost"])
def test_the_verdict_on_anyones_plan_equals_enumeration(objective):
    verdicts = set()
    for seed in range(45):
        risky = objective in ("safety", "total-risk")
        instance = tiny_flow(seed, WAITING[seed % 3], random_capacity=risky, units=2)
        if plan := random_plan(instance, seed):
            verdict, best = stvopt.verify(instance, plan, objective), optimum(instance, objective)
            assert verdict.optimum == pytest.approx(best)
            assert verdict.optimal == (verdict.valid and math.isclose(verdict.value, best, abs_tol=1e-12))
            verdicts.add((verdict.valid, verdict.optimal))
    assert verdicts == {(False, False), (True, False), (True, True)}


def test_with_no_time_the_plan_is_still_valued_and_nothing_is_claimed():
    instance = instances.grid_escape(10, rooms=10)
    result = stvopt.flow(instance, method="native")
    verdict = stvopt.verify(instance, result, time_limit=0)
    assert (verdict.valid, verdict.optimal, verdict.optimum) == (True, False, None)
    assert verdict.value == pytest.approx(result.value)
    assert verdict.bound is None or verdict.bound > verdict.value


def test_too_large_an_expansion_costs_only_the_bound():
    plan = Plan([Route("A", 0, 2, ["1", "2"]), Route("A", 0, 2, ["1", "2"], [1, 3])])
    with stvopt.cell_limit(5):
        verdict = stvopt.verify(stvopt.read("queue").replace(waiting="source"), plan, "total-time")
    assert (verdict.valid, verdict.value, verdict.bound) == (True, 22, None)
    assert "--max-cells" in verdict.note


def test_a_result_with_several_objectives_is_judged_by_its_first(cli, tmp_path):
    instance = stvopt.read("min-cost")
    result = stvopt.flow(instance, "cost,total-time", options=stvopt.GeneticOptions(generations=5))
    stvopt.write(result, tmp_path / "plan.json")
    assert stvopt.verify(instance, result).value == result.values["cost"]
    assert cli("verify", "min-cost", tmp_path / "plan.json", "--json").json["objective"] == "cost"
