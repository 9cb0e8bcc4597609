"""Hands a flow's duals to the built-in check, in the instance's own terms."""

import math

import numpy as np

from stvopt.expansion import sweeps
from stvopt.expansion.graph import NO_ARC, Expansion
from stvopt.problems.objectives import Objective
from stvopt.proofs import flows as check
from stvopt.proofs.flows import Charges, Proved
from stvopt.runtime.arrays import Floats, Ints
from stvopt.solvers.flows.shipment import Shipment


def cost_bound(shipment: Shipment, objective: Objective) -> Proved:
    """What the shipment's charges prove of a sum, even if it was cut short."""
    expansion = shipment.expansion
    # In an earliest-arrival flow nobody pays more than the last to arrive, so later steps need no check.
    brief = shipment.costs is None and shipment.finished and not expansion.shelters
    horizon = shipment.last_arrival if brief else expansion.deadline
    proved = check.least_cost(expansion.instance, objective, _named(expansion, horizon, *shipment.charges))
    if shipment.finished:
        return proved
    return best(proved, check.least_cost(expansion.instance, objective, Charges(horizon)))


def makespan_bound(shipment: Shipment) -> Proved:
    """What the potentials of an earliest-arrival flow prove: no more could have come before its last unit."""
    expansion, edges, last = shipment.expansion, shipment.used, shipment.last_arrival
    edges = edges[shipment.flow[edges] == expansion.capacity[edges]]
    [(values, exponent)], heads = shipment.potentials.parts, expansion.head[edges]
    arrival = expansion.step[edges] + expansion.duration[edges]
    after = np.where(heads == expansion.sink, arrival, np.ldexp(values[heads], exponent))
    edges = edges[(np.ldexp(values[expansion.tail[edges]], exponent) >= last) & (after < last)]
    proved = check.least_makespan(expansion.instance, _named(expansion, last - 1, edges, np.ones(len(edges))))
    return proved if proved.bound == last and shipment.finished else best(proved, _last_alone(expansion))


def _last_alone(expansion: Expansion) -> Proved:
    """Nobody arrives sooner than with the network to themselves."""
    alone = sweeps.to_sink(expansion.out_ptr, expansion.head, expansion.duration.astype(np.float64))
    last = (alone[expansion.origins] + [entry.step for entry in expansion.instance.supply]).max()
    return check.least_makespan(expansion.instance, Charges(int(min(last - 1, expansion.deadline))))


def cut_edges(shipment: Shipment) -> Ints:
    """The full edges that hold back the units that a maximum flow leaves."""
    assert shipment.stuck is not None
    expansion, edges = shipment.expansion, shipment.used
    return edges[shipment.stuck[expansion.tail[edges]] & ~shipment.stuck[expansion.head[edges]]]


def cut_of(shipment: Shipment) -> Charges:
    edges = cut_edges(shipment)
    return _named(shipment.expansion, shipment.expansion.deadline, edges, np.ones(len(edges)))


def best(*proofs: Proved) -> Proved:
    return max(proofs, key=lambda proved: -1 if math.isnan(proved.bound) else proved.bound)


def _named(expansion: Expansion, horizon: int, edges: Ints, values: Floats) -> Charges:
    """Charges on edges, as charges on cells, waits and shelters."""
    arcs, steps, tails = expansion.arc[edges], expansion.step[edges], expansion.tail[edges]
    nodes, is_cell, is_shelter = expansion.vertex_node[tails], arcs != NO_ARC, tails >= expansion.first_safe
    is_wait = ~is_cell & (expansion.duration[edges] == 1)
    on_shelters = np.zeros((len(expansion.instance.nodes) if is_shelter.any() else 0, *values.shape[1:]))
    on_shelters[nodes[is_shelter]] = values[is_shelter]
    cells, waits = (
        (arcs[is_cell], steps[is_cell], values[is_cell]),
        (nodes[is_wait], steps[is_wait], values[is_wait]),
    )
    return Charges(horizon, *cells, *waits, on_shelters)
