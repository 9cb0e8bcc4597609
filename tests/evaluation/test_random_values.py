import itertools
import math

import numpy as np
import pytest

import stvopt
from stvopt import Builder, Plan, Route
from stvopt.evaluation.plans.states import CAPACITY, TIME, uniform
from tests.evaluation.scenarios import expected, random_plan
from tests.tiny import WAITING, tiny_flow

OBJECTIVES = ["total-time", "makespan", "expected-flow", "cost", "safety"]
BEST_OF_NOISY = Plan([Route("A", 0, 3, ["1", "3", "5"]), Route("A", 0, 1, ["2", "5"])])


def cases(count, **options):
    for seed in range(count):
        instance = tiny_flow(seed, WAITING[seed % 3], random_time=True, **options)
        if (plan := random_plan(instance, seed)) and instance.time.is_random:
            yield instance, plan


def test_noisy_four_node():
    instance = stvopt.read("noisy-four-node")
    values = [stvopt.evaluate(instance, BEST_OF_NOISY, name) for name in ("total-time", "expected-flow")]
    assert [worth.value for worth in values] == pytest.approx([21.988, 3.28], abs=5e-4)
    assert all(worth.exact and worth.valid and worth.stderr == 0 for worth in values)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_exact_values_equal_every_scenario_played_out(objective):
    checked = 0
    for instance, plan in cases(40, deadline=4, units=3):
        worth = stvopt.evaluate(instance, plan, objective)
        assert worth.exact
        assert worth.valid
        assert worth.value == pytest.approx(expected(instance, plan, objective), abs=1e-12), instance.name
        checked += 1
    assert checked > 25


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_intervals_cover_as_often_as_they_claim(objective):
    misses, seeds = [], itertools.count()
    for instance, plan in cases(70 if objective == "safety" else 40, deadline=7):
        truth = stvopt.evaluate(instance, plan, objective)
        for seed in itertools.islice(seeds, 12 if truth.exact else 0):
            worth = stvopt.evaluate(instance, plan, objective, samples=512, seed=seed)
            if worth.exact:
                assert worth.value == pytest.approx(truth.value)
            else:
                misses.append(abs(worth.value - truth.value) / worth.stderr)
    assert len(misses) > 90
    assert np.mean(np.array(misses) <= 1.96) >= 0.92
    assert np.mean(np.array(misses) > 1) >= 0.03, "the intervals are wider than they need be"


@pytest.mark.parametrize("strata", [1, 2, 5, 64, 100])
def test_each_cell_draws_once_from_each_stratum(strata):
    for kind, arc, step in [(TIME, 0, 0), (CAPACITY, 0, 0), (TIME, 7, 3)]:
        draws = [uniform(5, sample, strata, kind, arc, step) for sample in range(strata)]
        assert sorted(int(draw * strata) for draw in draws) == list(range(strata))


def test_cells_are_drawn_independently():
    cells = [(TIME, 0, 0), (CAPACITY, 0, 0), (TIME, 1, 0), (TIME, 0, 1)]
    draws = [[uniform(key, s, 8, *cell) for key in range(500) for s in range(8)] for cell in cells]
    assert np.abs(np.corrcoef(draws) - np.eye(4)).max() < 0.05


def test_a_seed_repeats_an_estimate():
    instance = stvopt.read("noisy-four-node")
    first, again, other = (
        stvopt.evaluate(instance, BEST_OF_NOISY, "total-time", samples=256, seed=seed) for seed in (1, 1, 2)
    )
    assert first == again != other


def one_arc(units, deadline=None, **attributes):
    builder = Builder()
    builder.add_arc("a", "b", id="x", **{"time": 1} | attributes)
    builder.add_supply("a", units)
    builder.add_sink("b")
    return builder.build(deadline=deadline), Plan([Route("a", 0, units, ["x"])])


def test_an_outcome_too_rare_to_draw_leaves_an_error():
    worth = stvopt.evaluate(*one_arc(1, 9, time={1: 1 - 1e-9, 5: 1e-9}), "total-time", samples=100)
    assert (worth.value, worth.exact) == (1, False)
    assert worth.stderr > 4e-9


def test_a_queue_with_no_deadline_is_geometric():
    worth = stvopt.evaluate(*one_arc(2, capacity={0: 0.5, 1: 0.5}), "makespan")
    assert abs(worth.value - 4) <= 4 * worth.stderr + 1e-9


@pytest.mark.parametrize("samples", [None, 64])
def test_an_arc_that_may_close_for_good_never_ends(samples):
    instance, plan = one_arc(1, capacity=[(0, {0: 0.5, 1: 0.5}), (1, 0)])
    assert stvopt.evaluate(instance, plan, "makespan", samples=samples).value == math.inf


def test_an_endless_queue_is_refused():
    with stvopt.cell_limit(1000), pytest.raises(stvopt.SizeLimitError, match="--max-cells"):
        stvopt.evaluate(*one_arc(10**9, capacity=1), "makespan", time_limit=0)
