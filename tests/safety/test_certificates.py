"""The witness of a bound on the safety, before the built-in check and the rational checker."""

import copy
import functools
import math
import random

import numpy as np
import pytest

import stvopt
from stvopt import Builder, InputError, instances
from stvopt.methods.certificates import certificate_of, check
from stvopt.methods.flows.safety_gap import Closer
from stvopt.proofs.safety import SafetyCheck, safety_check
from stvopt.runtime.clock import Clock
from tests.safety.cases import doorways, feasible, safety_of, single_file, trap
from tests.tiny import WAITING


def verdicts(instance, witness):
    """Whether each checker accepts a witness."""
    document = {"format": "stvopt-certificate/1", **witness.to_dict()}
    return safety_check(instance).holds(witness, Clock()), check(instance, document).valid


@functools.cache
def branching():
    """Instances whose proofs need choices, with their results."""
    candidates = [doorways(seed, "none", stages=3, units=6) for seed in range(14)]
    solved = [(instance, stvopt.flow(instance, "safety")) for instance in candidates]
    found = [(one, result) for one, result in solved if result.plan and len(result._witness.lemmas) > 2]
    assert len(found) >= 3
    return found


@pytest.mark.parametrize("waiting", WAITING)
def test_every_certificate_proves_the_optimum_of_enumeration(waiting):
    for instance, best in feasible(waiting)[::2]:
        result = stvopt.flow(instance, "safety")
        assert (
            best * (1 - 1e-14) <= check(instance, certificate_of(result, instance)).bound <= best * (1 + 1e-9)
        )


def test_the_office_is_checked_from_its_file(cli, tmp_path):
    path = tmp_path / "proof.json"
    answer = cli("flow", "office", "--objective", "safety", "--certificate", path, "--json").json
    checked = cli("check", "office", path, "--json").json
    assert (answer["proof"], checked["valid"]) == ("certificate", True)
    assert answer["value"] <= checked["bound"] <= answer["value"] * (1 + 1e-10)


def test_a_witness_holds_only_the_lemmas_that_the_last_one_needs():
    for _, result in branching():
        lemmas = result._witness.lemmas
        assert {used for lemma in lemmas for used in lemma.uses} == set(range(len(lemmas) - 1))


def _changed(lemma, rng):
    choices = sorted(lemma.choices)
    if choices and rng.random() < 0.5:
        choice = choices.pop(rng.randrange(len(choices)))
        instead = [[], [choice._replace(above=not choice.above)], [choice._replace(load=choice.load + 1)]]
        return lemma._replace(choices=frozenset(choices + rng.choice(instead)))
    if lemma.duals is None:
        return lemma._replace(uses=tuple(rng.choices(range(12), k=4)))
    factors = np.array([rng.choice([0, 0.5, 1, 1, 2]) for _ in lemma.duals.values], dtype=float)
    costs = lemma.duals.path_costs * rng.choice([1, 2, 1e9])
    return lemma._replace(duals=lemma.duals._replace(values=lemma.duals.values * factors, path_costs=costs))


def test_no_change_to_a_witness_proves_a_bound_that_a_plan_beats():
    rng = random.Random(0)
    for instance, result in branching():
        assert verdicts(instance, result._witness) == (True, True)
        false = result._witness._replace(limit=-math.log(result.value) * (1 + 1e-13))
        assert verdicts(instance, false) == (False, False)
        for _ in range(25):
            lemmas = [_changed(lemma, rng) if rng.random() < 0.5 else lemma for lemma in false.lemmas]
            lemmas = tuple(lemmas[: rng.choice([None, None, rng.randrange(len(lemmas))])])
            assert verdicts(instance, false._replace(lemmas=lemmas)) == (False, False)


def test_a_lemma_cannot_rest_on_itself_or_on_choices_that_are_left_open():
    instance, result = branching()[0]
    first, *_, last = lemmas = result._witness.lemmas
    for changed in ((last._replace(uses=(0,)),), (first,), (first, last._replace(uses=(0,))), lemmas[1:]):
        assert verdicts(instance, result._witness._replace(lemmas=changed)) == (False, False)


