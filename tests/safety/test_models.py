"""The safety MILPs as a researcher uses them."""

import math

import pyomo.environ as pyo
import pytest

import stvopt
from stvopt import Builder, InputError, Plan, Route, models
from stvopt.solvers.flows import sescape
from tests.safety.cases import enumerated, safety_of, trap, two_doors
from tests.tiny import WAITING

FORMULATIONS = ("routes", "units")


def solved(instance, model):
    assert models.solve(model).status == "optimal"
    return safety_of(instance, models.plan_from(model))


def ladder(rungs):
    """2 ** rungs certain routes lead to a door that is safer for one unit than for two."""
    builder = Builder("ladder")
    for rung in 2 * list(range(rungs)):
        builder.add_arc(rung, rung + 1, 1, 2)
    builder.add_arc(rungs, "out", 1, {0: 0.1, 1: 0.3, 2: 0.6})
    builder.add_arc(rungs, "out", 1, {0: 0.3, 1: 0.7})
    builder.add_supply(0, 2)
    builder.add_sink("out")
    return builder.build(deadline=rungs + 1)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("waiting", WAITING)
def test_the_milp_equals_enumeration_and_sescape_never_beats_it(waiting, formulation):
    for number, (instance, best) in enumerate(enumerated(waiting)[:-13]):
        heuristic = sescape(instance)
        model = models.safety_model(instance, heuristic.plan if number % 4 else None, formulation=formulation)
        solution = models.solve(model)
        assert solution.status == ("infeasible" if best is None else "optimal"), instance
        if best is not None:
            value = safety_of(instance, models.plan_from(model))
            assert value == pytest.approx(best, rel=1e-9), instance
            assert math.exp(-solution.value) == pytest.approx(best, rel=1e-5), instance
            assert heuristic.value <= value * (1 + 1e-12)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("waiting", WAITING)
def test_the_start_satisfies_every_row(waiting, formulation):
    for instance, best in enumerated(waiting)[::2]:
        if best is not None:
            start = sescape(instance)
            model = models.safety_model(instance, start.plan, formulation=formulation)
            assert all(row.slack() > -1e-7 for row in model.component_data_objects(pyo.Constraint)), instance
            assert math.exp(-pyo.value(model.objective)) == pytest.approx(start.value)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(("name", "best"), [("fairness-trap", 0.6), ("four-node-escape", 0.24)])
def test_worked_cases(name, best, formulation):
    instance = stvopt.read(name)
    assert solved(instance, models.safety_model(instance, formulation=formulation)) == pytest.approx(best)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(("worse", "better"), [(0.99999, 0.999999), (1e-12, 2e-12)])
def test_close_routes_are_told_apart(worse, better, formulation):
    instance = two_doors(worse, better)
    model = models.safety_model(instance, Plan([Route("s", 0, 1, ["first", "out"])]), formulation=formulation)
    assert solved(instance, model) == pytest.approx(better, rel=1e-9, abs=0)
    instance = trap(worse, better)
    model = models.safety_model(instance, formulation=formulation)
    assert solved(instance, model) == pytest.approx(better, rel=1e-9, abs=0)


def test_the_start_prunes():
    instance = stvopt.instances.grid_escape(3, rooms=2)
    pruned = models.safety_model(instance, sescape(instance).plan, formulation="routes")
    assert 0 < len(pruned.route) < len(models.safety_model(instance, formulation="routes").route) / 4


def test_certain_cells_do_not_need_a_list_of_routes():
    instance = ladder(60)
    assert solved(instance, models.safety_model(instance)) == pytest.approx(0.7)
    assert solved(instance, models.threshold_model(instance, 0.7)) == pytest.approx(0.7)
    with stvopt.cell_limit(50_000), pytest.raises(stvopt.SizeLimitError, match="--max-cells"):
        models.safety_model(instance, formulation="routes")


def test_a_route_may_be_longer_than_pythons_stack():
    instance = ladder(1100)
    assert len(models.threshold_model(instance, 0.7).moves) == 2202


@pytest.mark.parametrize("formulation", [*FORMULATIONS, "threshold"])
def test_a_constraint_of_ones_own_and_a_file(formulation, tmp_path):
    instance = two_doors(0.9, 0.8)
    if formulation == "threshold":
        model = models.threshold_model(instance, 0.5)
        model.objective = pyo.Objective(expr=model.flow["second", 0])
    else:
        model = models.safety_model(instance, formulation=formulation)
    assert all(part.doc for part in model.component_objects((pyo.Var, pyo.Constraint, pyo.Param)))
    with pytest.raises(InputError, match="solve it"):
        models.plan_from(model)
    model.closed = pyo.Constraint(expr=model.flow["first", 0] == 0)
    assert solved(instance, model.clone()) == pytest.approx(0.8)
    models.write_model(model, tmp_path / "model.lp")
    assert "flow(first_0)" in (tmp_path / "model.lp").read_text()


def test_a_start_may_be_a_result_or_a_list_of_routes():
    instance = trap(0.5, 0.6)
    found = sescape(instance)
    for start in (found, list(found.routes)):
        assert math.exp(-pyo.value(models.safety_model(instance, start).objective)) == pytest.approx(
            found.value
        )


def test_bad_arguments_are_named():
    instance = trap(0.5, 0.6)
    with pytest.raises(InputError, match="Did you mean 'routes'"):
        models.safety_model(instance, formulation="route")
    with pytest.raises(InputError, match="starting plan is not valid"):
        models.safety_model(instance, Plan(sescape(instance).routes[:1]))
    with pytest.raises(InputError, match="a list of routes"):
        models.safety_model(instance, "plan.json")
    for safety in (0, 1.5, math.nan, "0.5"):
        with pytest.raises(InputError, match="give a probability"):
            models.threshold_model(instance, safety)
