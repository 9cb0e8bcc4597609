"""Very many units: exact answers at extreme prices, simple plans, and jobs that cannot fit."""

import dataclasses
import itertools
from fractions import Fraction

import numpy as np
import pytest

import stvopt
from stvopt import Builder, SizeLimitError
from stvopt.expansion.graph import expand
from stvopt.runtime.clock import Clock, OutOfTime
from stvopt.solvers import flows
from stvopt.solvers.flows import answers, deadlines, residual, solve
from tests.flows.test_features import check_result


def corridor(units, **options):
    builder = (
        Builder()
        .add_arc("s", "m", 1, 2, criteria={"cost": 1})
        .add_arc("m", "t", 1, 1, criteria={"cost": 2.5})
    )
    return builder.add_supply("s", units).add_sink("t").build(**{"waiting": "anywhere", **options})


@pytest.mark.parametrize(
    ("objective", "best"), [("total-time", 1000 * 1003 / 2), ("makespan", 1001), ("cost", 3500)]
)
def test_a_queue_takes_one_path_and_waits_at_its_source(objective, best):
    result = stvopt.flow(corridor(1000, deadline=1500), objective)
    assert (result.status, result.value, result.proof) == ("optimal", best, "certificate")
    assert [route.depart for route in result.routes[1:]] == [(step, step + 1) for step in range(1, 1000)]


def test_a_crowd_that_cannot_fit_is_refused():
    with pytest.raises(SizeLimitError, match="at least 1,000,000,000 steps"):
        flows.least_makespan(corridor(10**9))
    why = flows.least_makespan(corridor(10**9, deadline=10)).infeasibility
    assert (why.saved, why.least_deadline, why.settled) == (9, None, False)


def dear(scale, top):
    """All but one unit choose between close prices, of which the lower is slower. The last pays dearly."""
    builder = Builder().add_supply("s", 10**9).add_sink("t")
    for time, capacity, price in [(1, 10**9 // 2, 1.001), (50, 10**9 // 2 - 1, 1.0), (1, 1, top)]:
        builder.add_arc("s", "t", time, [(0, capacity), (1, 0)], criteria={"cost": price * scale})
    builder.add_arc("s", "t", 90, [(0, 10**8), (1, 0)], criteria={"cost": top * scale * (1 - 1e-7)})
    best = 10**9 // 2 * Fraction(1.001 * scale) + (10**9 // 2 - 1) * Fraction(scale)
    return builder.build(deadline=100), float(best + Fraction(top * scale * (1 - 1e-7)))


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize("top", [1e3, 1e10, 1e24])
def test_close_prices_beside_a_dear_arc(scale, top):
    instance, best = dear(scale, top)
    result = flows.least_cost(instance, "cost")
    assert result.value == pytest.approx(best, rel=1e-9, abs=0)
    check_result(instance, result, best)


def test_a_gap_that_the_search_cannot_close_is_not_called_optimal(monkeypatch):
    builder = (
        Builder().add_arc("s", "t", 1, criteria={"cost": 1.1}).add_arc("s", "t", 9, criteria={"cost": 1})
    )
    monkeypatch.setattr(residual, "BITS", [8])
    monkeypatch.setattr(answers, "finer_flows", lambda *_: ())
    result = flows.least_cost(builder.add_supply("s", 1).add_sink("t").build(deadline=9), "cost")
    assert (result.status, result.value, result.bound) == ("feasible", 1.1, pytest.approx(1))


@pytest.mark.parametrize(
    ("objective", "best"), [("total-time", 1000 * 1003 / 2), ("makespan", 1001), ("cost", 3500)]
)
@pytest.mark.parametrize("looks", [0, 1, 40])
def test_a_time_out_keeps_a_proved_bound(monkeypatch, objective, best, looks):
    count = itertools.count()
    monkeypatch.setattr(Clock, "expired", property(lambda _: next(count) >= looks))
    result = stvopt.flow(corridor(1000, deadline=1500), objective, method="native")
    assert 0 < result.bound <= best <= (result.value or best)
    assert result.proof == "certificate"


def test_ccrp_building(public_data):
    instance = stvopt.read(public_data / "ccrp.json")
    check_result(instance, flows.least_makespan(instance), 16)


@pytest.mark.parametrize("objective", ["safety", "total-risk"])
def test_a_time_out_in_the_simplex_keeps_a_valid_plan(monkeypatch, objective):
    def out_of_time(*_):
        raise OutOfTime

    monkeypatch.setattr(residual, "_SMALL_JOB", -(10**9))
    monkeypatch.setattr(residual, "simplex_flows", out_of_time)
    instance = stvopt.instances.grid_escape(4)
    result = flows.sescape(instance, objective)
    worth = stvopt.evaluate(instance, result.plan, objective)
    assert (result.status, result.stopped, worth.valid) == ("feasible", "time-limit", True)
    assert result.value == pytest.approx(worth.value)


def test_a_second_solve_moves_waits_to_the_source():
    builder = Builder().add_arc("s", "m", 1, 3).add_arc("m", "t", 1, [(0, 0), (3, 3)])
    instance = builder.add_supply("s", 3).add_sink("t").build(deadline=8, waiting="anywhere")
    early = stvopt.Plan([stvopt.Route("s", 0, 3, ["s-m", "m-t"], [0, 3])])
    first = dataclasses.replace(flows.least_total_time(instance), plan=early)
    again = solve._waiting_at_sources(first, expand(instance), Clock())
    assert (again.value, [route.depart for route in again.routes]) == (12, [(2, 3)])

    only_at_first = (
        Builder().add_arc("s", "m", 1, [(0, 3), (1, 0), (3, 3)]).add_arc("m", "t", 1, [(0, 0), (3, 3)])
    )
    slower = only_at_first.add_supply("s", 3).add_sink("t").build(deadline=8, waiting="anywhere")
    assert [route.depart for route in flows.least_total_time(slower).routes] == [(0, 3)]


def test_advice_gives_up_where_rates_never_line_up(monkeypatch):
    horizons, unroll = [], deadlines.expand_until
    monkeypatch.setattr(deadlines, "_FRUITLESS_CELLS", 200)
    monkeypatch.setattr(deadlines, "expand_until", lambda *a, **k: horizons.append(a[1]) or unroll(*a, **k))
    builder = Builder().add_arc("s", "a", 1).add_arc("a", "t", 1).add_supply("s", 3).add_sink("t")
    instance = builder.build(deadline=20, waiting="source")
    halves = dataclasses.replace(instance.capacity, values=np.full(2, 0.5))
    why = flows.least_total_time(
        instance.replace(capacity=halves, rated=np.ones(2, dtype=bool))
    ).infeasibility
    assert (why.saved, why.least_deadline, why.settled, why.waiting_that_works) == (
        0,
        None,
        False,
        "anywhere",
    )
    assert max(horizons) < 200
