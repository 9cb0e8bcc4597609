"""The Pyomo models as a researcher uses them."""

import pyomo.environ as pyo
import pytest

import stvopt
from stvopt import InputError, models

FIVE = stvopt.read("five-node")


def test_the_lp_from_one_origin_and_from_all():
    model = models.disutility_model(FIVE, origin=1, weights={"time": 0.5, "cost": 0.5})
    with pytest.raises(InputError, match="no solution"):
        models.policy_from(model)
    assert models.solve(model).value == pytest.approx(8.32)
    assert (pyo.value(model.mean["cost"]), model.use["2-5", 1].value) == pytest.approx((10.2, 0.8))
    assert stvopt.hyperpath(FIVE, models.policy_from(model.clone()), 1).values["time"] == pytest.approx(6.44)
    total = sum(row["disutility"] for row in stvopt.route(FIVE).to_records())
    assert models.solve(models.disutility_model(FIVE)).value == pytest.approx(total)


def test_a_limit_makes_the_lp_split_the_traveller_but_not_the_milp():
    relaxed = models.disutility_model(FIVE, origin=1)
    relaxed.budget = pyo.Constraint(expr=relaxed.mean["cost"] <= 12)
    assert models.solve(relaxed).value == pytest.approx(3.2 + (6.44 - 3.2) * (14.9 - 12) / (14.9 - 10.2))
    with pytest.raises(InputError, match="splits the traveller"):
        models.policy_from(relaxed)
    model = models.one_choice_model(FIVE, origin=1, limits={"cost": 12})
    assert models.solve(model).value == pytest.approx(6.334)
    assert models.policy_from(model).next_arc(2, 2) == "2-3"


def test_another_solver_interface_agrees(tmp_path):
    import highspy

    models.write_model(
        models.one_choice_model(FIVE, origin=1, criterion="cost", limits={"time": 7}), tmp_path / "m.lp"
    )
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "m.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(10.2)


def test_refusals():
    with pytest.raises(InputError, match="no route leads from node '4' to node '3'"):
        models.disutility_model(FIVE, 3, origin=4)
    with pytest.raises(InputError, match="no routing model"):
        models.policy_from(pyo.ConcreteModel())
    with stvopt.cell_limit(100), pytest.raises(stvopt.SizeLimitError, match="columns"):
        models.disutility_model(FIVE)
