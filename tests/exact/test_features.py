"""Times of 0, shelters and rates in the exact method and the wait-and-see bound, against enumeration."""

import itertools
import math

import pytest

import stvopt
from stvopt import models
from stvopt.expansion.stochastic.problem import stochastic_problem
from stvopt.methods.stochastic.wait_and_see import StateTree
from stvopt.models.backend import highs
from stvopt.runtime.clock import Clock
from stvopt.runtime.parallel import Pool
from tests.bounds.cases import network
from tests.bounds.plans import OBJECTIVES
from tests.exact.cases import featured, least, short_plans
from tests.tiny import WAITING

SEEDS = 2


def cases(waiting, features):
    """Each objective in turn."""
    drawn = (featured(seed, waiting, features) for seed in itertools.count())
    random = (instance for instance in drawn if instance.time.is_random)
    return zip(
        itertools.islice(random, SEEDS),
        itertools.islice(itertools.cycle(OBJECTIVES), len(waiting + features), None),
        strict=False,
    )


def wait_and_see(instance, objective):
    tree = StateTree(stochastic_problem(instance, objective))
    tree.grow(Pool(1), Clock(), 1000, lambda _: None)
    return tree


@pytest.mark.parametrize("waiting", WAITING)
@pytest.mark.parametrize("features", ["zeros", "shelters", "zeros shelters rates"])
def test_without_cycles_the_best_plan_is_proved(waiting, features):
    for instance, objective in cases(waiting, features):
        best, sign = least(instance, short_plans(instance, 2), objective)
        result = stvopt.flow(instance, objective, method="exact")
        if best == math.inf:
            assert result.status == "infeasible", instance.name
            continue
        assert (result.status, sign * result.value) == ("optimal", pytest.approx(best)), instance.name
        model = models.solve(models.extensive_model(instance, objective, max_states=4))
        tree = wait_and_see(instance, objective)
        assert tree.finished
        assert max(sign * model.bound, sign * tree.problem.value(tree.cost)) <= best + 1e-9, instance.name


@pytest.mark.parametrize("waiting", ["none", "source"])
@pytest.mark.parametrize("features", ["cycles", "cycles shelters"])
def test_with_cycles_of_no_time_no_plan_beats_a_bound(waiting, features):
    for instance, objective in cases(waiting, features):
        best, sign = least(instance, short_plans(instance, 6 if waiting == "none" else 4), objective)
        if best < math.inf:
            result, tree = (
                stvopt.flow(instance, objective, method="exact", time_limit=1),
                wait_and_see(instance, objective),
            )
            assert max(sign * result.bound, sign * tree.problem.value(tree.cost)) <= best + 1e-9, (
                instance.name
            )


def test_a_unit_can_hold_itself_up_on_a_loop_of_no_time():
    instance = network([("ss", 0, 2), ("st", [(0, 9), (1, {1: 0.5, 2: 0.5})], 1)], 1)
    result = stvopt.flow(instance, "total-time", method="exact", time_limit=5)
    assert (result.value, len(result.routes[0].arcs)) == (2.5, 4)
    assert stvopt.bound(instance, "total-time").proved_bound <= 2.5


def test_an_idle_loop_does_not_stand_in_the_way_of_a_proof():
    instance = network([("sa", 0, math.inf), ("as", 0, math.inf), ("at", {1: 0.5, 3: 0.5}, 1)], 2)
    assert len(models.extensive_model(instance).routes) == 1
    assert stvopt.flow(instance, "makespan", method="exact").status == "optimal"


def test_with_shelters_the_least_total_time_need_not_end_first():
    builder = stvopt.Builder()
    for tail, head, time in [("a", "t", 1), ("a", "u", 4), ("b", "t", 4), ("b", "u", {5: 0.5, 6: 0.5})]:
        builder.add_arc(tail, head, time=time, capacity=1)
    builder.add_node("t", capacity=1).add_supply("a", 1).add_supply("b", 1).add_sink("t").add_sink("u")
    instance = builder.build(deadline=9)
    assert [stvopt.bound(instance, name).bound for name in ("total-time", "makespan")] == [6.5, 4]


@pytest.mark.parametrize("stopped", ["solver-error", "unconfirmed"])
def test_a_solver_that_fails_leaves_the_plan_and_the_bound_so_far(monkeypatch, stopped):
    monkeypatch.setattr(highs, "solve", lambda *_, **__: highs.Solution("no-solution", stopped=stopped))
    result = stvopt.flow(stvopt.read("noisy-four-node"), "makespan", method="exact")
    assert (result.status, result.stopped) == ("feasible", stopped)
    assert result.bound < 6.365448 < result.value + 1e-6
