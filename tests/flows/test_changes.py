"""Widening and closing arcs, against solving again."""

import numpy as np
import pytest

import stvopt
from stvopt.runtime.clock import Clock
from stvopt.solvers.flows.changes import arc_changes, changed
from tests.flows.cases import featured, lp_optimum
from tests.tiny import WAITING


@pytest.mark.parametrize("waiting", WAITING)
@pytest.mark.parametrize("objective", ["total-time", "cost", "total-risk", "makespan"])
def test_each_change_equals_solving_again(waiting, objective):
    differences = set()
    for seed in range(3):
        features = ["zeros rooms", "shelters", "rates"][seed % 3]
        instance = featured(seed, waiting, features, units=4, risky=objective == "total-risk")
        solved = stvopt.flow(instance, objective)
        changes = list(arc_changes(instance, solved, Clock()))
        assert len(changes) == 2 * len(instance.arcs)
        for arc, closed, value in changes:
            other = changed(instance, np.arange(len(instance.arcs)) == arc, closed)
            again = (
                stvopt.flow(other, objective).value
                if objective == "makespan"
                else lp_optimum(other, objective)
            )
            assert value == (None if again is None else pytest.approx(again)), (seed, arc, closed)
            differences.add(value == solved.value)
    assert differences == {True, False}


def test_a_capacity_just_below_the_most_units_is_not_unlimited():
    builder = stvopt.Builder().add_arc("s", "t", 1, 10**9 - 1).add_arc("s", "t", 5).add_arc("s", "t", 9)
    instance = builder.add_supply("s", 10**9).add_sink("t").build(deadline=10)
    assert (1, True, 10**9 + 8) in arc_changes(instance, stvopt.flow(instance, "total-time"), Clock())
