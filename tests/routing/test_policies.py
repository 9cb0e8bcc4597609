"""Anyone's policy: its faults, its files and its verdict."""

import json

import pytest

import stvopt
from stvopt import Builder, FixedPath, InputError, Policy, hyperpath, instances, read_policy, route, verify
from tests.routing.oracle import Oracle, quiet, tiny_routing

pytestmark = quiet
FIVE = stvopt.read("five-node")
VIA_THREE = Policy(5, [(1, 0, "1-2"), (2, 0, "2-3"), (3, 0, "3-5"), (4, 0, "4-5")])


@pytest.mark.parametrize("seed", range(12))
def test_evaluation_equals_the_oracle_on_arbitrary_policies(seed):
    instance = tiny_routing(seed, nodes=4, extra_arcs=5, steps=2)
    oracle = Oracle(instance)
    for choice in list(oracle.policies((3, 0)))[:12]:
        rules = [(instance.nodes[node], step, instance.arcs[arc]) for (node, step), arc in choice.items()]
        trip, means = hyperpath(instance, Policy(0, rules), 3), oracle.worth(choice, (3, 0))
        assert {violation.kind for violation in trip.violations} == ({"loop"} if means is None else set())
        assert list(trip.values.values()) == pytest.approx([] if means is None else means)


@pytest.mark.parametrize(
    ("rules", "kind", "node", "step"),
    [
        ([("a", 0, "a-b"), ("b", 2, "b-t")], "no-rule", "b", 1),
        ([("a", 0, "a-x")], "unknown-arc", "a", 0),
        ([("a", 0, "b-t")], "wrong-arc", "a", 0),
        ([("a", 0, "a-zone"), ("zone", 0, "zone-t")], "closed-node", "a", 0),
        ([("a", 0, "a-b"), ("b", 0, "b-t"), ("b", 2, "b-b")], "loop", "b", 2),
    ],
)
def test_each_fault_is_named(rules, kind, node, step):
    builder = Builder().add_node("zone", through=False).add_arc("a", "b", {1: 0.5, 2: 0.5})
    instance = (
        builder.add_arc("b", "t", 1)
        .add_arc("b", "b", 1)
        .add_arc("a", "zone", 1)
        .add_arc("zone", "t", 1)
        .build()
    )
    verdict = verify(instance, Policy("t", rules), origin="a")
    assert [(fault.kind, fault.node, fault.step) for fault in verdict.violations] == [(kind, node, step)]
    assert (verdict.valid, verdict.optimal, verdict.value) == (False, False, None)
    with pytest.raises(InputError, match="may never reach"):
        hyperpath(instance, Policy("t", rules), "a").simulate()


def test_a_rule_holds_until_the_next():
    policy = Policy("t", [("a", 5, "late"), ("a", 2, "early"), ("a", 3, "early")])
    assert [policy.next_arc("a", step) for step in (1, 2, 4, 5, 99)] == [
        None,
        "early",
        "early",
        "late",
        "late",
    ]
    assert policy.rules == [("a", 2, "early"), ("a", 5, "late")]
    with pytest.raises(InputError, match="two arcs at step 0"):
        Policy("t", [("a", 0, "x"), ("a", 0, "y")])


def test_arrivals_run_on_past_the_last_step():
    trip = hyperpath(FIVE, FixedPath(["1-3", "3-5"]), step=40)
    assert trip.arrivals == pytest.approx({47: 0.8, 48: 0.2})
    assert [trip.chance_by(step) for step in (46, 47, 48)] == pytest.approx([0, 0.8, 1])


def test_paths_that_cannot_be_followed():
    assert hyperpath(FIVE, FixedPath(["1-2", "3-5"])).violations[0].kind == "wrong-arc"
    with pytest.raises(InputError, match="no arc runs from node '1' to node '5'"):
        FixedPath.through(FIVE, [1, 5])
    with pytest.raises(InputError, match="B, C, D all run"):
        FixedPath.through(stvopt.read("three-node"), [1, 2, 3])


def test_the_gap_to_the_optimum():
    verdict = verify(FIVE, VIA_THREE, origin=1, weights={"time": 0.5, "cost": 0.5})
    assert (verdict.value, verdict.optimum, verdict.gap) == pytest.approx((9.88, 8.32, 9.88 / 8.32 - 1))
    assert not verdict.optimal


