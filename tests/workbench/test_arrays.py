import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import stvopt
from stvopt.expansion.arrays import time_expansion
from tests.workbench.cases import awkward, flows_of


def least(graph, prices):
    edges, shape = np.arange(len(graph.tail)), (len(graph.supply), len(graph.tail))
    out, into = (
        sparse.coo_array((np.ones(len(edges)), (ends, edges)), shape) for ends in (graph.tail, graph.head)
    )
    bounds = np.column_stack([0 * edges, graph.capacity])
    return linprog(prices, A_eq=out - into, b_eq=graph.supply, bounds=bounds)


def test_another_solver_finds_the_optimum_on_the_arrays():
    solved = 0
    for seed in range(15):
        for objective in ("total-time", "cost"):
            if (best := stvopt.flow(instance := awkward(seed), objective).value) is not None:
                graph = time_expansion(instance)
                found = least(graph, graph.criteria.get(objective, graph.duration))
                worth = stvopt.evaluate(instance, graph.plan(found.x), objective)
                assert worth.valid
                assert worth.value == pytest.approx(best) == found.fun
                assert flows_of(instance, graph.plan(found.x)).keys() <= graph.arc_flows(found.x).keys()
                solved += 1
    assert solved > 10


def test_bad_input_is_refused_and_the_arrays_are_read_only():
    door = stvopt.Builder().add_arc("a", "b", 1, capacity=3).add_supply("a", 2).add_sink("b")
    graph = time_expansion(door.build(deadline=1))
    for flow, words in [
        ([1], "node 'a', step 0"),
        ([1.5], "whole"),
        ([4], "capacity"),
        ([], "shape"),
        ([-1], "0 or more"),
    ]:
        with pytest.raises(stvopt.InputError, match=words):
            graph.plan(flow)
    with pytest.raises(ValueError, match="read-only"):
        graph.capacity[0] = 9
    for deadline, words in [(0, "no route"), (None, "needs a deadline")]:
        with pytest.raises(stvopt.InputError, match=words):
            time_expansion(door.build(deadline=deadline))
