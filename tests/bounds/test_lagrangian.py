"""The Lagrangian bounds, their check and their certificate, against every plan of tiny instances."""

import itertools
import math
import random

import pytest

import stvopt
from stvopt.expansion.stochastic.problem import stochastic_problem
from stvopt.expansion.stochastic.route_space import Choice
from stvopt.methods.certificates import certificate_of
from stvopt.runtime.clock import Clock
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation
from tests.bounds.alone import bounds_alone
from tests.bounds.cases import in_a_row, network
from tests.bounds.plans import best_value, every_plan, small_cases
from tests.differential import tampering
from tests.differential.kinds import drawn


def by_name(instance, objective="total-time"):
    return {
        name: (checked, certificate) for name, _, checked, certificate in bounds_alone(instance, objective)
    }


def agree_and_hold(instance, objective, is_beaten):
    for name, own, checked, certificate in bounds_alone(instance, objective):
        rational = stvopt.check(instance, certificate).bound
        assert not is_beaten(checked), name
        assert not is_beaten(rational), name
        # Rounding costs a share of the largest price, which may dwarf the bound.
        largest = max([0, *(row[3] for row in certificate["cells"] + certificate["missed"])])
        near = pytest.approx(rational, rel=1e-9, abs=1e-11 * (1 + largest) * instance.total_units)
        assert checked == near, name
        assert own is None or own == near, name


@pytest.mark.parametrize("kind", ["random", "rare", "blocking", "random-crowd"])
def test_search_check_and_checker_agree_and_no_plan_beats_them(kind):
    for seed in range(8):
        case = drawn(kind, seed)
        agree_and_hold(
            stvopt.from_dict(case.network.document), case.objective, lambda b, c=case: c.beats(c.best, b)
        )


def test_feeders_hold_against_every_plan():
    gains = 0
    for seed in range(4):
        instance = in_a_row(seed)
        best = best_value(instance, every_plan(instance), "total-time")
        agree_and_hold(instance, "total-time", lambda bound, best=best: bound > best)
        found = by_name(instance)
        gains += found["feeders"][0] > found["ascent"][0] + 1e-3
    assert gains >= 1


@pytest.mark.parametrize("objective", ["total-time", "makespan", "cost", "safety"])
def test_a_routes_floor_holds_for_every_plan_that_has_it(objective):
    for instance, plans in small_cases("none", 3, most_plans=200):
        problem = stochastic_problem(instance, objective)
        relaxation, entries = LagrangianRelaxation(problem), [entry[:2] for entry in instance.supply]
        relaxation.ascend(Clock())
        for plan in plans:
            cost = problem.cost(stvopt.evaluate(instance, plan, objective).value)
            for route in plan:
                arcs = tuple(map(instance.arc_index, route.arcs))
                choice = Choice(entries.index((route.source, route.release)), arcs, (0,) * len(arcs))
                assert relaxation.floor_with(choice) <= cost + 1e-9


def test_the_last_unit_in_plan_order_is_blocked_for_sure():
    """Only half of the two units are blocked at the door, but one route's unit always is."""
    arcs = [
        ("sm", 1, 1),
        ("mt", [(0, 1), (2, 8)], 2),
        ("mt", [(0, 8), (2, 1)], 2),
        ("st", {4: 0.5, 5: 0.5}, 2),
    ]
    instance = network(arcs, 2, deadline=9)
    relaxation = LagrangianRelaxation(stochastic_problem(instance, "makespan"))
    assert relaxation.floor_with(Choice(0, (0, 2), (0, 0))) == 3
    result = stvopt.flow(instance, "makespan")
    assert (result.status, result.value) == ("optimal", 3)


def test_a_unit_cannot_be_blocked_by_others_that_are_never_there():
    builder = stvopt.Builder()
    builder.add_arc("s", "t", time=[(0, 9), (1, {1: 0.5, 2: 0.5})], capacity=1)
    instance = builder.add_supply("s", 1).add_supply("s", 1, step=5).add_sink("t").build(deadline=12)
    found = by_name(instance)
    assert found["no multipliers"][0] == pytest.approx(2.5 + 1.5)
    assert found["ascent"][0] == pytest.approx(9 + 1.5, rel=0.01)


