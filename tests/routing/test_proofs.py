"""What ``optimal`` rests on: certificates, extreme numbers, and a solver that fails or lies."""

import copy
import random
from fractions import Fraction

import numpy as np
import pytest

import stvopt
from stvopt import InputError, InputWarning, instances, route
from stvopt.methods.certificates import certificate_of, check
from stvopt.models.backend import highs
from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import Aim
from stvopt.proofs.routing import checked
from stvopt.runtime.clock import Clock
from stvopt.solvers.routing import certified
from tests.routing.oracle import (
    Oracle,
    assert_same_points,
    front,
    network,
    points_of,
    quiet,
    some_weights,
    tiny_routing,
)

pytestmark = quiet
FIVE = stvopt.read("five-node")
WEIGHTS = {"time": 0.5, "cost": 0.5}


def extreme(seed):
    """Cycles of short and free arcs, with criteria from 1e-12 to 1e12 and chances from 1e-9 to 1 - 1e-9."""
    rng = random.Random(seed)

    def time():
        rare, (low, high) = rng.choice([1e-9, 1e-5, 0.5, 1 - 1e-9]), sorted(rng.sample([0, 0.5, 1, 2], 2))
        return rng.choice([0, {low: rare, high: 1 - rare}, {0: 1 - rare, 1: rare}])

    def cost():
        return rng.choice([0, 0, 1, 1 + 1e-7, 3]) * rng.choice([1e-12, 1, 1, 1e12])

    ends = [("a", "b"), ("b", "c"), ("c", "t"), *((rng.choice("abc"), rng.choice("abct")) for _ in range(5))]
    return network(*((*pair, [(0, time()), (1, time())], [(s, cost()) for s in range(3)]) for pair in ends))


def proved(instance, result):
    verdict = check(instance, certificate_of(result, instance))
    assert verdict.valid, verdict.reason
    return verdict.bound


@pytest.mark.parametrize("seed", range(60))
def test_a_certificate_proves_the_label_and_the_policy_attains_it(seed):
    instance, origin = (tiny_routing(seed), 4) if seed < 15 else (extreme(seed), "a")
    weights = some_weights(instance, seed) if seed < 15 else {"cost": 1}
    result = route(instance, origin=origin, step=0, weights=weights)
    assert result.proof == "certificate"
    if result.status == "infeasible":
        assert proved(instance, result) is None
        return
    value = result.label().disutility
    assert value * (1 - 1e-9) <= proved(instance, result) <= value * (1 + 1e-12)
    assert stvopt.verify(instance, result).value == pytest.approx(value, rel=1e-11, abs=0)
    best = route(instance, origin=origin, step=0, method="on-time", by=1)
    chance = best._labels.value[0][instance.node_index(origin), 0]
    assert chance * (1 - 1e-12) <= proved(instance, best) <= chance * (1 + 1e-9)


def test_a_gain_that_one_lap_hides_in_the_last_digit_is_found(monkeypatch):
    rarely = {0: 1 - 1e-9, 1: 1e-9}
    instance = network(("a", "b", rarely, 0), ("b", "a", 0, 0), ("a", "t", 1, [(0, 1), (1, 1 - 1e-8)]))
    result = route(instance, origin="a", weights={"cost": 1})
    assert (result.status, result.label().arc) == ("optimal", "a-b")
    assert result.label().value == pytest.approx(1 - 1e-8, rel=1e-14)
    monkeypatch.setattr(certified, "_MOST_RATIONAL_CELLS", 0)
    unproved = route(instance, origin="a", weights={"cost": 1})
    assert (unproved.status, unproved.proof, unproved.stopped) == ("feasible", None, "number-range")


def test_a_rare_short_time_keeps_its_digits():
    instance = network(("a", "b", {0: 1e-12, 1: 1 - 1e-12}, 0), ("b", "t", 1, [(0, 1e12), (1, 0)]))
    assert route(instance, weights={"cost": 1}).label("a").value == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("factor", [1 + 1e-8, 1 - 1e-8])
def test_the_built_in_check_notices_any_wrong_label(factor):
    instance = instances.routing(8, 4, 3, 2, fractional=True)
    problem, aim = RoutingProblem.of(instance, 0), Aim.weighted({"time": 1.0, "c1": 2.0})
    value, choice, witness = certified.optimum(problem, aim, Clock())
    assert witness is not None
    for cell in zip(*np.nonzero(value), strict=True):
        wrong = value.copy()
        wrong[cell] *= factor
        assert checked(problem, aim, wrong, choice, Clock()) is None