def test_a_true_witness_proves_nothing_false_of_an_easier_instance():
    refused = 0
    for instance, result in branching():
        fewer = [entry._replace(units=max(1, entry.units - 1)) for entry in instance.supply]
        for changes in ({"supply": fewer}, {"waiting": "source", "deadline": 4}, {"waiting": "anywhere"}):
            easier = instance.replace(**changes)
            if stvopt.flow(easier, "safety").value > result.value * (1 + 1e-9):
                assert verdicts(easier, result._witness) == (False, False)
                refused += 1
    assert refused >= 5


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("limit", -1),
        ("limit", None),
        ("lemmas", [3]),
        ("choices", [["0-1", 0, 1]]),
        ("choices", [["0-1", 0, 1, "yes"]]),
        ("cells", [["0-1", 0, -1.0]]),
        ("cells", [["0-1", 0.5, 1.0]]),
        ("supply", [["0", 0, math.inf]]),
        ("shelters", None),
        ("uses", [-1]),
        ("cuts", []),
    ],
)
def test_a_damaged_certificate_is_an_error(key, value):
    instance, result = branching()[0]
    document = copy.deepcopy(certificate_of(result, instance))
    (document if key in document else document["lemmas"][0])[key] = value
    with pytest.raises(InputError, match=r"it must be|unknown key"):
        check(instance, document)


def test_a_bound_that_fails_its_check_is_not_reported(monkeypatch):
    monkeypatch.setattr(SafetyCheck, "holds", lambda *_: False)
    monkeypatch.setattr(Closer, "_by_milp", lambda *_: None)
    instance = stvopt.read("fairness-trap")
    result, alone = stvopt.flow(instance, "safety"), stvopt.flow(instance, "safety", method="native")
    assert (result.status, result.stopped, result.value) == ("feasible", "number-range", pytest.approx(0.6))
    assert result.bound == pytest.approx(alone.bound)
    assert check(instance, certificate_of(result, instance)).bound <= result.bound


def test_a_failing_milp_keeps_the_plan_and_the_bound(monkeypatch):
    from stvopt.models.backend import highs

    failure = highs.Solution("no-solution", stopped="solver-error")
    monkeypatch.setattr(highs, "solve", lambda *_, **__: failure)
    result = stvopt.flow(instances.grid_escape(4, rooms=4), "safety", method="exact")
    assert (result.status, result.proof) == ("optimal", "certificate")


def test_what_only_the_milp_proves_says_so():
    result = stvopt.flow(single_file(43), "safety")
    assert (result.status, result.proof, result._witness) == ("optimal", "solver", None)


@pytest.mark.parametrize("size", [10**4, 10**7, 10**9 // 3])
@pytest.mark.parametrize("rare", [1e-9, 0.3, 1 - 1e-9])
def test_one_unit_too_many_in_a_crowd_decides(size, rare):
    builder = Builder().add_supply("s", 2 * size + 1).add_supply("m", size - 1, step=1).add_sink("t")
    builder.add_arc("s", "m", 1, {size: 1 - rare, 2 * size: rare})
    builder.add_arc("m", "t", 1, 3 * size)
    builder.add_arc("s", "t", 1, {size: 1 - rare / 2, 3 * size: rare / 2})
    instance = builder.build(deadline=2)
    result = stvopt.flow(instance, "safety")
    assert (result.status, result.proof) == ("optimal", "certificate")
    assert safety_of(instance, result.plan) == pytest.approx(rare, rel=1e-12, abs=0)
    assert rare * (1 - 1e-15) <= check(instance, certificate_of(result, instance)).bound <= rare * (1 + 1e-9)


@pytest.mark.parametrize("excess", [-9e-13, 9e-13])
def test_probabilities_that_sum_to_nearly_one(excess):
    builder = Builder().add_supply("s", 2).add_sink("t")
    builder.add_arc("s", "t", 1, {1: 0.6 + excess, 2: 0.4})
    builder.add_arc("s", "t", 1, {0: 0.9, 1: 0.1})
    result = stvopt.flow(instance := builder.build(deadline=1), "safety")
    assert (result.status, verdicts(instance, result._witness)) == ("optimal", (True, True))


@pytest.mark.parametrize(("worse", "better"), [(1 - 3e-12, 1 - 2e-12), (1e-200, 2e-200)])
def test_extreme_probabilities_are_certified(worse, better):
    result = stvopt.flow(instance := trap(worse, better), "safety")
    assert check(instance, certificate_of(result, instance)).bound == pytest.approx(better, rel=1e-9, abs=0)
