"""Every part of a Pyomo model is honoured or refused."""

import pickle

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

import stvopt
from stvopt import InputError, InputWarning, models
from tests.models.other_solvers import optimum_by
from tests.models.test_highs import knapsack


def disjunction(model):
    model.either = Disjunction(expr=[[model.x[1] == 0], [model.x[3] == 0]])


def logic(model):
    model.on = pyo.BooleanVar([1, 3])
    for item, flag in model.on.items():
        flag.associate_binary_var(model.x[item])
    model.not_both = pyo.LogicalConstraint(expr=pyo.atmost(1, model.on[1], model.on[3]))


def complementarity(model):
    model.inner = pyo.Block()
    model.inner.pair = Complementarity(expr=complements(model.x[0] >= 0, model.x[1] >= 0))


def ordered_set(model):
    model.one = pyo.SOSConstraint(var=model.x, sos=1)


def ordered_set_by_suffix(model):
    model.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.sosno[model.x] = 1


def stepped(model, domain=None):
    model.y = pyo.Var(domain=pyo.RangeSet(0, 100, 10) if domain is None else domain)
    model.some = pyo.Constraint(expr=model.y >= 5)


@pytest.mark.parametrize(
    ("change", "mend"),
    [
        (disjunction, "gdp.bigm"),
        (logic, "logical_to_linear"),
        (complementarity, "inner.pair is a Complementarity"),
        (ordered_set, "binary variables"),
        (ordered_set_by_suffix, "sosno"),
        (stepped, "domain of y"),
        (lambda model: stepped(model, pyo.RangeSet(0.5, 9.5)), "domain of y"),
        (lambda model: stepped(model, pyo.RangeSet(0, 1, 0) | pyo.RangeSet(8, 9, 0)), "domain of y"),
        (lambda model: model.x[0].fix(), r"x\[0\] is fixed with no"),
    ],
)
def test_what_would_be_ignored_is_refused(change, mend):
    change(model := knapsack())
    with pytest.raises(InputError, match=mend):
        models.solve(model)


@pytest.mark.parametrize(("change", "mend"), [(disjunction, "gdp.bigm"), (logic, "core.logical_to_linear")])
def test_the_advised_mend_works(change, mend, tmp_path):
    change(model := knapsack())
    with pytest.raises(InputError, match=mend):
        models.write_model(model, tmp_path / "model.lp")
    pyo.TransformationFactory(mend).apply_to(model)
    assert models.solve(model) == models.Solution("optimal", 18, 18)


@pytest.mark.parametrize("value", [2, 0.5])
def test_a_variable_fixed_outside_its_domain_leaves_no_solution(value):
    model = knapsack()
    model.x[3].fix(value, skip_validation=True)
    assert models.solve(model).status == "infeasible"


def test_other_kinds_of_model():
    block = pmo.block()
    block.x = pmo.variable(lb=1)
    block.goal, block.row = pmo.objective(block.x), pmo.constraint(block.x >= 2)
    assert models.solve(block).value == 2
    block.one = pmo.sos1([block.x])
    for model, mend in ((block, "ISOS"), (pyo.AbstractModel(), "create_instance"), ("a.lp", "Concrete")):
        with pytest.raises(InputError, match=mend):
            models.solve(model)


def test_a_relaxation_keeps_its_fractions():
    solution = models.solve(model := knapsack(), options={"solve_relaxation": True})
    assert (solution.status, solution.value) == ("optimal", pytest.approx(8 + 10 + 13 * 2 / 7))
    assert [x.value for x in model.x.values()] == pytest.approx([1, 2 / 7, 0, 1])


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_and_reduced_costs_are_those_of_pyomos_own_interface(sense):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(3), bounds=(0, 50))
    model.need = pyo.Constraint(expr=300 * x[0] + 700 * x[1] + 100 * x[2] >= 2100)
    model.room = pyo.Constraint(expr=0.01 * x[1] - 0.002 * x[0] <= 0.01)
    model.loose = pyo.Constraint(expr=x[2] <= 20)
    model.goal = pyo.Objective(expr=int(sense) * (2 * x[0] + 3 * x[1] + 9 * x[2]), sense=sense)
    theirs = Highs().solve(model).solution_loader
    model.dual, model.rc, model.slack = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(3))
    models.solve(model)
    for ours, expected in ((model.dual, theirs.get_duals()), (model.rc, theirs.get_reduced_costs())):
        assert len(ours) == 3
        assert [ours[part] for part in expected] == pytest.approx(list(expected.values()))
    assert model.slack[model.loose] == 20
    model.impossible = pyo.Constraint(expr=x[0] >= 51)
    assert (models.solve(model).status, len(model.dual), len(model.rc)) == ("infeasible", 0, 0)


def test_a_milp_has_no_duals_and_says_so():
    model = knapsack()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    models.solve(model, options={"solve_relaxation": True})
    assert model.dual[model.fits] == pytest.approx(13 / 7)
    with pytest.warns(InputWarning, match="solve_relaxation"):
        models.solve(model)
    assert not model.dual


BUILDERS = {
    "total_risk_model": ("fairness-trap", {}),
    "total_time_model": ("min-cost", {}),
    "makespan_model": ("min-cost", {}),
    "cost_model": ("min-cost", {"criterion": "cost"}),
    "safety_model": ("fairness-trap", {}),
    "threshold_model": ("fairness-trap", {"safety": 0.5}),
    "extensive_model": ("queue", {}),
    "disutility_model": ("five-node", {}),
    "on_time_model": ("five-node", {"origin": "1", "by": 4}),
    "fixed_path_model": ("five-node", {"origin": "1"}),
    "one_choice_model": ("five-node", {"origin": "1"}),
}


@pytest.mark.parametrize(
    "name", sorted({name for name in dir(models) if name.endswith("_model")} - {"write_model"})
)
def test_every_model_survives_a_pickle(name):
    case, arguments = BUILDERS[name]
    model = getattr(models, name)(stvopt.read(case), **arguments)
    copy = pickle.loads(pickle.dumps(model))
    assert models.solve(copy) == models.solve(model)
    read = models.policy_from if case == "five-node" else models.plan_from
    assert read(pickle.loads(pickle.dumps(copy))).to_records() == read(model).to_records()


@pytest.mark.parametrize("solver", ["glpsol", "cbc"])
@pytest.mark.parametrize(("suffix", "optimum"), [("lp", 18), ("mps", -18)])
def test_awkward_names_and_bounds_reach_other_solvers(tmp_path, solver, suffix, optimum):
    model = pyo.ConcreteModel(name="my model")
    model.e1, model.end = pyo.Var(domain=pyo.Integers), pyo.Var(domain=pyo.NonNegativeIntegers)
    model.free, model.b = pyo.Var(bounds=(None, -2)), pyo.Var(domain=pyo.Binary)
    model.y = pyo.Var(["é" * 300, "ü" * 300], domain=pyo.Integers, bounds=(-3, 2.5))
    model.forced = pyo.Var(domain=pyo.Binary, bounds=(1, 1))
    model.fixed = pyo.Var(initialize=1)
    model.fixed.fix()
    model.c = pyo.Constraint(expr=(-7.5, model.e1 + model.b, -3.5))
    model.st = pyo.Constraint(expr=model.end <= 7.5)
    terms = model.e1 + model.free + 3 * model.b + model.end + sum(model.y.values()) + model.fixed
    model.max = pyo.Objective(expr=terms + 11 - model.forced, sense=pyo.maximize)
    models.write_model(model, tmp_path / f"model.{suffix}")
    assert optimum_by(solver, tmp_path / f"model.{suffix}") == optimum
    assert models.solve(model).value == 18
