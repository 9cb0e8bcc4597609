"""Times of 0, limits at nodes and rates: in the search, the models and the certificate."""

import pytest

import stvopt
from stvopt import Builder, Plan, Route, models
from stvopt.expansion.graph import expand
from stvopt.methods.certificates import certificate_of, check
from tests.safety.cases import safety_of
from tests.safety.features import enumerated_features
from tests.tiny import WAITING


def certified(instance):
    result = stvopt.flow(instance, "safety", time_limit=60)
    assert (result.status, result.proof) == ("optimal", "certificate"), instance
    assert safety_of(instance, result.plan) == pytest.approx(result.value, rel=1e-12)
    certificate = certificate_of(result, instance)
    assert result.value * (1 - 1e-14) <= check(instance, certificate).bound <= result.value * (1 + 1e-9)
    return result.value, certificate


def model_values(instance, best):
    built = [models.safety_model(instance, formulation=name) for name in ("routes", "units")]
    for model in (*built, models.threshold_model(instance, best)):
        assert models.solve(model).status == "optimal"
        yield safety_of(instance, models.plan_from(model))
    assert (
        best > 1 - 1e-6 or models.solve(models.threshold_model(instance, best + 1e-7)).status == "infeasible"
    )


@pytest.mark.parametrize("waiting", WAITING)
def test_the_optimum_and_its_certificate_are_those_of_enumeration(waiting):
    cyclic = sheltered = 0
    for instance, best in enumerated_features(waiting):
        if best is None:
            assert stvopt.flow(instance, "safety").status == "infeasible"
            continue
        value, certificate = certified(instance)
        assert value == pytest.approx(best, rel=1e-12)
        cyclic += expand(instance).cyclic
        sheltered += any(lemma.get("shelters") for lemma in certificate["lemmas"])
    assert cyclic
    assert sheltered


@pytest.mark.parametrize("waiting", WAITING)
def test_the_models_equal_enumeration(waiting):
    for instance, best in enumerated_features(waiting)[WAITING.index(waiting) :: 4]:
        if best is not None:
            assert list(model_values(instance, min(best, 1.0))) == pytest.approx([best] * 3)


def risky(holds, units=9):
    return {0: 1 - holds, units: holds}


def test_a_full_room_sends_a_unit_the_risky_way():
    builder = Builder().add_node("room", capacity=1).add_supply("s", 3).add_sink("t")
    builder.add_arc("s", "room", 1, [(0, 3), (1, 0)])
    builder.add_arc("room", "t", 1, [(0, 1), (2, 2)])
    builder.add_arc("s", "t", 1, risky(0.5))
    instance = builder.build(deadline=3, waiting="anywhere")
    value, certificate = certified(instance)
    assert [value, *model_values(instance, 0.5)] == pytest.approx([0.5] * 4)
    assert certificate["lemmas"][0]["waits"]
    assert not check(instance.replace(node_capacity=[]), certificate).valid


def test_supplies_that_start_in_a_shelter_take_its_room():
    builder = Builder().add_node("near", capacity=3).add_sink("near").add_sink("far")
    builder.add_supply("near", 1).add_supply("near", 1, step=1).add_supply("s", 2)
    builder.add_arc("s", "near", 0, risky(0.9))
    builder.add_arc("s", "far", 1, risky(0.6))
    instance = builder.build(deadline=1)
    assert [certified(instance)[0], *model_values(instance, 0.6)] == pytest.approx([0.6] * 4)


@pytest.mark.parametrize("holds", [1, 1 - 1e-9, 0.9])
def test_cycles_that_take_no_time(holds):
    builder = Builder().add_supply("a", 2).add_sink("t")
    for tail, head in ("ab", "ba", "bc", "ca", "bb"):
        builder.add_arc(tail, head, 0, risky(holds), id=tail + head)
    builder.add_arc("a", "t", 0, {0: 0.1, 1: 0.6, 2: 0.3}, id="at")
    builder.add_arc("c", "t", 0, risky(0.8), id="ct")
    instance, best = builder.build(deadline=0), 0.8 * holds**2
    assert certified(instance)[0] == pytest.approx(best, rel=1e-12)
    if holds != 1 - 1e-9:
        assert list(model_values(instance, best)) == pytest.approx([best] * 3)
    assert models.solve(models.threshold_model(instance, best)).status == "optimal"
    circling = Plan([Route("a", 0, 2, ["ab", "bb", "ba", "ab", "ba", "at"])])
    assert stvopt.verify(instance, circling, "safety").optimum == pytest.approx(best)
