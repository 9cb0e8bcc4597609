"""Adaptive routing, as a textbook writes it: Bellman's equations as a linear program."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from stvopt import Instance


def routing_model(
    net: Instance, origin: str, target: str, step: int = 0, weights: Mapping[str, float] | None = None
) -> pyo.ConcreteModel:
    """The LP for the least expected disutility. It is unbounded if no policy reaches the target.

    Parameters
    ----------
    net
        The network.
    origin, target, step
        The trip leaves the node ``origin`` at ``step``, for the node ``target``.
    weights
        The weight of "time" and of each criterion. The default is time alone.

    Returns
    -------
    ConcreteModel
        ``label[node, step]`` is at most what is still to pay from there, and just that wherever the best
        policy may lead. The last step stands for all later ones, in which no distribution changes.

    Examples
    --------
    >>> model = stvopt.models.textbook.routing_model(stvopt.read("three-node"), "1", "3")
    >>> round(stvopt.models.solve(model).value, 3)
    6.14
    """
    last, prices = net.last_change, weights or {"time": 1.0}
    origin, target = net.nodes[net.node_index(origin)], net.nodes[net.node_index(target)]
    open_nodes = {n for n, through in zip(net.nodes, net.through, strict=True) if through or n == target}

    m = pyo.ConcreteModel()
    m.nodes, m.steps = pyo.Set(initialize=net.nodes), pyo.RangeSet(0, last)
    m.arcs = pyo.Set(
        initialize=[a for a in net.arcs if net.ends(a)[0] != target and net.ends(a)[1] in open_nodes]
    )
    m.label = pyo.Var(m.nodes, m.steps, bounds=lambda m, n, t: (0, 0 if n == target else None))

    def bellman(m: Any, a: str, t: int) -> Any:
        tail, head = net.ends(a)
        now = sum(weight * net.criterion_at(name, a, t) for name, weight in prices.items())
        later = sum(
            p * m.label[head, min(last, int(t + time))] for time, p in net.distribution("time", a, t).items()
        )
        return m.label[tail, t] <= now + later

    m.bellman = pyo.Constraint(m.arcs, m.steps, rule=bellman)
    m.objective = pyo.Objective(expr=m.label[origin, min(step, last)], sense=pyo.maximize)
    return m
