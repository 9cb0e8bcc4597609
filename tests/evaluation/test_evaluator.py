import math
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

import stvopt
from stvopt.evaluation.plans import simulation
from tests.evaluation.scenarios import random_plan
from tests.evaluation.test_model_features import with_rates
from tests.evaluation.test_random_values import OBJECTIVES, cases
from tests.flows.cases import featured
from tests.tiny import WAITING


def changed(plan, rng):
    routes = list(plan)
    route = routes[number := rng.randrange(len(routes))]
    depart = [rng.randint(0, 4) for _ in route.arcs]
    change = rng.choice([{"units": route.units + 1}, {"depart": depart}, {"depart": None}, {"source": "?"}])
    routes[number] = replace(route, **change)
    return routes


@pytest.mark.parametrize("objective", [*OBJECTIVES, "total-risk"])
def test_on_a_fixed_network_it_is_evaluate_with_the_worst_value_for_an_invalid_plan(objective):
    worst, rng, verdicts = (
        -math.inf if objective in ("safety", "expected-flow") else math.inf,
        random.Random(0),
        [],
    )
    for seed in range(30):
        features = ("zeros rates", "shelters rooms")[seed % 2]
        instance = featured(seed, WAITING[seed % 3], features, risky=objective in ("safety", "total-risk"))
        if (best := stvopt.flow(instance, objective, method="native").plan) is None:
            continue
        value_of = stvopt.Evaluator(instance, objective)
        for plan in (best, *(changed(best, rng) for _ in range(8))):
            verdicts.append((worth := stvopt.evaluate(instance, plan, objective)).valid)
            assert value_of(plan) == pytest.approx(worth.value if worth.valid else worst)
    assert 10 < sum(verdicts) < len(verdicts) - 10


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_on_a_random_network_it_estimates_the_value_and_knows_an_invalid_plan(objective):
    rng = random.Random(0)
    for instance, first in cases(12, times=(0, 1, 3)):
        value_of = stvopt.Evaluator(instance, objective, samples=2000)
        for plan in (first, changed(first, rng), changed(first, rng)):
            if (worth := stvopt.evaluate(instance, plan, objective)).valid:
                assert value_of(plan) == pytest.approx(worth.value, rel=0.04, abs=0.04)
            else:
                assert math.isinf(value_of(plan))


def test_states_that_are_played_once_give_what_playing_each_would():
    for number, (instance, _) in enumerate(cases(15, times=(0, 1, 2), deadline=7)):
        instance = with_rates(instance) if number % 2 else instance
        value_of, rows = stvopt.Evaluator(instance, "total-time", seed=number), np.empty((200, 9))
        for plan in filter(None, (random_plan(instance, seed) for seed in range(4))):
            simulation.simulate(
                value_of._world, value_of._checked(plan), True, value_of._states.key, 10**6, rows
            )
            assert value_of(plan) == rows[:, simulation.TOTAL_TIME].mean()


def test_a_copy_keeps_the_states():
    instance, plan = stvopt.read("noisy-four-node"), [stvopt.Route("A", 0, 4, ["1", "3", "5"])]
    value_of = stvopt.Evaluator(instance, "total-time", samples=30, seed=4)
    assert pickle.loads(pickle.dumps(value_of))(plan) == value_of(plan) < math.inf
