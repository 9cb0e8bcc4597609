import math
import random

import pytest

import stvopt
from stvopt import Builder
from stvopt.evaluation.plans.cells import Cells
from stvopt.models.textbook import flow_model
from stvopt.verification.conservation import Balance
from tests.workbench.cases import awkward, flows_of


def corridor(waiting="none", hall=None, shelter=None):
    builder = Builder().add_arc("a", "b", 1, capacity=2).add_arc("b", "c", 1, capacity=2).add_arc("c", "a", 1)
    builder.add_node("b", capacity=hall).add_node("c", capacity=shelter)
    return builder.add_supply("a", 2).add_sink("c").build(deadline=4, waiting=waiting)


@pytest.mark.parametrize("objective", ["total-time", "makespan", "cost", "total-risk"])
def test_the_noisy_flows_of_an_optimal_plan_are_optimal(objective):
    solved = 0
    for seed in range(12):
        instance, rng = awkward(seed, random_capacity=objective == "total-risk"), random.Random(seed)
        if (best := stvopt.flow(instance, objective)).plan is not None:
            flows = flows_of(instance, best.plan)
            noisy = {(instance.arcs[0], 6): -1e-8} | {
                c: x + rng.uniform(-1e-7, 1e-7) for c, x in flows.items()
            }
            verdict = stvopt.verify(instance, noisy, objective)
            assert (verdict.optimal, verdict.fractional) == (True, False)
            assert verdict.value == pytest.approx(best.value)
            assert flows_of(instance, verdict.plan) == flows
            solved += 1
    assert solved > 3


def test_changed_flows_are_valid_just_if_a_linear_program_accepts_them():
    verdicts = []
    for seed in range(24):
        instance, rng = awkward(seed), random.Random(seed)
        freer = instance.replace(waiting="anywhere", node_capacity=[])
        if (plan := stvopt.flow(freer, rng.choice(["cost", "total-time"])).plan) is None:
            continue
        flows, model = flows_of(instance, plan), flow_model(instance)
        for cell in model.cells:
            model.flow[cell].bounds = (flows.get(cell, 0),) * 2
        balance = Balance(Cells(instance), {(instance.arc_index(a), t): x for (a, t), x in flows.items()})
        verdicts.append(not balance.violations)
        assert verdicts[-1] == (stvopt.models.solve(model).status == "optimal")
    assert set(verdicts) == {True, False}


def test_a_mixture_of_plans_has_the_mixture_of_their_values():
    fractional = 0
    for seed in range(25):
        instance = awkward(seed)
        plans = [stvopt.flow(instance, objective).plan for objective in ("cost", "total-time")]
        if plans[0] is None or (one := flows_of(instance, plans[0])) == (two := flows_of(instance, plans[1])):
            continue
        mixed = {cell: round(one.get(cell, 0) / 7 + two.get(cell, 0) * 6 / 7, 6) for cell in one | two}
        for objective in ("cost", "total-time"):
            verdict = stvopt.verify(instance, mixed, objective)
            first, second = (stvopt.evaluate(instance, plan, objective).value for plan in plans)
            assert (verdict.valid, verdict.fractional, verdict.optimal) == (True, True, False)
            assert verdict.value == pytest.approx(first / 7 + second * 6 / 7, abs=1e-4)
            assert verdict.gap is not None
            assert sum(route["units"] for route in verdict.routes) == pytest.approx(5, abs=1e-4)
        assert stvopt.verify(instance, mixed, "safety").value == 1
        fractional += 1
    assert fractional > 3


@pytest.mark.parametrize(
    ("instance", "flows", "expected"),
    [
        (corridor(), {("a-b", 0): 2, ("b-c", 1): 1}, [("conservation", "b", 1)]),
        (corridor(), {("a-b", 0): 2, ("b-c", 1): 2, ("b-c", 0): 0.5}, [("conservation", "b", 0)]),
        (corridor(), {("a-b", 1): 2, ("b-c", 2): 2}, [("waiting", "a", 0)]),
        (corridor("source"), {("a-b", 1): 2, ("b-c", 3): 2}, [("waiting", "b", 2)]),
        (corridor("anywhere"), {("a-b", 1): 2, ("b-c", 3): 2}, []),
        (corridor("anywhere", hall=1), {("a-b", 0): 2, ("b-c", 3): 2}, [("node-capacity", "b", 1)]),
        (corridor(shelter=1), {("a-b", 0): 2, ("b-c", 1): 2}, [("node-capacity", "c", 2)]),
        (corridor("source"), {("a-b", 3): 2, ("b-c", 4): 2}, [("deadline", "c", 5)]),
        (corridor(), {}, [("conservation", "a", 0)]),
        (corridor().replace(through=[1, 0, 1]), {("a-b", 0): 2, ("b-c", 1): 2}, [("through", "b", 1)]),
        (corridor().replace(sinks=("b", "c")), {("a-b", 0): 2, ("b-c", 1): 2}, [("conservation", "b", 1)]),
        (corridor().replace(supply=[("b", 0, 3)]), {("b-c", 0): 3}, [("capacity", "b-c", 0)]),
    ],
)
def test_a_violation_names_its_place_and_step(instance, flows, expected):
    for objective in ("total-time", "safety"):
        violations = stvopt.verify(instance, flows, objective).violations
        assert [(v.kind, v.node or v.arc, v.step) for v in violations] == expected
        assert all(f"{v.node or v.arc!r}" in v.message and f"step {v.step}" in v.message for v in violations)


