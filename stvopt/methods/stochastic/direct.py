"""A first plan on a random network, by the quickest routes to shelters with room; or why there is none."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from stvopt.expansion.rules import least_to_a_sink
from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.methods.flows.fixed import solve_native
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance, Supply
from stvopt.proofs.charges import Charges, FlowWitness
from stvopt.proofs.flows import unsaved
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import Plan, Route
from stvopt.results.proofs import CERTIFICATE
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock

# An arc that ends up closed counts as so many times the longest, and none as shorter than this.
_CLOSED, _SHORTEST = 1e4, 1e-3


def direct_plan(problem: StochasticProblem) -> Plan | FlowResult:
    """Units may be late or blocked, so any routes will do that the shelters allow. Else it is infeasible."""
    instance = problem.instance
    if reason := problem.why_stranded:
        return _infeasible(problem, Charges(-1), reason)
    limited = np.isfinite(problem.limits)
    targets = [[int(sink)] for sink in np.flatnonzero(limited)]
    targets += [free] if (free := np.flatnonzero(instance.is_sink & ~limited).tolist()) else []
    trees = {sinks[0]: _tree(problem, sinks) for sinks in targets}
    if not limited.any():
        ((_, onward),) = trees.values()
        return Plan(_route(instance, entry, entry.units, onward) for entry in instance.supply)
    shares = _assigned(problem, {sink: distances for sink, (distances, _) in trees.items()})
    if isinstance(shares, FlowResult):
        return shares
    routes = []
    for entry in instance.supply:
        left = entry.units
        while left:
            sink, units = shares[entry.node].pop()
            shares[entry.node] += [(sink, units - left)] if units > left else []
            routes.append(_route(instance, entry, min(units, left), trees[sink][1]))
            left -= routes[-1].units
    return Plan(routes)


def _tree(problem: StochasticProblem, sinks: list[int]) -> tuple[Floats, Ints]:
    """By node, the mean time to the nearest of some sinks, and the next arc; -1 at a sink."""
    instance, arcs = problem.instance, problem.network.arcs
    time, capacity = instance.time, instance.capacity
    lengths = np.clip(time.means[time.arc_ptr[:-1]], _SHORTEST, problem.deadline + 1)
    lengths[capacity.values[capacity.period_ptr[capacity.arc_ptr[1:]] - 1] < 1] = _CLOSED * lengths.max()
    arcs = arcs[~instance.is_sink[instance.heads[arcs]] | np.isin(instance.heads[arcs], sinks)]
    distances, onward = least_to_a_sink(instance, arcs, lengths), np.full(len(instance.nodes), -1)
    tight = arcs[lengths[arcs] + distances[instance.heads[arcs]] <= distances[instance.tails[arcs]]]
    onward[instance.tails[tight]] = tight
    return distances, onward


def _route(instance: Instance, entry: Supply, units: int, onward: Ints) -> Route:
    arcs, node = [], instance.node_index(entry.node)
    while (arc := onward[node]) >= 0:
        arcs.append(instance.arcs[arc])
        node = instance.heads[arc]
    return Route(entry.node, entry.step, units, arcs)


def _assigned(
    problem: StochasticProblem, distances: dict[int, Floats]
) -> dict[str, list[tuple[int, int]]] | FlowResult:
    """By source, its (sink, units): a transportation problem, with an arc for each source and sink."""
    instance, any_sink = problem.instance, next(iter(distances))
    sources = np.unique(problem.sources[~instance.is_sink[problem.sources]]).tolist()
    # The loop at a sink is never taken. An instance needs an arc.
    links = [(any_sink, any_sink, 0.0)]
    links += [(s, sink, far[s]) for sink, far in distances.items() for s in sources if far[s] < np.inf]
    tails, heads, lengths = map(np.array, zip(*links, strict=True))
    transport = Instance(
        nodes=instance.nodes,
        arcs=tuple(map(str, range(len(links)))),
        tails=tails,
        heads=heads,
        time=Attribute.constant(np.ones(len(links))),
        capacity=Attribute.constant(np.full(len(links), np.inf)),
        criteria={"length": Attribute.constant(np.round(lengths))},
        supply=tuple(entry._replace(step=0) for entry in instance.supply),
        sinks=instance.sinks,
        deadline=1,
        node_capacity=problem.limits,
    )
    result = solve_native(transport, "length", Clock())
    if result.plan is None:
        cut = result._witness.charges if isinstance(result._witness, FlowWitness) else Charges(-1)
        cut = Charges(-1, on_shelters=cut.on_shelters, exponent=cut.exponent)
        return _infeasible(problem, cut, "the shelters that units can reach have no room for all of them.")
    shares = defaultdict(list)
    for route in result.plan:
        shares[route.source].append((int(heads[int(route.arcs[0])]) if route.arcs else any_sink, route.units))
    return shares


def _infeasible(problem: StochasticProblem, cut: Charges, reason: str) -> FlowResult:
    result = FlowResult(status="no-solution", objective=problem.objective.name, method="auto", reason=reason)
    units, witness = unsaved(problem.instance, problem.objective, cut)
    return replace(result, status="infeasible", proof=CERTIFICATE, _witness=witness) if units else result
