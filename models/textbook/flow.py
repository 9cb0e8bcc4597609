"""A minimum-cost flow over time, as a textbook writes it."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from stvopt import InputError, Instance


def flow_model(net: Instance, criterion: str | None = None) -> pyo.ConcreteModel:
    """The LP for the least total time, or the least sum of a criterion.

    Parameters
    ----------
    net
        An evacuation with fixed times and capacities, and a deadline.
    criterion
        The criterion to minimise. The default is total time.

    Returns
    -------
    ConcreteModel
        ``flow[arc, step]`` enters an arc; `verify` takes ``model.flow.extract_values()``. From a step to the
        next, ``wait[node, step]`` stays at a node and ``hold[node, step]`` has not yet set out.

    Examples
    --------
    >>> stvopt.models.solve(stvopt.models.textbook.flow_model(stvopt.read("min-cost"), "cost")).value
    134.0
    """
    if net.is_random or net.deadline is None or any(entry.step > net.deadline for entry in net.supply):
        raise InputError("this model needs fixed times and capacities, and a deadline after every release.")
    last, supply = net.deadline, defaultdict(int, {(n, t): units for n, t, units in net.supply})
    room = dict(zip(net.nodes, np.floor(net.node_capacity).tolist(), strict=True))
    open_nodes = {n for n, through in zip(net.nodes, net.through, strict=True) if through or n in net.sinks}
    arcs = [a for a in net.arcs if net.ends(a)[0] not in net.sinks and net.ends(a)[1] in open_nodes]

    m = pyo.ConcreteModel()
    m.steps, m.sinks = pyo.RangeSet(0, last), pyo.Set(initialize=net.sinks)
    m.nodes = pyo.Set(initialize=[n for n in net.nodes if n not in net.sinks])
    m.cells = pyo.Set(
        dimen=2, initialize=[(a, t) for a in arcs for t in m.steps if t + net.time_at(a, t) <= last]
    )
    leaving, entering = defaultdict(list), defaultdict(list)
    for a, t in m.cells:
        leaving[net.ends(a)[0], t].append((a, t))
        entering[net.ends(a)[1], t + net.time_at(a, t)].append((a, t))

    m.flow = pyo.Var(m.cells, bounds=lambda m, a, t: (0, net.capacity_at(a, t)))
    m.wait = pyo.Var(
        m.nodes, m.steps, bounds=lambda m, n, t: (0, room[n] if net.waiting == "anywhere" and t < last else 0)
    )
    m.hold = pyo.Var(
        m.nodes, m.steps, bounds=lambda m, n, t: (0, None if net.waiting != "none" and t < last else 0)
    )
    m.start = pyo.Var(m.nodes, m.steps, domain=pyo.NonNegativeReals)
    m.taken = pyo.Var(m.sinks, bounds=lambda m, n: (0, room[n]))

    def release(m: Any, n: str, t: int) -> Any:
        return supply[n, t] + (m.hold[n, t - 1] if t else 0) == m.start[n, t] + m.hold[n, t]

    def balance(m: Any, n: str, t: int) -> Any:
        come = m.start[n, t] + sum(m.flow[cell] for cell in entering[n, t]) + (m.wait[n, t - 1] if t else 0)
        return come == sum(m.flow[cell] for cell in leaving[n, t]) + m.wait[n, t]

    def shelter(m: Any, n: str) -> Any:
        return m.taken[n] == sum(supply[n, t] + sum(m.flow[cell] for cell in entering[n, t]) for t in m.steps)

    m.release = pyo.Constraint(m.nodes, m.steps, rule=release)
    m.balance = pyo.Constraint(m.nodes, m.steps, rule=balance)
    m.shelter = pyo.Constraint(m.sinks, rule=shelter)
    if criterion is None:
        total = (
            sum(net.time_at(*cell) * m.flow[cell] for cell in m.cells) + sum(m.wait[...]) + sum(m.hold[...])
        )
    else:
        total = sum(net.criterion_at(criterion, *cell) * m.flow[cell] for cell in m.cells)
    m.objective = pyo.Objective(expr=total)
    return m
