"""Each way of bounding the safest plan, alone, against enumeration."""

import itertools
import math
import random

import numpy as np
import pytest

from stvopt import Plan, models
from stvopt.expansion.graph import expand
from stvopt.expansion.risk_graph import checked_paths, risk_graph
from stvopt.models.backend.incremental import IncrementalLp
from stvopt.runtime.clock import Clock
from stvopt.solvers.flows import sescape
from stvopt.solvers.safety.learning import Decision, Trail
from stvopt.solvers.safety.refutation import Refutation
from stvopt.solvers.safety.threshold import ThresholdSearch
from tests import enumeration
from tests.safety.cases import doorways, feasible, safety_of
from tests.tiny import WAITING


def searcher(instance):
    """A function from a limit of risk to the search's plan or verdict, and the search."""
    expansion = expand(instance)
    graph, start = risk_graph(expansion), checked_paths(expansion, sescape(instance).plan)
    search = ThresholdSearch(graph.within(math.inf), IncrementalLp, Clock(), 0, lambda: None)

    def attempt(limit):
        answer = search.attempt(limit, start, 2000)
        return expansion.plan(answer) if isinstance(answer, list) else answer

    return attempt, search


@pytest.mark.parametrize("waiting", WAITING)
def test_the_best_routes_alone_bound_the_optimum(waiting):
    strict = 0
    for instance, best in feasible(waiting):
        alone = [instance.replace(supply=[entry._replace(units=1)]) for entry in instance.supply]
        bound = math.exp(-risk_graph(expand(instance)).risk_alone())
        assert bound == pytest.approx(min(enumeration.optimum(one, "safety") for one in alone)), instance
        assert bound >= best - 1e-12
        strict += bound > best + 1e-9
    assert strict >= 10


@pytest.mark.parametrize("waiting", WAITING)
def test_the_search_refutes_just_the_limits_below_the_optimum(waiting):
    branched = 0
    for instance, best in feasible(waiting):
        if (risk := -math.log(best)) < 1e-9:
            continue
        attempt, search = searcher(instance)
        # What it learns under a low limit must not leak into a higher one.
        for share in (0.9, 1 - 1e-9):
            assert isinstance(attempt(share * risk), Refutation), instance
        branched += search.nodes > 2
        assert safety_of(instance, attempt(risk * (1 + 1e-9))) == pytest.approx(best), instance
    assert branched >= 3


@pytest.mark.parametrize("waiting", WAITING)
def test_the_threshold_model_is_feasible_just_up_to_the_optimum(waiting):
    for instance, best in feasible(waiting):
        model = models.threshold_model(instance, min(best, 1.0))
        assert models.solve(model).status == "optimal", instance
        assert safety_of(instance, models.plan_from(model)) == pytest.approx(best), instance
        if best < 1 - 1e-6:
            assert models.solve(models.threshold_model(instance, best * (1 + 1e-9))).status == "infeasible"


@pytest.mark.parametrize("waiting", WAITING)
def test_the_search_and_the_threshold_model_agree_beyond_enumeration(waiting):
    nodes = 0
    for seed in range(24 if waiting == "none" else 4):
        instance = doorways(seed, waiting, stages=3, units=6)
        if (value := sescape(instance).value) is None:
            continue
        attempt, search = searcher(instance)
        while isinstance(answer := attempt(-math.log(value) * (1 - 1e-9)), Plan):
            value = safety_of(instance, answer)
        assert isinstance(answer, Refutation)
        assert models.solve(models.threshold_model(instance, value * (1 + 1e-8))).status == "infeasible"
        nodes += search.nodes
    assert nodes >= 50


def test_learning_finds_a_way_past_hidden_nogoods_just_when_there_is_one():
    answers = []
    for seed in range(150):
        rng = random.Random(seed)
        hidden = [
            frozenset(Decision(level, rng.random() < 0.5) for level in rng.sample(range(6), 3))
            for _ in range(30)
        ]
        ways = (set(map(Decision, range(6), signs)) for signs in itertools.product((False, True), repeat=6))
        trail, found = Trail([]), None
        while found is None:
            met = trail.propagate() or next((own for own in hidden if own <= set(trail.decisions)), None)
            if met is not None:
                found = None if trail.backjump(met)[0] else False
            elif free := np.setdiff1d(range(6), [decision.level for decision in trail.decisions]).tolist():
                for level in free[: rng.randint(1, 3)]:
                    trail.decide(Decision(level, rng.random() < 0.5))
            else:
                found = True
        assert found == any(not any(own <= way for own in hidden) for way in ways), seed
        answers.append(found)
    assert 20 <= sum(answers) <= 130