@pytest.mark.parametrize("seed", range(12))
def test_a_changed_certificate_or_an_easier_instance_proves_no_false_bound(seed):
    rng, easier = random.Random(seed), tiny_routing(seed, nodes=4, extra_arcs=4, outcomes=2)
    instance = easier.replace(through=np.arange(len(easier.nodes)) != 2)
    true = certificate_of(route(instance, origin=3, step=0, weights={"time": 1, "c1": 1}), instance)
    for checked_on in (instance, easier, tiny_routing(seed + 99, nodes=4, extra_arcs=4, outcomes=2)):
        least = min((means.sum() for means in Oracle(checked_on).one_choice_points((3, 0))), default=None)
        for trial in range(8):
            forged = copy.deepcopy(true)
            for row in forged["values"].values() if trial > 2 else ():
                row[rng.randrange(len(row))] *= rng.choice([1, 1, 1.001, 3])
            if trial == 1:
                forged["scales"] = [1.001] * len(forged["scales"])
            if trial == 2:
                forged |= {"scales": [1], "values": {node: row[:1] for node, row in forged["values"].items()}}
            verdict = check(checked_on, forged)
            assert not verdict.valid or least is None or verdict.bound <= least + 1e-12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scales": []}, "no scales"),
        ({"scales": [1, 1]}, "a list of 2"),
        ({"weights": {"time": -1}}, "0 or more"),
        ({"values": {"1": "x"}}, "a list"),
        ({"objective": "on-time"}, "unknown key 'weights'"),
        ({"objective": ["x"]}, "disutility or on-time"),
        ({"penalty": []}, "entries"),
    ],
)
def test_a_damaged_certificate_gets_a_clear_error(change, message):
    with pytest.raises(InputError, match=message):
        check(FIVE, certificate_of(route(FIVE, origin=1, weights=WEIGHTS), FIVE) | change)


def test_the_commands_write_certificates_or_say_why_not(cli, tmp_path):
    file = tmp_path / "proof.json"
    for command, bound in (
        (("route", "five-node", "--from", 1, "--at", 0, "--weights", "time=0.5,cost=0.5"), 8.32),
        (("route", "five-node", "--from", 1, "--method", "on-time", "--by", 3), 0.8),
        (("verify", "five-node", "--path", "1,2,3,5", "--objective", "time"), 3.2),
    ):
        assert cli(*command, "--certificate", file, "--json").json["proof"] == "certificate"
        assert cli("check", "five-node", file, "--json").json["bound"] == pytest.approx(bound)
    with pytest.warns(InputWarning, match="the proof is a search"):
        assert route(FIVE, method="aps", certificate=tmp_path / "none.json").proof == "search"
    assert not (tmp_path / "none.json").exists()


def test_a_certificate_holds_a_penalty():
    result = route(FIVE, origin=1, step=0, penalty=lambda step: Fraction(step, 2) ** 2)
    assert proved(FIVE, result) == pytest.approx(result.label().value)


@pytest.mark.parametrize(
    "answer", [highs.Solution("infeasible", proof="solver"), stvopt.SolverError("Solve error")]
)
@pytest.mark.parametrize("seed", range(8))
def test_a_solver_that_lies_or_fails_changes_no_answer(seed, answer, monkeypatch):
    def solve(*_, **__):
        if isinstance(answer, Exception):
            raise answer
        return answer

    monkeypatch.setattr(highs, "solve", solve)
    instance = tiny_routing(seed, nodes=4, criteria=3, outcomes=2)
    points = [means for means in Oracle(instance).one_choice_points((3, 0)) if means[2] <= 4]
    result = route(instance, origin=3, method="exact-front", criteria=["time", "c1"], limits={"c2": 4})
    assert_same_points(points_of(result.labels()), front([means[:2] for means in points]))
    assert (
        result.status == "infeasible"
        if not points
        else (result.status, result.proof) == ("optimal", "search")
    )
    exact = route(instance, method="exact")
    assert exact.to_records() == route(instance).to_records()
    assert "ALEDS" in exact.to_dict()["note"]
