"""Instances built against the arguments of the bounds on random networks. The values are worked by hand."""

import pytest

import stvopt
from stvopt import Builder, Route


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("sources", ["ab", "ba"])
def test_the_order_of_units_that_meet_only_past_the_horizon_counts(method, sources):
    builder = Builder().add_node("near", capacity=1).add_node("far", capacity=1)
    builder.add_arc("a", "m", [(0, {1: 0.5, 100: 0.5}), (1, 1)])
    builder.add_arc("b", "m", [(0, {3: 0.5, 100: 0.5}), (1, 1)])
    builder.add_arc("m", "n", 1, 1).add_arc("n", "far", 5).add_arc("n", "near", 1)
    for source in sources:
        builder.add_supply(source, 1)
    result = stvopt.flow(builder.add_sink("near").add_sink("far").build(), "makespan", method=method)
    # The unit from a goes far, and goes first if both reach m in step 100.
    assert (result.status, result.value) == ("optimal", (7 + 102 + 106 + 106) / 4)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_wait_may_keep_a_route_that_has_failed_off_a_cell(method):
    builder = Builder().add_arc("s", "a", [(0, {1: 0.2, 2: 0.8}), (1, 9)])
    builder.add_arc("z", "a", 1, {0: 0.22, 1: 0.78})
    builder.add_arc("a", "b", 1, [(0, 0), (2, {1: 0.1, 2: 0.9}), (3, 0)])
    builder.add_arc("b", "t", 1, [(0, 0), (2, {0: 0.25, 1: 0.75}), (3, 2), (4, 0)])
    builder.add_supply("s", 1).add_supply("z", 1, step=1).add_supply("b", 1, step=2).add_sink("t")
    result = stvopt.flow(builder.build(deadline=4, waiting="anywhere"), "safety", method=method)
    # If the unit from s is early, it meets a closed arc. It waits at b, to spare the unit released there.
    assert result.status == "optimal"
    assert result.value == pytest.approx(0.78 * (0.2 + 0.8 * 0.9), rel=1e-12)


@pytest.mark.parametrize("release", [7, 50, 90])
def test_a_late_release_does_not_round_a_small_bound_up(release):
    builder = Builder()
    for chance in (1.0001e-12, 1e-12):
        builder.add_arc("s", "t", {0: 1 - chance, 1: chance})
    instance = builder.add_supply("s", 1, step=release).add_sink("t").build(deadline=release + 2)
    assert stvopt.flow(instance, "total-time", method="exact").bound <= 1e-12
    assert stvopt.bound(instance, "total-time").proved_bound <= 1e-12


def test_late_supplies_at_one_node_all_count_in_a_state_with_queues():
    builder = Builder().add_node("t", capacity=3)
    builder.add_arc("s", "t", [(0, 9), (1, {1: 0.5, 2: 0.5})], [(0, 1), (1, 2)]).add_arc("s", "u", 8)
    builder.add_supply("s", 2).add_supply("s", 1, step=11).add_supply("s", 1, step=12)
    result = stvopt.bound(builder.add_sink("t").add_sink("u").build(deadline=10), "total-time")
    # One unit takes the slow cell, so that the other is blocked and gets the quick one.
    assert (result.exact, result.bound) == (True, 9 + 2.5)


def test_long_queues_make_a_hurried_sample_small():
    builder = Builder().add_arc("s", "t", 1, {0: 1 - 1e-9, 1: 1e-9}, id="door")
    instance = builder.add_supply("s", 1).add_sink("t").build(deadline=20_000)
    plan = [Route("s", 0, 1, ["door"])]
    hurried = stvopt.evaluate(instance, plan, "total-time", samples=10**6, time_limit=0)
    assert hurried.value == pytest.approx(20_001, rel=1e-2)
    assert 4 <= hurried.samples <= 250


def test_a_very_long_wait_is_found_without_playing_it_out():
    builder = Builder().add_arc("s", "a", 1, {0: 0.5, 1: 0.5}, id="in")
    instance = builder.add_arc("a", "t", [(0, 5), (2, 1)], id="out").add_supply("s", 1).add_sink("t").build()
    worth = stvopt.evaluate(instance, [Route("s", 0, 1, ["in", "out"], [0, 10**9])], "makespan", samples=4)
    assert [violation.kind for violation in worth.violations] == ["waiting"]
