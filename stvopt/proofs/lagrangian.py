"""The bound that multipliers prove on a random network. Any give a true bound; good ones a tight one.

`stvopt.checker.lagrangian` gives the argument, and repeats the computation in whole numbers.
"""

import math

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.problems.objectives import Blocked, Late, Measure, Objective, Total, objective_of
from stvopt.proofs.flows import least_makespan
from stvopt.proofs.lagrangian_sweep import Roads, Rows, Table, sweep
from stvopt.proofs.lagrangian_witness import LagrangianWitness
from stvopt.runtime.arrays import Bools, Floats, Ints, owners, spans
from stvopt.runtime.clock import start_up

_EPSILON = 2.0**-52


def best_state(instance: Instance) -> Instance:
    """The least times and the largest capacities, with free waiting: whatever any state allows."""
    time, capacity = instance.time, instance.capacity
    return instance.replace(
        time=certain(time, time.values[time.period_ptr[:-1]]),
        capacity=certain(capacity, capacity.values[capacity.period_ptr[1:] - 1]),
        waiting="anywhere",
    )


def certain(table: Attribute, values: Floats) -> Attribute:
    """The attribute with one value for each of its periods."""
    return Attribute(table.arc_ptr, table.starts, np.arange(len(values) + 1), values, np.ones(len(values)))


def lagrangian_bound(instance: Instance, witness: LagrangianWitness, per_step: float = 0.0) -> float:
    """What no valid plan beats, in the objective's units. The instance's deadline is the witness's horizon.

    With ``per_step``, it bounds a criterion plus that many times the total time.
    """
    objective, late, everyone = (
        objective_of(instance, witness.objective),
        witness.horizon + 1,
        instance.total_units,
    )
    assert instance.deadline == witness.horizon
    tables = [
        instance.time,
        instance.capacity,
        *(t for n, t in instance.criteria.items() if n == objective.name),
    ]
    error = max(map(_error, tables))
    time, capacity = _table(instance.time, late, late), _table(instance.capacity, late, everyone)
    roads, owed = _roads(instance, objective, error)
    _add_feeders(roads, witness.feeders, time, capacity)
    sources, releases, units = np.array(
        [(instance.node_index(n), min(t, late), u) for n, t, u in instance.supply]
    ).T
    if np.isinf(owed[sources]).any():
        return 0.0 if objective.maximised else math.inf
    finish = _finish(instance, objective, witness) + per_step * (1 - error) * np.arange(late + 1)

    def paid(rows: Rows, shelters: Floats) -> Floats:
        cost = np.full((late + 1, len(owed)), np.inf)
        cost[late] = finish[late] + owed * (1 - error)
        arriving = finish[:late, None] + shelters[instance.is_sink]
        cost[:late, instance.is_sink] = arriving - _EPSILON * abs(arriving) * (shelters[instance.is_sink] > 0)
        sweep(
            roads,
            time,
            capacity,
            rows,
            error,
            cost,
            (cost[late, instance.heads] + roads.price[-1]) * (1 - error),
        )
        if instance.waiting != "none":
            cost = np.where(instance.is_sink, cost, np.minimum.accumulate(cost[::-1])[::-1])
        return np.asarray(cost[releases, sources])

    shelters = np.where(np.isfinite(instance.shelter_limits), np.maximum(witness.shelters, 0), 0.0)
    by_group, refunds = _rows(
        witness, roads, capacity, np.bincount(witness.groups, units).astype(np.float64), error
    )
    costs = np.empty(len(units))
    for group, rows in enumerate(by_group):
        costs = np.where(witness.groups == group, paid(rows, shelters), costs)
    terms = [*(units * costs), *-refunds, *-(shelters * np.minimum(instance.shelter_limits, everyone))]
    total = math.fsum(terms) - error * math.fsum(map(abs, terms))
    if objective.worst:
        no_rows = by_group[0]._replace(first=np.full_like(by_group[0].first, -1))
        alone = paid(no_rows, np.zeros_like(shelters)).max()
        total = max(total / everyone - _EPSILON * abs(total / everyone), alone, finish.min())
    else:
        total -= (1 if objective.measure is Measure.TIME else per_step) * int(units @ releases) * (1 + error)
    if objective.late is Late.UNSAFE:
        return float(min(abs(min(total, 0.0)), 1 if objective.worst else everyone))
    return float(total if objective.worst else max(0.0, total * (1 - _EPSILON)))


def _error(table: Attribute) -> float:
    """The relative error of an expectation: from rounding, and from probabilities that miss a sum of 1."""
    sums = np.add.reduceat(table.probs, table.period_ptr[:-1])
    return float(2 * np.abs(sums - 1).max() + (2 * np.diff(table.period_ptr).max() + 4) * _EPSILON)


def _table(table: Attribute, steps: int, top: int) -> Table:
    values = np.minimum(table.values, top).astype(np.int64)
    return Table(table.period_table(steps), table.period_ptr, values, table.probs)


def _finish(instance: Instance, objective: Objective, witness: LagrangianWitness) -> Floats:
    """What a unit pays for arriving in each step, the last of which stands for late."""
    steps = np.arange(witness.horizon + 2.0)
    match objective.form:
        case Measure.TIME, Total.WORST if witness.cut is not None:
            surely = least_makespan(best_state(instance), witness.cut.charges).bound
            return steps.clip(min(surely, witness.horizon + 1.0))
        case Measure.TIME, _:
            return steps
        case Measure.PRICE, Total.SUM:
            return np.zeros_like(steps)
        case (Measure.SAFE, Total.SUM) | (Measure.RISK, Total.WORST):
            return np.where(steps <= witness.horizon, -1.0, 0.0)
    raise objective.unknown_to("the check of a Lagrangian bound")


