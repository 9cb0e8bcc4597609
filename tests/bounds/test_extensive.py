import pyomo.environ as pyo
import pytest

import stvopt
from stvopt import models
from stvopt.models.backend import highs
from tests.bounds.cases import held_up, network, two_roads


@pytest.mark.parametrize(("objective", "value"), [("total-time", 21.988), ("expected-flow", 3.7)])
def test_the_optima_of_noisy_four_node_are_proved(objective, value):
    instance = stvopt.read("noisy-four-node")
    result = stvopt.flow(instance, objective, method="exact")
    assert (result.status, result.value, result.bound) == ("optimal", pytest.approx(value), result.value)
    assert stvopt.verify(instance, result, time_limit=100).optimal


def test_the_order_of_routes_is_part_of_the_plan():
    # Whoever is listed first passes first: only the unit that goes on through "b" is in a hurry.
    closing = [(0, 1), (2, {8: 0.5, 9: 0.5})]
    arcs = [("sa", 1, 1), ("at", [(0, 4), (2, 1)], 1), ("ab", closing, 1), ("bt", 1, 1)]
    result = stvopt.flow(instance := network(arcs, 2), "total-time", method="exact")
    assert (result.status, result.value) == ("optimal", 6)
    assert stvopt.evaluate(instance, stvopt.Plan(result.routes[::-1]), "total-time").value > 6


def test_the_model_shares_routes_among_scenarios_and_can_be_extended():
    model = models.extensive_model(two_roads())
    assert [probability for probability, _ in model.scenarios] == [0.5, 0.5]
    assert models.solve(model).value == pytest.approx(2)
    [chosen] = [number for number, units in model.units.items() if units.value]
    model.closed = pyo.Constraint(expr=model.units[chosen] == 0)
    assert models.solve(model).value == pytest.approx(3)
    assert models.plan_from(model).routes == (model.routes[1 - chosen],)


@pytest.mark.parametrize("objective", ["total-time", "makespan", "safety"])
def test_every_component_is_documented(objective):
    model = models.extensive_model(held_up(), objective)
    assert all(part.doc for part in model.component_objects((pyo.Var, pyo.Constraint, pyo.Objective)))


def test_makespan_is_proved_without_a_deadline():
    result = stvopt.flow(two_roads().replace(deadline=None), "makespan", method="exact")
    assert (result.status, result.value) == ("optimal", 2)


def test_close_and_tiny_chances_are_told_apart():
    for good, bad in ((0.999999, 0.99999), (2e-12, 1e-12)):
        roads = [("st", {1: chance, 30: 1 - chance}, 1) for chance in (bad, good, good)]
        result = stvopt.flow(network(roads, 2), "safety", method="exact")
        assert (result.status, result.value) == ("optimal", pytest.approx(good, rel=1e-9, abs=0))


def test_a_limit_leaves_a_plan_and_a_bound_but_no_claim(monkeypatch):
    instance = stvopt.read("noisy-four-node")
    hurried = stvopt.flow(instance, "total-time", method="exact", time_limit=0)

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(highs, "solve", interrupt)
    interrupted = stvopt.flow(instance, "total-time", method="exact")
    for result, stopped in ((hurried, "time-limit"), (interrupted, "interrupted")):
        assert (result.status, result.stopped) == ("feasible", stopped)
        assert result.bound < 21.988 < result.value


def test_a_large_instance_gets_a_plan_a_bound_and_words_on_the_cost():
    large = stvopt.generate("noisy", n=25, steps=60, everywhere=True)
    result = stvopt.flow(large, "total-time", method="exact", time_limit=0.3)
    assert (result.status, result.stopped, result.proof) == ("feasible", "size-limit", "certificate")
    assert result.bound < result.value
    assert "cells within reach" in result.reason
    with pytest.raises(stvopt.SizeLimitError), stvopt.cell_limit(1000):
        stvopt.flow(large, "total-time", method="exact")
    with pytest.raises(stvopt.SizeLimitError, match="more than 5 routes"):
        models.extensive_model(large, max_routes=5)
