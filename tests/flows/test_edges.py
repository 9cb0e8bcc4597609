"""Precision, limits and awkward networks."""

import itertools

import pytest

import stvopt
from stvopt import Builder, InputError, SizeLimitError, instances
from stvopt.expansion.graph import expand
from stvopt.runtime.clock import Clock
from stvopt.solvers import flows


def chance(p):
    return {0: 1 - p, 5: p}


def one_unit(builder, **options):
    return builder.add_supply("s", 1).add_sink("t").build(**{"deadline": 20, **options})


@pytest.mark.parametrize("method", ["native", "exact"])
@pytest.mark.parametrize(("worse", "better"), [(0.99999, 0.999999), (1e-12, 2e-12), (1 - 2e-13, 1 - 1e-13)])
def test_close_probabilities_are_told_apart(method, worse, better):
    builder = Builder().add_arc("s", "t", 1, chance(worse)).add_arc("s", "t", 9, chance(better), id="safer")
    assert stvopt.flow(one_unit(builder), "total-risk", method=method).routes[0].arcs == ("safer",)


@pytest.mark.parametrize(("direct", "expected"), [(1, ("s-t",)), (3, ("s-a", "a-t"))])
def test_equal_products_tie_and_time_decides(direct, expected):
    builder = Builder().add_arc("s", "a", 1, chance(0.9)).add_arc("a", "t", 1, chance(0.8))
    assert flows.sescape(one_unit(builder.add_arc("s", "t", direct, chance(0.72)))).routes[0].arcs == expected


def test_a_huge_cost_does_not_blur_small_ones():
    builder = Builder()
    for time, cost in [(1, 1e30), (2, 1.001), (9, 1)]:
        builder.add_arc("s", "t", time, criteria={"cost": cost})
    assert flows.least_cost(one_unit(builder), "cost").value == 1


def test_a_very_long_path_does_not_overflow():
    builder = Builder().add_arc("s", "s", 1, criteria={"cost": 1})
    builder.add_arc("s", "t", 1, [(0, 0), (40_000, 1)], criteria={"cost": 1})
    assert flows.least_cost(one_unit(builder, deadline=40_005), "cost").value == 40_001


def test_units_move_in_bulk():
    builder = Builder().add_arc("s", "t", 1, {10**8: 0.5, 10**9: 0.5}).add_supply("s", 5 * 10**8)
    result = flows.sescape(builder.add_sink("t").build(deadline=1), trace=True)
    assert [(path.units, path.probability) for path in result.trace] == [(10**8, 1), (4 * 10**8, 0.5)]


def test_the_split_pairs_a_risky_start_with_a_safe_end():
    for order in itertools.product([(0.5, 0.9), (0.9, 0.5)], repeat=2):
        builder = Builder()
        for (tail, head), chances in zip(("sm", "mt"), order, strict=True):
            for p in chances:
                builder.add_arc(tail, head, 1, {0: 1 - p, 1: p})
        assert flows.sescape(one_unit(builder.add_supply("s", 1))).value == pytest.approx(0.45)


@pytest.mark.parametrize("waiting", ["source", "anywhere"])
def test_waiting_is_preferred_to_circling(waiting):
    builder = Builder().add_arc("s", "a", 1).add_arc("a", "s", 1).add_arc("s", "t", 1, [(0, 0), (4, 1)])
    [route] = flows.least_total_time(one_unit(builder, waiting=waiting)).routes
    assert (route.arcs, route.depart) == (("s-t",), (4,))


def test_passing_units_cannot_wait_at_another_source():
    builder = Builder().add_arc("s", "m", 1, [(0, 1), (1, 0)]).add_arc("m", "t", 1, [(0, 0), (3, 2)])
    instance = one_unit(builder.add_supply("m", 1), waiting="source")
    assert flows.least_total_time(instance).infeasibility.stuck == (("s", 0, 1),)


def test_supply_at_a_sink_has_a_route_with_no_arcs():
    instance = Builder().add_arc("s", "t", 1).add_supply("t", 3, step=2).add_sink("t").build(deadline=2)
    assert flows.sescape(instance).routes == (stvopt.Route("t", 2, 3, []),)
    assert [stvopt.flow(instance, "makespan", method=m).value for m in ("native", "exact")] == [2, 2]
    assert flows.sescape(instance.replace(deadline=1)).infeasibility.least_deadline == 2


def test_the_size_limit_is_checked_first_and_can_be_raised():
    instance = instances.load("fairness-trap")
    with pytest.raises(SizeLimitError, match="--max-cells"):
        flows.sescape(instance.replace(deadline=10**11))
    with stvopt.cell_limit(23), pytest.raises(SizeLimitError, match="24 cells"):
        flows.sescape(instance)
    with stvopt.cell_limit(24):
        assert flows.sescape(instance).value == pytest.approx(0.5)


def test_a_deadline_search_that_meets_the_limit_says_so():
    instance = one_unit(Builder().add_arc("s", "t", 5000))
    assert flows.least_total_time(instance).infeasibility.least_deadline == 5000
    with stvopt.cell_limit(1000):
        why = flows.least_total_time(instance).infeasibility
    assert (why.least_deadline, why.settled) == (None, False)


@pytest.mark.parametrize("objective", ["total-time", "makespan", "total-risk", "safety"])
@pytest.mark.parametrize("searches", [0, 3])
def test_a_time_out_still_gives_a_bound(monkeypatch, objective, searches):
    instance = (
        instances.grid_escape(4)
        if objective in ("safety", "total-risk")
        else instances.flow(20, 24, outcomes=1)
    )
    full = stvopt.flow(instance, objective, method="native")
    looks = itertools.count()
    monkeypatch.setattr(Clock, "expired", property(lambda _: next(looks) >= searches))
    cut = stvopt.flow(instance, objective, method="native")
    assert (cut.status, cut.stopped) == ("no-solution", "time-limit")
    assert full.value <= cut.bound < 1 if objective == "safety" else 0 < cut.bound <= full.value


def test_paths_and_plans_are_inverses():
    for waiting in ("none", "source", "anywhere"):
        instance = instances.grid_escape(4).replace(waiting=waiting)
        plan, expansion = flows.sescape(instance).plan, expand(instance)
        assert set(expansion.plan(expansion.paths(plan))) == set(plan)
    with pytest.raises(InputError, match="route 1"):
        expansion.paths(stvopt.Plan([stvopt.Route(instance.supply[0].node, 0, 1, [])]))
