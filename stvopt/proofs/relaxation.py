"""The Lagrangian relaxation of a linear flow under given charges, with its rounding bounded."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.proofs.cells import Network, Prices, State
from stvopt.proofs.charges import Charges
from stvopt.proofs.pairs import as_pairs, exactly
from stvopt.proofs.prices import Tariff, least_since
from stvopt.proofs.sweep import Listed, add_up, settle, sweep
from stvopt.runtime.arrays import Bools, Floats, Ints, frozen, grouped

_SMALLEST_BLOCK = 32


class Relaxation(NamedTuple):
    """The ``units`` of each supply with what each pays alone, and the refunds with their size."""

    units: Ints
    costs: Floats
    refunds: Floats
    operations: int

    def value(self, most: float = np.inf) -> Fraction:
        """At most the routes less the refunds, where no unit pays more than ``most``."""
        paid, high = np.zeros(3), self.costs[:, :1]
        over = (high > most) | ((high == most) & (self.costs[:, 1:] > 0))
        add_up(paid, self.units, np.where(over, (most, 0.0), self.costs))
        error = (paid[0] + self.refunds[2]) * self.operations * 2.0**-100
        return exactly(paid[0], paid[1]) - exactly(self.refunds[0], self.refunds[1]) - Fraction(error)


def relax(
    instance: Instance, capacity: Attribute, tariff: Tariff, charges: Charges, deadline: int | None
) -> Relaxation:
    """``capacity`` is right up to the charges' horizon, and not too small after it."""
    horizon = charges.horizon if deadline is None else min(charges.horizon, deadline)
    network, nodes = instance._derived(_network), len(instance.nodes)
    table, outcomes = tariff.table, int(np.diff(capacity.period_ptr).max()) if capacity.is_random else 1
    shelters, room, refunds = _shelters(instance, charges)
    later = np.full((nodes, 2), (np.inf, 0.0))
    if deadline is None or horizon < deadline:
        largest = frozen(capacity.values[capacity.period_ptr[1:] - 1], np.float64)
        opens = least_since(capacity.arc_ptr, capacity.starts, largest, -1.0, horizon + 1) <= -1
        least = least_since(table.arc_ptr, table.starts, table.means, tariff.per_mean, horizon + 1)
        later = _static(network, shelters, opens, least)
    cells = _listed(charges.arcs, charges.steps, as_pairs(charges.on_cells, charges.exponent), horizon)
    on_waits = as_pairs(charges.on_waits, charges.exponent)
    may_wait = ~instance.is_sink & (room > 0) & (instance.waiting == "anywhere")
    binds = may_wait[charges.wait_nodes] & ((on_waits[:, 0] - tariff.wait) + on_waits[:, 1] > 0)
    waits = _listed(charges.wait_nodes[binds], charges.wait_steps[binds], on_waits[binds], horizon)
    sources, releases, units = instance._derived(_supply)
    supply = Listed(np.searchsorted(releases, np.arange(horizon + 2)), sources, later[sources], units)

    prices = Prices(
        table.starts, table.means, capacity.starts, capacity.period_ptr, capacity.values, capacity.probs,
        tariff.per_mean, tariff.per_risk, tariff.wait, float(instance.total_units),
    )  # fmt: skip
    state = _state((instance.time, table, capacity), horizon, nodes, outcomes)
    waits = waits._replace(units=room[waits.places])
    sweep(
        network, prices, cells, waits, supply, state, shelters, later,
        instance.waiting != "none", may_wait, refunds,
    )  # fmt: skip
    longest = (horizon + 2) * (nodes if len(network.instant) else 1) + nodes
    terms = len(units) + nodes + len(waits.places) + len(cells.places) * outcomes
    return Relaxation(units, supply.values, refunds, longest + terms)


def _state(tables: tuple[Attribute, ...], horizon: int, nodes: int, outcomes: int) -> State:
    """Room for a sweep over the tables of time, means and capacity."""
    pointers = np.stack([table.arc_ptr for table in tables], axis=1)
    arcs, longest = len(pointers) - 1, int(max(1, min(tables[0].values.max(), horizon)))
    # A block as large as the instance's own tables lets them be read in one pass.
    block = min(max(_SMALLEST_BLOCK, 2 * int(pointers[-1].max()) // arcs), horizon + 1), arcs
    return State(
        cost=np.empty((longest + 1, nodes, 2)),
        firsts=pointers[:-1],
        at=pointers[1:] - 1,
        time=np.empty(block, np.int32),
        own=np.empty(block),
        lows=np.zeros(arcs),
        odds=np.empty(outcomes),
    )


def relax_to_routes(instance: Instance, charges: Charges) -> Relaxation:
    """Where a plan may be late or blocked, it needs only routes, and room in the shelters."""
    shelters, _, refunds = _shelters(instance, charges)
    network, (sources, _, units) = instance._derived(_network), instance._derived(_supply)
    costs = _static(network, shelters, network.usable, np.zeros(len(instance.arcs)))
    return Relaxation(units, costs[sources], refunds, len(units) + 2 * len(instance.nodes))


def _network(instance: Instance) -> Network:
    sink, time = instance.is_sink, instance.time
    usable = ~sink[instance.tails] & (sink | instance.through)[instance.heads]
    instant = np.flatnonzero(time._least_by_arc == 0)
    ptr, order = grouped(instance.heads[instant], len(sink))
    return Network(
        instance.tails, instance.heads, usable, sink, ptr, instant[order], time.starts, time.values
    )


def _supply(instance: Instance) -> tuple[Ints, Ints, Ints]:
    index = instance._node_indices
    rows = np.array([(index[node], step, units) for node, step, units in instance.supply], dtype=np.int64)
    sources, releases, units = rows[np.argsort(rows[:, 1])].T.copy()
    return sources, releases, units


def _shelters(instance: Instance, charges: Charges) -> tuple[Floats, Ints, Floats]:
    """By node, the cost of ending there and the room that it has; then the shelters' refunds."""
    costs, refunds = np.zeros((len(instance.nodes), 2)), np.zeros(3)
    room = np.minimum(instance.node_capacity, instance.total_units).astype(np.int64)
    if len(charges.on_shelters):
        costs[instance.is_sink] = as_pairs(charges.on_shelters, charges.exponent)[instance.is_sink]
        add_up(refunds, room, costs)
        refunds[2] = refunds[0]
    costs[~instance.is_sink | (room == 0)] = np.inf, 0.0
    return costs, room, refunds


def _listed(places: Ints, steps: Ints, values: Floats, horizon: int) -> Listed:
    """By step and place, with one row for each."""
    width = int(places.max(initial=0)) + 1
    keys, rows = np.unique(steps.astype(np.int64) * width + places, return_index=True)
    ptr, places = np.searchsorted(keys, np.arange(horizon + 2) * width), keys % width
    return Listed(ptr, places, values[rows], places)


def _static(network: Network, shelters: Floats, opens: Bools, prices: Floats) -> Floats:
    """The least cost from each node to a sink, when time and capacities play no part."""
    costs, arcs = shelters.copy(), np.flatnonzero(opens & network.usable)
    ptr, order = grouped(network.heads[arcs], len(costs))
    settle(
        costs, network.tails, ptr, arcs[order], np.zeros(len(prices), np.int32), prices, np.zeros(len(prices))
    )
    return costs
