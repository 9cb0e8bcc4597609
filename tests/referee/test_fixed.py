"""Instances with fixed travel times that were built to get a false verdict."""

import pytest

import stvopt
from stvopt.checker.reading import Damaged
from stvopt.checker.verdicts import FORMAT, verdict


def test_rates_that_round_up_alike_are_still_random():
    door = stvopt.Builder().add_arc("s", "t", 1, rate={0.5: 0.75, 1: 0.25})
    instance = door.add_supply("s", 1).add_sink("t").build()
    assert instance.is_random
    # Step 0 admits the unit only at the higher rate, and step 1 at both.
    plan = [stvopt.Route("s", 0, 1, ["s-t"])]
    assert stvopt.evaluate(instance, plan, "makespan").value == pytest.approx(0.25 * 1 + 0.75 * 2)
    with pytest.raises(stvopt.InputError, match="it is random"):
        stvopt.flow(instance, "makespan", method="native")


@pytest.mark.parametrize("deadline", [None, 0, 1, 5])
def test_whether_a_rate_is_random_does_not_depend_on_the_deadline(deadline):
    door = stvopt.Builder().add_arc("s", "t", 1, rate={0.3: 0.9, 0.4: 0.1})
    assert door.add_supply("s", 1).add_sink("t").build(deadline=deadline).is_random


@pytest.mark.parametrize("name", ["", "time", "capacity", "makespan"])
def test_the_checker_refuses_the_criteria_that_the_reader_does(name):
    """A criterion with no name once priced a cut, which then proved this instance infeasible."""
    document = {
        "format": "stvopt/1",
        "arcs": [{"from": "s", "to": "t", "time": 1, "criteria": {name: 5}}],
        "supply": [{"node": "s", "units": 1}],
        "sinks": ["t"],
    }
    cut = {"kind": "infeasible", "horizon": -1, "cells": [], "waits": [], "shelters": []}
    with pytest.raises(stvopt.InputError):
        stvopt.from_dict(document)
    with pytest.raises(Damaged, match="cannot be called"):
        verdict(document, {"format": FORMAT, "objective": "makespan", **cut})


def test_a_safety_that_underflows_proves_no_plan_optimal():
    builder = stvopt.Builder().add_supply(0, 1).add_sink(4)
    for node in range(4):
        for chance in (1e-100, 1e-90):
            builder.add_arc(node, node + 1, 1, {0: 1 - chance, 1: chance})
    instance = builder.build(deadline=4)
    result = stvopt.flow(instance, "safety")
    assert (result.status, result.stopped) == ("feasible", "number-range")
    assert result.routes[0].arcs == instance.arcs[1::2]
    assert result.bound > 0
    worst = stvopt.Plan([stvopt.Route(0, 0, 1, instance.arcs[::2])])
    assert not stvopt.verify(instance, worst, "safety").optimal
