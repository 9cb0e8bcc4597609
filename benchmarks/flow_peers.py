"""The native flows beside OR-Tools' min-cost flow, which gets the same pruned expansion."""

import math

import numpy as np

import stvopt
from benchmarks import flow_cases
from benchmarks.harness import best_of, isolated, print_table, timed
from stvopt.expansion.graph import NO_VERTEX, Expansion, expand
from stvopt.solvers.flows.costs import risk_costs

# OR-Tools takes whole costs. Coarser ones are faster for it; these keep six digits of the answer.
_COST_SCALE = 1e7
_TARGETS = {flow_cases.RANDOM: 20, flow_cases.HAZARD: 10, flow_cases.CERTAIN: 10, flow_cases.TOWN: 1}


def ours(case: str) -> tuple[float, float, float | None]:
    objective = flow_cases.OBJECTIVES[case]
    stvopt.flow(flow_cases.load(case), objective)
    instance = flow_cases.load(case)
    setup, _ = timed(lambda: expand(instance))
    seconds, result = best_of(lambda: stvopt.flow(instance, objective))
    return setup, seconds, result.value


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


def theirs(case: str) -> tuple[float, float, float]:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    objective = flow_cases.OBJECTIVES[case]
    risk_costs(expand(flow_cases.load(case)))

    def prepare(instance: stvopt.Instance) -> tuple[SimpleMinCostFlow, np.ndarray]:
        expansion, solver = expand(instance), SimpleMinCostFlow()
        assert NO_VERTEX not in expansion.origins
        edges, sizes, prices = _segments(expansion, objective)
        whole = (prices * (1 if objective == "total-time" else _COST_SCALE)).round().astype(np.int64)
        solver.add_arcs_with_capacity_and_unit_cost(
            expansion.tail[edges], expansion.head[edges], sizes, whole
        )
        supply = np.bincount(expansion.origins, expansion.units, expansion.sink + 1).astype(np.int64)
        supply[-1] -= instance.total_units
        solver.set_nodes_supplies(np.arange(len(supply)), supply)
        return solver, prices

    instance = flow_cases.load(case)
    setup, (solver, prices) = timed(lambda: prepare(instance))
    seconds, status = best_of(solver.solve, repeats=3)
    assert status == solver.OPTIMAL
    return setup, seconds, float(solver.flows(np.arange(len(prices))) @ prices)


def main() -> None:
    rows = []
    for case in flow_cases.available():
        (setup, seconds, value), memory = isolated(ours, case)
        (peer_setup, peer_seconds, peer_value), peer_memory = isolated(theirs, case)
        assert value is not None
        assert math.isclose(value, peer_value, rel_tol=1e-6), (case, value, peer_value)
        rows.append(
            {
                "instance": case,
                "objective": flow_cases.OBJECTIVES[case],
                "value": value,
                "our seconds": seconds,
                "set-up seconds": setup,
                "MB": round(memory),
                "peer seconds": peer_seconds,
                "peer set-up seconds": peer_setup,
                "peer MB": round(peer_memory),
                "times faster": round(peer_seconds / seconds, 1),
                "target": _TARGETS[case],
            }
        )
    print_table("Native flows and OR-Tools", rows)


if __name__ == "__main__":
    main()
