"""The built-in check of linear flows, beside the rational checker and the oracles."""

import math
from dataclasses import replace

import numpy as np
import pytest

import stvopt
from stvopt import Builder, Plan, Route
from stvopt.checker.verdicts import FORMAT
from stvopt.models.backend import highs
from stvopt.problems.objectives import objective_of
from stvopt.proofs.flows import Charges, least_cost, least_makespan, unsaved
from stvopt.results.gaps import beyond_bound
from stvopt.runtime.stops import SOLVER_ERROR
from tests.differential import kinds


def any_charges(instance, rng, size):
    usable = ~instance.is_sink[instance.tails] & (instance.through | instance.is_sink)[instance.heads]
    arcs, nodes = rng.permutation(np.flatnonzero(usable))[:3], rng.permutation(len(instance.nodes))[:2]
    cells = arcs, rng.integers(0, 4, len(arcs)), size * rng.random(len(arcs))
    waits = nodes, rng.integers(0, 4, 2), size * rng.random(2)
    shelters = size * rng.random(len(instance.nodes)) * (instance.shelter_limits < np.inf)
    return Charges(int(rng.integers(-1, 9)), *cells, *waits, shelters)


@pytest.mark.parametrize("kind", ["linear", "crowd"])
def test_any_charges_give_a_true_bound_and_both_checks_agree(kind):
    rng = np.random.default_rng(0)
    for seed in range(40):
        case = kinds.drawn(kind, seed)
        instance = stvopt.from_dict(case.network.document)
        objective, charges = objective_of(instance, case.objective), any_charges(instance, rng, 1.5)
        if left := unsaved(instance, objective, charges, any_deadline=seed % 2 == 1).witness:
            assert case.best is None
            assert stvopt.check(instance, {"format": FORMAT, **left.to_dict()}).infeasible
        if objective.maximised or case.best is None:
            continue
        proved = (
            least_makespan(instance, charges) if objective.worst else least_cost(instance, objective, charges)
        )
        rational = stvopt.check(instance, {"format": FORMAT, **proved.witness.to_dict()}).bound
        assert proved.bound <= case.best
        assert rational <= case.best
        assert not proved.bound or rational == pytest.approx(proved.bound, rel=1e-9, abs=0)


def test_it_stays_tight_when_a_billion_units_cancel():
    # All but one unit go nearly free; the charges come to 1e21, and the bound to 1e12.
    builder = Builder().add_arc("s", "t", 1, 10**9 - 1, criteria={"cost": 1e-12})
    builder.add_arc("s", "t", 1, criteria={"cost": 1e12 + 0.1}).add_supply("s", 10**9).add_sink("t")
    instance = builder.build(deadline=1)
    charges = Charges(1, np.array([0]), np.array([0]), np.array([1e12 + 0.1]))
    assert least_cost(instance, objective_of(instance, "cost"), charges).bound == pytest.approx(
        1e12 + 0.101, rel=1e-15
    )


def test_integer_charges_count_to_their_last_bit():
    builder = (
        Builder().add_arc("s", "t", 1, 1, criteria={"cost": 0}).add_arc("s", "t", 1, criteria={"cost": 8.5})
    )
    instance = builder.add_supply("s", 2).add_sink("t").build(deadline=1)
    charges = Charges(1, np.array([0]), np.array([0]), np.array([2**62 - 1]), exponent=-59)
    proved = least_cost(instance, objective_of(instance, "cost"), charges)
    assert proved.witness.to_dict()["cells"] == [["s-t", 0, f"{2**62 - 1}/{2**59}"]]
    assert stvopt.check(instance, {"format": FORMAT, **proved.witness.to_dict()}).bound == math.nextafter(
        8, 0
    )


@pytest.mark.parametrize("objective", ["cost", "makespan"])
def test_a_failure_of_highs_keeps_a_plan_and_a_bound(monkeypatch, objective):
    monkeypatch.setattr(highs, "solve", lambda *_, **__: highs.Solution("no-solution", stopped=SOLVER_ERROR))
    instance = stvopt.read("min-cost")
    result = stvopt.flow(instance, objective, method="exact")
    assert (result.status, result.proof) == ("optimal", "certificate")
    assert result.details == {"plan_from": "native", "highs": SOLVER_ERROR}
    assert result.value == stvopt.evaluate(instance, result.plan, objective).value


@pytest.mark.parametrize("kind", ["linear", "crowd"])
def test_the_models_need_no_help_from_the_native_method(kind):
    for seed in range(20):
        case = kinds.drawn(kind, seed)
        result = stvopt.flow(stvopt.from_dict(case.network.document), case.objective, method="exact")
        assert (result.status, result.details) == ("infeasible" if case.best is None else "optimal", {})


def test_an_estimate_beyond_its_bound_is_explained(monkeypatch):
    assert beyond_bound(3.0, 0.5, 2.0, maximised=False) is None
    result = stvopt.FlowResult(
        status="feasible", objective="expected-flow", method="nga", value=3, stderr=0.5, bound=2
    )
    assert "2 standard errors above the bound" in str(result)

    instance = (
        Builder().add_arc("s", "t", {1: 0.5, 3: 0.5}).add_supply("s", 1).add_sink("t").build(deadline=5)
    )
    plan = Plan([Route("s", 0, 1, ["s-t"])])
    lucky = replace(stvopt.evaluate(instance, plan, "total-time"), value=1.9, stderr=0.1, samples=9)
    for module in ("verification.plans", "experiments.comparison_runs"):
        monkeypatch.setattr(f"stvopt.{module}.evaluate", lambda *_, **__: lucky)
    [run] = stvopt.compare(instance, lambda _: plan, "total-time").runs
    for judged in (run, stvopt.verify(instance, plan, "total-time")):
        assert "1 standard errors below the bound" in judged.note
        assert judged.proof in ("certificate", "solver")
