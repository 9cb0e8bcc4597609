"""Plans that are ready long before SEscape's is for a crowd, since they never take a route back."""

import numpy as np

from stvopt.expansion.decomposition import split
from stvopt.expansion.graph import Expansion
from stvopt.expansion.risk_graph import Path, RiskGraph, as_paths
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import kernel
from stvopt.solvers.flows.earliest import earliest_arrivals

# One sweep serves so many of the worst entries, on routes that have become no riskier than by this share.
_ENTRIES_A_SWEEP, _STALE = 30, 0.01
# A price on time, as a share of the largest risk, breaks ties and keeps routes out of cycles.
_HASTE = 1e-7


def greedy_plan(graph: RiskGraph, clock: Clock, sweeps: float) -> list[Path] | None:
    """The entry that is worst off takes its safest way that has room, again and again.

    None if that leaves someone without a way, or needs more than so many sweeps or more time.
    """
    level, load, left = graph.level_ptr[:-1].copy(), np.zeros_like(graph.edges), graph.units.copy()
    haste = _HASTE * (graph.risks.max(initial=0.0) or 1.0) * (graph.duration + 0.1)
    prices, route, paths = graph.risks[level] + haste, np.empty(graph.sink + 1, dtype=np.int64), []
    while left.any():
        due, waiting = graph.to_sink(prices), np.flatnonzero(left)
        waiting = waiting[np.argsort(-due[graph.origins[waiting]], kind="stable")]
        if (sweeps := sweeps - 1) < 0 or clock.expired or due[graph.origins[waiting[0]]] == np.inf:
            return None
        for entry in waiting[:_ENTRIES_A_SWEEP].tolist():
            origin = graph.origins[entry]
            while (
                left[entry]
                and (count := _descend(graph.out_ptr, graph.head, prices, due, origin, route)) >= 0
            ):
                edges = route[:count]
                units = (graph.loads[level[edges]] - load[edges]).min(initial=left[entry])
                paths.append((entry, units, graph.edges[edges]))
                left[entry] -= units
                load[edges] += units
                full = edges[load[edges] == graph.loads[level[edges]]]
                prices[full] = np.inf
                full = full[level[full] + 1 < graph.level_ptr[full + 1]]
                level[full] += 1
                prices[full] = graph.risks[level[full]] + haste[full]
    return as_paths(paths)


@kernel
def _descend(out_ptr: Ints, head: Ints, prices: Floats, due: Floats, vertex: int, route: Ints) -> int:
    """Follow prices to the sink that may be stale. The route's length, or -1 if they are too stale."""
    count, spare = 0, due[vertex] * (1 + _STALE)
    while vertex < len(out_ptr) - 2:
        best, chosen = np.inf, -1
        for edge in range(out_ptr[vertex], out_ptr[vertex + 1]):
            if prices[edge] + due[head[edge]] < best:
                best, chosen = prices[edge] + due[head[edge]], edge
        if best > spare or count == len(route):
            return -1
        route[count], vertex, spare = chosen, head[chosen], spare - prices[chosen]
        count += 1
    return count


def quickest_plan(expansion: Expansion, graph: RiskGraph, clock: Clock) -> list[Path] | None:
    """A maximum flow, which heeds risk only in its split into routes. ``graph`` is the whole expansion."""
    if not (shipment := earliest_arrivals(expansion, clock)).complete:
        return None
    risks = graph.risks[graph.levels_at(graph.edges, shipment.flow)]
    return as_paths(split(expansion, shipment.flow, risks)[0])