def test_flow_round_a_cycle_is_paid_for():
    builder = Builder().add_arc("a", "z", 1, criteria={"cost": 1}).add_supply("a", 1).add_sink("z")
    builder.add_arc("a", "b", 0, criteria={"cost": 1}).add_arc("b", "a", 0, criteria={"cost": 1})
    flows = {("a-z", 0): 1, ("a-b", 0): 10**6, ("b-a", 0): 10**6}
    verdict = stvopt.verify(builder.build(deadline=2), flows, "cost")
    assert (verdict.valid, verdict.optimal, verdict.value) == (True, False, 2 * 10**6 + 1)
    assert "cycle" in verdict.note


@pytest.mark.parametrize("units", [2, 1])
def test_safety_names_its_split_which_spares_the_worst_route(units):
    builder = Builder().add_supply("a", units).add_sink("c")
    for tail, head in ("ab", "bc"):
        builder.add_arc(tail, head, 1, capacity={0: 0.5, 1: 0.5}, id=f"{tail}-risky")
        builder.add_arc(tail, head, 1, capacity=1, id=f"{tail}-safe")
    flows = {
        (f"{tail}-{kind}", step): units / 2 for step, tail in enumerate("ab") for kind in ("risky", "safe")
    }
    record = stvopt.verify(builder.build(deadline=2), flows, "safety").to_dict()
    assert (record["value"], record["fractional"]) == (0.5, units == 1)
    assert "least risk ahead" in record["split"]
    assert sorted(r["arcs"] for r in record["routes"]) == [["a-risky", "b-safe"], ["a-safe", "b-risky"]]
    risk = stvopt.verify(builder.build(deadline=2), flows, "total-risk").value
    assert risk == pytest.approx(units * math.log(2))


def test_noise_that_beats_the_bound_is_no_error():
    flows = {("a-b", 0): 1.5, ("b-c", 1): 1.5, ("a-b", 1): 0.499996, ("b-c", 2): 0.499996}
    verdict = stvopt.verify(corridor("source"), flows, "expected-flow")
    assert (verdict.valid, verdict.optimal) == (True, False)
    twins = (
        Builder().add_arc("a", "b", 1, id="x").add_arc("a", "b", 1, id="y").add_supply("a", 1).add_sink("b")
    )
    verdict = stvopt.verify(twins.build(deadline=1), {("x", 0): 0.5, ("y", 0): 0.499996}, "total-time")
    assert verdict.value < verdict.bound
    assert (verdict.valid, verdict.optimal, verdict.gap) == (True, False, 0)


def test_whole_flows_queue_where_capacities_are_random():
    door = Builder().add_arc("a", "b", 1, capacity=[(0, {1: 0.5, 2: 0.5}), (1, 2)]).add_supply("a", 2)
    instance = door.add_sink("b").build(deadline=3, waiting="source")
    assert stvopt.verify(instance, {("a-b", 0): 2}, "total-time").value == 2.5
    with pytest.raises(stvopt.InputError, match="fractional flows needs a fixed capacity"):
        stvopt.verify(instance, {("a-b", 0): 1.5, ("a-b", 1): 0.5}, "total-time")


@pytest.mark.parametrize(
    ("flows", "words"),
    [
        ({"a-b": 1}, "key"),
        ({("a-x", 0): 1}, "unknown arc"),
        ({("a-b", -1): 1}, "the step"),
        ({("a-b", 0): -1}, "from 0"),
        ({("a-b", 0): math.nan}, "from 0"),
        ({("a-b", 0): None}, "give a number"),
    ],
)
def test_bad_flows_are_refused(flows, words):
    with pytest.raises(stvopt.InputError, match=words):
        stvopt.verify(corridor(), flows, "total-time")


def test_random_times_are_refused():
    instance = (
        Builder().add_arc("a", "b", {1: 0.5, 2: 0.5}).add_supply("a", 1).add_sink("b").build(deadline=3)
    )
    with pytest.raises(stvopt.InputError, match="arc flows needs a fixed time"):
        stvopt.verify(instance, {("a-b", 0): 1}, "total-time")


def test_the_command_reads_a_table(cli, tmp_path):
    stvopt.write(corridor("source"), network := tmp_path / "network.json")
    (flows := tmp_path / "flows.csv").write_text("arc,step,flow\na-b,0,1.5\na-b,1,.5\nb-c,1,1.5\nb-c,2,.5\n")
    record = cli("verify", network, flows, "--objective", "total-time", "--json").json
    assert [record[key] for key in ("valid", "fractional", "value", "gap")] == [True, True, 4.5, 0.125]
    assert "leave out --queue" in cli("verify", network, flows, "--queue").err
