"""The safest escape, as a textbook writes it: a path for each unit, and the least worst risk."""

import math
from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from stvopt import InputError, Instance


def safety_model(net: Instance) -> pyo.ConcreteModel:
    """The MILP for the least risk of the worst route. The plan's safety is ``exp(-objective)``.

    Parameters
    ----------
    net
        An evacuation with fixed times, a deadline, no capacities at nodes, and a handful of units.

    Returns
    -------
    ConcreteModel
        ``use[unit, arc, step]`` is 1 if the unit enters the arc, and ``level[arc, step, k]`` if just k units
        do. Each of them then pays the risk -ln P(capacity >= k).

    Examples
    --------
    >>> model = stvopt.models.textbook.safety_model(stvopt.read("fairness-trap"))
    >>> stvopt.models.solve(model).status
    'optimal'
    """
    if net.time.is_random or net.deadline is None or net.node_capacity.min() < net.total_units:
        raise InputError("this model needs fixed times, a deadline, and no capacities at nodes.")
    if any(entry.step > net.deadline for entry in net.supply):
        raise InputError("some supply is released after the deadline, so no plan is valid.")
    last, starts = net.deadline, [(n, t) for n, t, units in net.supply for _ in range(units)]
    open_nodes = {n for n, through in zip(net.nodes, net.through, strict=True) if through or n in net.sinks}
    arcs = [a for a in net.arcs if net.ends(a)[0] not in net.sinks and net.ends(a)[1] in open_nodes]

    m = pyo.ConcreteModel()
    m.units, m.steps = pyo.RangeSet(0, len(starts) - 1), pyo.RangeSet(0, last)
    m.nodes = pyo.Set(initialize=[n for n in net.nodes if n not in net.sinks])
    m.cells = pyo.Set(
        dimen=2, initialize=[(a, t) for a in arcs for t in m.steps if t + net.time_at(a, t) <= last]
    )
    leaving, entering, risk = defaultdict(list), defaultdict(list), defaultdict[Any, dict[int, float]](dict)
    for a, t in m.cells:
        leaving[net.ends(a)[0], t].append((a, t))
        entering[net.ends(a)[1], t + net.time_at(a, t)].append((a, t))
        for k in range(len(starts) + 1):
            if chance := sum(p for size, p in net.distribution("capacity", a, t).items() if size >= k):
                risk[a, t][k] = max(0.0, -math.log(chance))

    m.use = pyo.Var(m.units, m.cells, domain=pyo.Binary)
    m.level = pyo.Var([(*cell, k) for cell in m.cells for k in risk[cell]], domain=pyo.Binary)
    m.start = pyo.Var(m.units, m.steps, domain=pyo.Binary)
    m.wait = pyo.Var(
        m.units, m.nodes, m.steps, bounds=lambda m, u, n, t: (0, int(net.waiting == "anywhere" and t < last))
    )
    m.pays = pyo.Var(m.units, m.cells, domain=pyo.NonNegativeReals)
    m.worst = pyo.Var(domain=pyo.NonNegativeReals)

    def sets_out(m: Any, u: int) -> Any:
        return (
            sum(
                m.start[u, t]
                for t in range(starts[u][1], (starts[u][1] if net.waiting == "none" else last) + 1)
            )
            == 1
        )

    def balance(m: Any, u: int, n: str, t: int) -> Any:
        come = sum(m.use[u, cell] for cell in entering[n, t]) + (m.wait[u, n, t - 1] if t else 0)
        come += m.start[u, t] if n == starts[u][0] else 0
        return come == sum(m.use[u, cell] for cell in leaving[n, t]) + m.wait[u, n, t]

    def counts(m: Any, a: str, t: int) -> Any:
        return sum(m.use[u, a, t] for u in m.units) == sum(k * m.level[a, t, k] for k in risk[a, t])

    def charges(m: Any, u: int, a: str, t: int) -> Any:
        owed = sum(price * m.level[a, t, k] for k, price in risk[a, t].items())
        return m.pays[u, a, t] >= owed - max(risk[a, t].values()) * (1 - m.use[u, a, t])

    m.sets_out = pyo.Constraint(m.units, rule=sets_out)
    m.once = pyo.Constraint(m.units, rule=lambda m, u: sum(m.start[u, :]) == 1)
    m.balance = pyo.Constraint(m.units, m.nodes, m.steps, rule=balance)
    m.one_load = pyo.Constraint(m.cells, rule=lambda m, a, t: sum(m.level[a, t, k] for k in risk[a, t]) == 1)
    m.counts = pyo.Constraint(m.cells, rule=counts)
    m.charges = pyo.Constraint(m.units, m.cells, rule=charges)
    m.is_worst = pyo.Constraint(
        m.units, rule=lambda m, u: m.worst >= sum(m.pays[u, cell] for cell in m.cells)
    )
    m.objective = pyo.Objective(expr=m.worst)
    return m
