from pathlib import Path

import pytest

import stvopt
from stvopt import Builder, Route
from tests.tiny import tiny_flow

SCHOOL = Path(__file__).parents[1] / "io" / "faults" / "school"
EVERYONE = [Route("a", 0, 4, ["a-b", "b-c"])]


def funnel(hall=None, door=1, **task):
    builder = Builder().add_arc("a", "b", 1, capacity=4).add_arc("b", "c", 1, capacity=door)
    return builder.add_node("b", capacity=hall).add_supply("a", 4).add_sink("c").build(**task)


def test_the_bound_holds_for_plans_that_queue_where_none_may_wait():
    refused = stvopt.verify(funnel(), EVERYONE, "makespan")
    assert not refused.valid
    assert "--queue" in refused.note
    verdict = stvopt.verify(funnel(), EVERYONE, "makespan", queue=True)
    assert (verdict.optimal, verdict.value, verdict.queued) == (True, 5, 3)
    assert [route.depart for route in verdict.plan] == [(0, 1), (0, 2), (0, 3), (0, 4)]


@pytest.mark.parametrize(
    ("instance", "plan", "kind"),
    [
        (funnel(deadline=4), EVERYONE, "deadline"),
        (funnel(hall=2), EVERYONE, "node-capacity"),
        (funnel(door=[(0, 1), (3, 0)]), EVERYONE, "capacity"),
        (funnel(waiting="source"), [Route("a", 0, 4, ["a-b", "b-c"], [0, 2])], "waiting"),
        (funnel(), [Route("a", 0, 3, ["a-b", "b-c"])], "supply"),
        (funnel(), [Route("a", 0, 4, ["b-c"])], "route"),
    ],
)
def test_a_queue_excuses_nothing_else(instance, plan, kind):
    assert {v.kind for v in stvopt.verify(instance, plan, "makespan", queue=True).violations} == {kind}


def test_the_timetable_has_the_value_that_the_evaluator_gives_the_queues():
    queued = 0
    for seed in range(30):
        instance = tiny_flow(seed, random_capacity=False, deadline=12, units=7, times=(0, 1, 2))
        unlimited = instance.replace(capacity=stvopt.Attribute.constant([99] * len(instance.arcs)))
        if (plan := stvopt.flow(unlimited, "cost").plan) is None:
            continue
        for objective in ("total-time", "cost"):
            if (verdict := stvopt.verify(instance, plan, objective, queue=True)).valid:
                assert verdict.value == pytest.approx(stvopt.evaluate(instance, plan, objective).value)
                assert stvopt.evaluate(instance.replace(waiting="anywhere"), verdict.plan, objective).valid
                queued += verdict.queued > 0
    assert queued > 10


def test_on_a_random_network_units_queue_already_or_cannot():
    instance, plan = funnel(door=[(0, {2: 0.5, 4: 0.5}), (2, 4)], deadline=4), EVERYONE
    assert stvopt.verify(instance, plan, "total-time", queue=True, time_limit=0).value == 9
    with pytest.raises(stvopt.InputError, match="--queue with safety needs a fixed"):
        stvopt.verify(instance, plan, "safety", queue=True)


def test_the_school_drill_is_valid_once_people_queue(cli):
    command = ["verify", SCHOOL / "arcs.csv", Path(__file__).with_name("drill.csv"), "--undirected", "--json"]
    command += ["--node-table", SCHOOL / "nodes.csv", "--default-speed", "1.2m/s", "--round-times", "up"]
    command += ["--objective", "makespan", "--waiting", "anywhere"]
    plain, record = cli(*command).json, cli(*command, "--queue").json
    assert (plain["valid"], record["valid"], record["optimum"]) == (False, True, 104)
    assert record["gap"] == pytest.approx(plain["value"] / 104 - 1)
