import highspy
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.solvers.highs import Highs

import stvopt
from stvopt import Builder, InputError, SizeLimitError, instances, models


def queue():
    return instances.load("queue").replace(waiting="source")


CASES = [
    (lambda: models.total_risk_model(instances.load("four-node-escape")), 2.500061),
    (lambda: models.total_risk_model(instances.load("fairness-trap")), 0.798508),
    (lambda: models.cost_model(instances.load("min-cost"), "cost"), 134),
    (lambda: models.total_time_model(queue()), 22),
    (lambda: models.makespan_model(queue()), 6),
]


def balances(model):
    return [*model.balance.values(), *model.at_source.values()]


def solved_from_file(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@pytest.mark.parametrize(("build", "optimum"), CASES)
def test_another_solver_interface_gives_a_plan_too(build, optimum):
    model = build().clone()
    assert Highs().solve(model).incumbent_objective == pytest.approx(optimum, abs=1e-6)
    assert sum(route.units for route in models.plan_from(model)) == sum(row.ub for row in balances(model))
    assert all(part.doc for part in model.component_objects((pyo.Var, pyo.Constraint, pyo.Objective)))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("build", "optimum"), CASES)
def test_written_models_have_the_same_optimum(tmp_path, suffix, build, optimum):
    models.write_model(build(), tmp_path / f"model.{suffix}")
    assert solved_from_file(tmp_path / f"model.{suffix}").getObjectiveValue() == pytest.approx(
        optimum, abs=1e-6
    )


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_awkward_ids_stay_distinct_in_a_file(tmp_path, suffix):
    builder = Builder().add_supply("s 1", 4).add_sink("出口")
    for time, name in enumerate(["a-b", "a_b", "a b", "\\ <= 1\n"], 1):
        builder.add_arc("s 1", "出口", time, 1, id=name)
    models.write_model(models.total_time_model(builder.build(deadline=9)), tmp_path / f"model.{suffix}")
    assert solved_from_file(tmp_path / f"model.{suffix}").getObjectiveValue() == 10


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_supply_without_a_route_makes_the_written_model_infeasible(tmp_path, suffix):
    instance = queue().replace(supply=[("A", 0, 1), ("A", 9, 1)])
    models.write_model(models.total_time_model(instance), tmp_path / f"model.{suffix}")
    assert (
        solved_from_file(tmp_path / f"model.{suffix}").getModelStatus()
        == highspy.HighsModelStatus.kInfeasible
    )


def test_an_added_constraint_changes_the_plan():
    instance = instances.load("min-cost")
    for integer in (False, True):
        model = models.cost_model(instance, "cost", integer=integer)
        model.narrow = pyo.Constraint(expr=model.flow["3", 0] <= 3.5)
        models.solve(model)
        if not integer:
            with pytest.raises(InputError, match="integer=True"):
                models.plan_from(model)
    verdict = stvopt.verify(instance, models.plan_from(model), "cost")
    assert (verdict.valid, verdict.value, verdict.optimum) == (True, 143, 134)


def test_an_unsolved_model_holds_no_plan():
    with pytest.raises(InputError, match="solve it"):
        models.plan_from(models.total_time_model(queue()))


def test_a_model_too_large_is_refused():
    with stvopt.cell_limit(100), pytest.raises(SizeLimitError, match="columns"):
        models.total_time_model(queue())


def test_no_time_leaves_the_lp_without_an_answer():
    result = stvopt.flow(queue(), "total-time", method="exact", time_limit=0)
    assert (result.status, result.stopped, result.value) == ("no-solution", "time-limit", None)