def _roads(instance: Instance, objective: Objective, error: float) -> tuple[Roads, Floats]:
    """The arcs that lead to a sink, and by node the least that a late unit still pays."""
    assert instance.deadline is not None
    tails, heads, is_sink, time = instance.tails, instance.heads, instance.is_sink, instance.time
    price = np.zeros((instance.deadline + 1, len(tails)))
    if objective.measure is Measure.PRICE:
        table = instance.criteria[objective.name]
        price = table.means[table.period_table(len(price))] * (1 - error)
    usable, owed = ~is_sink[tails] & (instance.through | is_sink)[heads], np.where(is_sink, 0.0, np.inf)
    while (falls := usable & (price[-1] + owed[heads] < owed[tails])).any():
        np.minimum.at(owed, tails[falls], (price[-1] + owed[heads])[falls])
    usable &= owed[heads] < np.inf
    instant = np.zeros_like(usable)
    instant[owners(time.arc_ptr)[time.values[time.period_ptr[:-1]] == 0]] = True
    instant &= usable
    looped, waits = _on_cycles(instance, instant), ~is_sink & (instance.waiting == "anywhere")
    waits[tails[looped]] = True
    arcs = np.append(np.flatnonzero(instant), np.flatnonzero(usable & ~instant))
    queueing, everyone = objective.blocked is Blocked.QUEUE, instance.total_units
    feeders, chances = np.full(len(owed), -1), np.ones((len(price), len(owed)))
    roads = Roads(
        arcs, int(instant.sum()), tails, heads, looped, waits, price, everyone, queueing, feeders, chances
    )
    return roads, owed * (1 - len(owed) * _EPSILON)


def _add_feeders(roads: Roads, arcs: Ints, time: Table, capacity: Table) -> None:
    """Take those of ``arcs`` whose cells cannot affect their head before their least time is up."""
    of_period = owners(capacity.ptr)
    largest = capacity.values == capacity.values[capacity.ptr[1:] - 1][of_period]
    widest, crossed = (
        np.bincount(of_period, np.where(largest, capacity.probs, 0.0)),
        set(roads.tails[roads.arcs]),
    )
    for arc in np.intersect1d(arcs, roads.arcs) if roads.queueing and not roads.instant else ():
        quickest, head = time.ptr[time.periods[:, arc]], roads.heads[arc]
        if (
            np.ptp(time.values[quickest]) == 0
            and head != roads.tails[arc]
            and head in crossed
            and roads.feeders[head] < 0
        ):
            roads.feeders[head], arriving = arc, roads.chances[time.values[quickest[0]] :, head]
            arriving[:] = np.minimum(time.probs[quickest] * widest[capacity.periods[:, arc]], 1)[
                : len(arriving)
            ]


def _on_cycles(instance: Instance, among: Bools) -> Bools:
    if not among.any():
        return among
    with start_up:
        from scipy.sparse import coo_array, csgraph

    ends = instance.tails[among], instance.heads[among]
    graph = coo_array((np.ones(among.sum()), ends), shape=(len(instance.nodes),) * 2)
    _, part = csgraph.connected_components(graph, connection="strong")
    return np.asarray(among & (part[instance.tails] == part[instance.heads]))


def _rows(
    witness: LagrangianWitness, roads: Roads, capacity: Table, sizes: Floats, error: float
) -> tuple[list[Rows], Floats]:
    """Each group's multipliers, with a row for every capacity of a listed cell; and the refunds."""
    width, span = len(roads.tails), roads.everyone + 1
    listed = witness.steps * width + witness.arcs
    cells = np.unique(listed)
    periods = capacity.periods.ravel()[cells]
    outcomes = spans(capacity.ptr[periods], capacity.ptr[periods + 1])
    cell_of = np.repeat(cells, np.diff(capacity.ptr)[periods])
    keys, row_of = np.unique(cell_of * span + capacity.values[outcomes], return_inverse=True)
    first: Ints = np.full(capacity.periods.size, -1)
    first[cells] = np.searchsorted(keys, cells * span)
    rooms, looped = keys % span, roads.looped[keys // span % width]

    prices, dues = np.zeros(len(keys)), np.zeros((len(keys), len(sizes)))
    _, ours, theirs = np.intersect1d(keys, listed * span + witness.rooms, return_indices=True)
    prices[ours], dues[ours] = np.maximum(witness.prices[theirs], 0), np.maximum(witness.dues[theirs], 0)
    # A looped cell has one price, that of its least capacity, and only a queue must fill a cell.
    prices[looped] = prices[first[keys[looped] // span]]
    dues[looped | (rooms == 0) | (not roads.queueing)] = 0.0
    margin = 1 + (len(sizes) + 4) * _EPSILON
    subsidies = np.maximum(dues.max(axis=1), dues @ sizes / np.maximum(rooms, 1)) * margin
    missed, chances = (
        np.zeros(len(keys)),
        roads.chances[keys // span // width, roads.tails[keys // span % width]],
    )
    missed[ours] = np.maximum(witness.missed[theirs], 0)
    entering = np.where(subsidies > 0, np.nextafter(prices - subsidies, -np.inf), prices)
    entering = np.column_stack([entering, missed])
    mixed = chances * prices + (1 - chances) * missed + 4 * error * (prices + missed)
    refunds = (
        np.where(chances < 1, mixed, prices)[row_of] * capacity.probs[outcomes] * capacity.values[outcomes]
    )
    shaped = first.reshape(capacity.periods.shape)
    return [Rows(shaped, rooms, entering, due.copy()) for due in dues.T], refunds
