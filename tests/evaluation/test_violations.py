import math

import pytest

import stvopt
from stvopt import Builder, Plan, Route


@pytest.fixture
def corridor():
    builder = Builder()
    builder.add_node("zone", through=False)
    builder.add_arc("a", "b", id="ab", time=1, capacity={1: 0.25, 2: 0.75})
    builder.add_arc("b", "exit", id="out", time=2, capacity=2)
    builder.add_arc("a", "zone", id="az", time=1)
    builder.add_arc("zone", "exit", id="zx", time=1)
    builder.add_arc("exit", "b", id="back", time=1)
    builder.add_supply("a", 2)
    builder.add_sink("exit")
    return builder.build(deadline=4)


def test_queue():
    instance, plan = stvopt.read("queue"), stvopt.read_plan("queue.plan")
    worth = stvopt.evaluate(instance, plan, "total-time")
    assert worth.value == 22
    assert [(v.kind, v.arc, v.step, v.load, v.limit) for v in worth.violations] == [
        ("capacity", "2", 2, 4, 2)
    ]
    assert stvopt.evaluate(instance, plan, "expected-flow").value == 2


@pytest.mark.parametrize(
    ("route", "kinds", "value"),
    [
        (Route("a", 0, 2, ["ab", "out"]), [], 0.75),
        (Route("a", 0, 2, ["ab", "out"], [0, 1]), [], 0.75),
        (Route("a", 0, 2, ["ab", "out", "back"]), [], 0.75),
        (Route("a", 0, 1, ["ab", "out"]), ["supply"], 1),
        (Route("a", 0, 3, ["ab", "out"]), ["supply", "capacity", "capacity"], 0),
        (Route("a", 1, 2, ["ab", "out"]), ["supply", "supply"], 0.75),
        (Route("a", 0, 2, ["ab", "out"], [1, 2]), ["waiting"], 0.75),
        (Route("a", 0, 2, ["ab", "out"], [0, 3]), ["waiting", "deadline"], 0.75),
        (Route("a", 0, 2, ["az", "zx"]), ["through"], 1),
        (Route("a", 0, 2, ["ab"]), ["route"], None),
        (Route("a", 0, 2, ["ab", "zx"]), ["route"], None),
        (Route("a", 0, 2, ["ab", "nowhere"]), ["route"], None),
        (Route("nobody", 0, 2, []), ["supply", "supply", "route"], None),
    ],
)
def test_every_violation_is_listed(corridor, route, kinds, value):
    worth = stvopt.evaluate(corridor, Plan([route]), "safety")
    assert [violation.kind for violation in worth.violations] == kinds
    assert worth.value == value


@pytest.mark.parametrize(
    ("waiting", "valid"), [("none", [False, False]), ("source", [True, False]), ("anywhere", [True, True])]
)
def test_waiting_rules(corridor, waiting, valid):
    plans = [Plan([Route("a", 0, 2, ["ab", "out"], depart)]) for depart in ([1, 2], [0, 2])]
    assert [stvopt.evaluate(corridor.replace(waiting=waiting), plan).valid for plan in plans] == valid


def test_an_empty_route_does_not_count_toward_safety(corridor):
    plan = Plan([Route("a", 0, 2, ["az", "zx"]), Route("a", 0, 0, ["ab", "out"], [0, 9])])
    assert stvopt.evaluate(corridor.replace(through=[True] * 4), plan).to_dict()["valid"]


def test_lateness_and_queues_are_priced_when_something_is_random(corridor):
    worth = stvopt.evaluate(
        corridor.replace(deadline=3), Plan([Route("a", 0, 2, ["ab", "out"])]), "total-time"
    )
    assert worth.valid
    assert worth.value == 6 + 0.25


def test_small_risks_keep_their_digits():
    builder = Builder()
    builder.add_arc("a", "b", id="x", time=1, capacity={0: 1e-14, 10**8: 1 - 1e-14})
    builder.add_supply("a", 10**8)
    builder.add_sink("b")
    worth = stvopt.evaluate(builder.build(deadline=1), Plan([Route("a", 0, 10**8, ["x"])]), "total-risk")
    assert math.isclose(worth.value, 1e-6, rel_tol=1e-12)
