import doctest
import math
import random

import pytest

import stvopt
from stvopt import Builder, models
from stvopt.models import textbook
from tests.tiny import WAITING
from tests.workbench.cases import awkward


def optimum(model):
    solution = models.solve(model)
    assert solution.status in ("optimal", "infeasible")
    return solution.value


@pytest.mark.parametrize("seed", range(6))
def test_flows(seed):
    instance, criterion = awkward(seed), "cost" if seed % 4 < 2 else None
    fast = stvopt.flow(instance, criterion or "total-time", method="exact").value
    model = textbook.flow_model(instance, criterion)
    assert optimum(model) == pytest.approx(fast)
    if fast is not None:
        verdict = stvopt.verify(instance, model.flow.extract_values(), criterion or "total-time")
        assert verdict.gap == pytest.approx(0)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_safety(seed):
    instance = stvopt.instances.tiny_escape(seed, n=4, units=2).replace(deadline=4, waiting=WAITING[seed])
    fast = optimum(models.safety_model(instance))
    assert math.exp(-optimum(textbook.safety_model(instance))) == pytest.approx(math.exp(-fast))


@pytest.mark.parametrize("seed", range(4))
def test_routing(seed):
    instance, weights = stvopt.instances.routing(6, 4, 2, 2, seed, fractional=seed > 1), {"time": 1, "c1": 2}
    fast = models.disutility_model(instance, origin="3", step=seed, weights=weights)
    assert optimum(textbook.routing_model(instance, "3", "0", seed, weights)) == pytest.approx(optimum(fast))


def diamond(seed):
    rng, builder = random.Random(seed), Builder()
    for number, (tail, head) in enumerate(["ab", "ac", "bc", "bd", "cd"]):
        time = [(0, {1: 0.4, 3: 0.6}), (1, 1)] if number == seed % 2 else rng.randint(1, 2)
        capacity = [(0, 2), (2, {0: 0.3, 2: 0.7}), (3, 1)] if number == 3 + seed % 2 else rng.randint(1, 2)
        builder.add_arc(tail, head, time, capacity)
    return builder.add_supply("a", 3).add_supply("b", 1, step=1).add_sink("d").build(deadline=5)


@pytest.mark.parametrize("seed", range(3))
def test_the_extensive_form(seed):
    fast = optimum(models.extensive_model(diamond(seed)))
    assert optimum(textbook.extensive_model(diamond(seed))) == pytest.approx(fast)


@pytest.mark.parametrize("build", [textbook.flow_model, textbook.safety_model, textbook.extensive_model])
def test_what_a_model_leaves_out_is_refused(build):
    with pytest.raises(stvopt.InputError, match="this model needs"):
        build(stvopt.instances.noisy(5, 9).replace(waiting="source"))


@pytest.mark.parametrize("name", textbook.__all__)
def test_the_example_runs(name):
    (example,) = doctest.DocTestFinder().find(getattr(textbook, name), globs={"stvopt": stvopt})
    assert doctest.DocTestRunner().run(example).failed == 0
