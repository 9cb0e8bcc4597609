"""The native flows beside LEMON's min-cost flows, which get the pruned expansion up to the deadline.

Name some instances to run only those. A peer's run is ended after ``--cap`` seconds of the processor.
"""

import argparse
import math
import resource
import time
from concurrent.futures.process import BrokenProcessPool

import numpy as np

import stvopt
from benchmarks import flow_cases
from benchmarks.harness import best_of, isolated, print_table
from stvopt.expansion.graph import NO_VERTEX, Expansion, expand
from stvopt.solvers.flows.costs import risk_costs

# LEMON takes whole costs. Coarser ones are faster for it; these keep six digits of the answer.
_COST_SCALE = 1e7
_ALGORITHMS = {
    "simplex": "lmcf",
    "cost scaling": "lmcf_cost_scaling",
    "capacity scaling": "lmcf_capacity_scaling",
}


def ours(case: str) -> tuple[float, float, float | None]:
    """The seconds with the expansion and without, and the value. Both include the check and the plan."""
    objective, instance = flow_cases.OBJECTIVES[case], flow_cases.load(case)
    repeats = 1 if case == flow_cases.CITY else 5
    stvopt.flow(flow_cases.two_arcs(1000), objective)
    whole, result = best_of(lambda: stvopt.flow(instance.replace(), objective), repeats)
    assert result.status == "optimal"
    return (
        whole,
        best_of(lambda: stvopt.flow(instance, objective), repeats)[0] if repeats > 1 else whole,
        result.value,
    )


def _segments(expansion: Expansion, objective: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A parallel arc for each level of each edge: the edge, the arc's capacity, and its price."""
    tops = np.minimum(expansion.capacity, expansion.instance.total_units)
    edges = np.arange(len(tops))
    if objective == "total-time":
        return edges, tops, expansion.duration.astype(np.float64)
    level, loads, prices = risk_costs(expansion)
    filled, parts = np.zeros_like(tops), []
    while len(edges):
        top = np.minimum(loads[level], tops[edges])
        parts.append((edges[top > filled], (top - filled)[top > filled], prices[level][top > filled]))
        more = top < tops[edges]
        edges, level, filled = edges[more], level[more] + 1, top[more]
    edges, sizes, costs = map(np.concatenate, zip(*parts, strict=True))
    return edges, sizes, costs


def theirs(case: str, algorithm: str, cap: int) -> tuple[float, float]:
    from pylmcf import pylmcf_cpp

    objective, expansion = flow_cases.OBJECTIVES[case], expand(flow_cases.load(case))
    assert NO_VERTEX not in expansion.origins
    edges, sizes, prices = _segments(expansion, objective)
    order = np.lexsort((expansion.head[edges], expansion.tail[edges]))
    edges, sizes, prices = edges[order], sizes[order], prices[order]
    whole = (prices * (1 if objective == "total-time" else _COST_SCALE)).round().astype(np.int64)
    supply = np.bincount(expansion.origins, expansion.units, expansion.sink + 1).astype(np.int64)
    supply[-1] -= expansion.units.sum()
    problem, solve = (
        (supply, expansion.tail[edges], expansion.head[edges], sizes, whole),
        getattr(pylmcf_cpp, algorithm),
    )
    limit = math.ceil(time.process_time()) + cap
    resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))
    seconds, flow = best_of(lambda: solve(*problem), 1)
    if seconds < cap / 10:
        seconds = min(seconds, best_of(lambda: solve(*problem), 4)[0])
    return seconds, float(flow @ prices)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=flow_cases.available())
    parser.add_argument("--cap", type=int, default=60)
    options, rows = parser.parse_args(), []
    for case in options.instances:
        (whole, seconds, value), memory = isolated(ours, case)
        assert value is not None
        row = {
            "instance": case,
            "value": value,
            "with expansion": whole,
            "seconds": seconds,
            "MB": round(memory),
        }
        quickest = math.inf
        for name, algorithm in _ALGORITHMS.items():
            try:
                (row[name], peer_value), _ = isolated(theirs, case, algorithm, options.cap)
            except BrokenProcessPool:
                row[name] = f"over {options.cap}"
                continue
            assert math.isclose(value, peer_value, rel_tol=1e-6), (case, value, peer_value)
            quickest = min(quickest, row[name])
        lead = round(min(quickest, options.cap) / seconds, 1)
        rows.append(row | {"times faster": lead if quickest < math.inf else f"over {lead}"})
    print_table("Native flows and LEMON", rows)


if __name__ == "__main__":
    main()