def test_without_an_origin_the_worst_cell_is_shown():
    verdict, best = verify(FIVE, VIA_THREE), route(FIVE)
    gaps = {
        (row["node"], row["step"]): hyperpath(FIVE, VIA_THREE, row["node"], row["step"]).values["time"]
        / row["disutility"]
        - 1
        for row in best.to_records()
        if row["arc"]
    }
    assert (verdict.cells, verdict.gap) == (25, pytest.approx(max(gaps.values())))
    assert (verdict.origin, verdict.step) == max(gaps, key=gaps.get)


def test_the_front_point_that_dominates():
    verdict = verify(FIVE, FixedPath.through(FIVE, "1235"))
    assert verdict.dominated_by.values == pytest.approx({"time": 6.44, "cost": 10.2})
    assert hyperpath(FIVE, verdict.dominated_by.policy).values == pytest.approx(verdict.dominated_by.values)
    assert verdict.least == pytest.approx({"time": 3.2, "cost": 10.024})
    assert verify(FIVE, FixedPath.through(FIVE, "125")).optimal
    unfinished = verify(FIVE, FixedPath.through(FIVE, "125"), time_limit=0)
    assert (unfinished.optimal, unfinished.summary()["optimal"]) == (False, "not proved")


def test_a_one_choice_optimum_can_be_dominated_by_a_strategy():
    instance = stvopt.read("merging-histories")
    middle = route(instance, origin="o", method="exact-front").label(point=1)
    assert verify(instance, middle.policy, origin="o").dominated_by.values == {"time": 6, "cost": 2}


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_policies_survive_a_file(tmp_path, suffix):
    instance, path = instances.routing(9, 6, 3, 2), tmp_path / f"policy.{suffix}"
    result = route(instance, method="apps")
    for item, criterion in ((result, "c1"), (result.policy("c1"), None)):
        stvopt.write(item, path)
        assert read_policy(path, target=0, criterion=criterion) == result.policy("c1")


@pytest.mark.parametrize("method", ["aps", "exact-front"])
def test_every_point_of_a_saved_front_is_worth_its_label(tmp_path, method):
    result = route(FIVE, origin=1, step=0, method=method)
    stvopt.write(result, tmp_path / "front.json")
    for point, label in enumerate(result.labels()):
        stvopt.write(label.policy, tmp_path / "one.json")
        for loaded in (read_policy(tmp_path / "front.json", point=point), read_policy(tmp_path / "one.json")):
            assert hyperpath(FIVE, loaded, 1).values == pytest.approx(label.values)
    cheapest = read_policy(tmp_path / "front.json", criterion="cost")
    assert hyperpath(FIVE, cheapest, 1).values["cost"] == pytest.approx(10.024)


def test_a_strategy_does_not_guess_at_a_travel_time_that_it_never_met():
    instance = stvopt.read("three-node")
    strategy = route(instance, method="aps").label(1, point=0).policy
    document = stvopt.to_dict(instance)
    document["arcs"][0]["time"] = 3
    assert hyperpath(stvopt.from_dict(document), strategy).violations[0].kind == "no-rule"


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ({"format": "stvopt-policy/2", "path": ["a"]}, "newer"),
        ({}, "exactly one of"),
        ({"path": []}, "empty"),
        ({"rules": []}, "no target"),
        ({"target": 5, "rules": [{"node": 1}]}, "rule 1"),
        ({"target": 5, "rules": [{"node": 1, "step": 0.5, "arc": "a"}]}, "whole number"),
        ({"target": 5, "rules": [{"node": 1, "step": 10**9, "arc": "a"}]}, "--max-cells"),
        ({"target": 5, "choices": [["a", [], [1]]]}, "only 1"),
        ({"target": 5, "choices": [["a", [2, 1], [0, 0]]]}, "rising order"),
        ({"target": 5, "start": 3, "choices": [[None, [], []]]}, "the start is 3"),
    ],
)
def test_bad_files(tmp_path, contents, message):
    (tmp_path / "bad.json").write_text(json.dumps({"format": "stvopt-policy/1"} | contents))
    with pytest.raises(InputError, match=rf"bad\.json.*{message}"):
        read_policy(tmp_path / "bad.json")