def test_a_unit_that_comes_back_in_no_time_knows_the_draw():
    """A policy that took each try as a new draw would circle until it drew the time that it likes."""
    arcs = [("sa", {0: 0.5, 2: 0.5}, 1), ("as", 0, 1), ("at", [(0, 6), (2, 1)], 1)]
    instance = network(arcs, 1, deadline=8)
    agree_and_hold(instance, "total-time", lambda bound: bound > 0.5 * 6 + 0.5 * 3)


def test_an_arc_can_be_entered_in_the_deadlines_own_step():
    instance = network([("sa", {1: 0.5, 2: 0.5}, 1), ("at", {0: 0.5, 1: 0.5}, 1)], 1, deadline=2)
    assert by_name(instance, "expected-flow")["no multipliers"][0] == pytest.approx(0.75)


def test_the_makespan_is_at_least_that_of_the_best_state():
    found = by_name(network([("st", 1, {0: 0.001, 2: 0.999})], 20), "makespan")
    assert found["ascent"][0] < 6
    assert found["best state"][0] == pytest.approx(10)


def test_changed_certificates_and_easier_instances_prove_nothing_false():
    rng, outcomes = random.Random(0), set()
    for seed in range(4):
        instance = in_a_row(seed)
        certificate, best = (
            by_name(instance)["feeders"][1],
            best_value(instance, every_plan(instance), "total-time"),
        )
        for _ in range(40):
            try:
                found = stvopt.check(instance, tampering.changed(rng, certificate))
            except stvopt.InputError:
                outcomes.add("damaged")
                continue
            outcomes.add(found.valid)
            assert not found.infeasible
            assert not found.valid or found.objective != "total-time" or found.bound <= best
        easier = in_a_row(seed, wider=1)
        assert stvopt.check(easier, certificate).bound <= best_value(easier, every_plan(easier), "total-time")
    assert outcomes == {"damaged", True, False}


def test_dues_cannot_be_had_without_their_subsidy():
    instance = network([("st", {1: 0.5, 2: 0.5}, 1)], 2)
    cells = [[instance.arcs[0], step, 1, 0, [due]] for step, due in itertools.product(range(3), [1, 100])]
    certificate = by_name(instance)["no multipliers"][1] | {"cells": cells}
    assert stvopt.check(instance, certificate).bound <= 1.5 + 2.5


def test_a_feeder_whose_least_time_changes_is_refused():
    instance = network([("sa", [(0, 3), (1, {1: 0.5, 2: 0.5})], 1), ("at", 1, 1)], 2)
    certificate = by_name(instance)["no multipliers"][1] | {"feeders": [instance.arcs[0]]}
    assert "cannot be a feeder" in stvopt.check(instance, certificate).reason


def test_bound_writes_a_certificate_of_its_proved_bound(cli, tmp_path):
    stvopt.write(network([("st", {1: 0.5, 5: 0.5}, 1), ("st", 2, 1)], 1), tmp_path / "roads.json")
    run = cli("bound", tmp_path / "roads.json", "--certificate", tmp_path / "proof.json", "--json")
    assert (run.json["proof"], run.json["proved_bound"]) == ("certificate", pytest.approx(2))
    assert cli("check", tmp_path / "roads.json", tmp_path / "proof.json", "--json").json["bound"] == 2


def test_a_billion_units_keep_the_bound_below_the_plan():
    instance = network([("st", {1: 1 - 1e-9, 3: 1e-9}, 4 * 10**8)], 10**9)
    result = stvopt.flow(instance, "total-time", time_limit=1)
    truth = 1.8e9 + 2
    assert math.isclose(result.value, truth, rel_tol=1e-12)
    assert truth * (1 - 1e-6) < stvopt.check(instance, certificate_of(result, instance)).bound <= truth + 1e-6
