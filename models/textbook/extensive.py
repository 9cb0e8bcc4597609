"""A two-stage stochastic program, as a textbook writes it: routes first, then queues in each scenario."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from stvopt import InputError, Instance

MOST_SCENARIOS, MOST_ROUTES = 256, 1000


def paths(net: Instance, node: str, seen: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The arcs of each path from a node to its first sink, with no node twice."""
    if node in net.sinks:
        yield ()
    elif node not in seen and (not seen or net.through[net.node_index(node)]):
        for arc in net.arcs_from(node):
            yield from ((arc, *rest) for rest in paths(net, net.ends(arc)[1], (*seen, node)))


def extensive_model(net: Instance) -> pyo.ConcreteModel:
    """The MILP for the least expected total time, over the routes that pass no node twice.

    Like the fast model, it may serve a queue in any order, so its optimum is a bound on those routes' plans.
    On a network with cycles the fast model also tries routes with loops.

    Parameters
    ----------
    net
        An evacuation with few random cells, a deadline, ``waiting="none"`` and no capacities at nodes.

    Returns
    -------
    ConcreteModel
        ``units[route]`` is chosen in advance; ``model.route[route]`` is (source, release, arcs). In a
        scenario, ``enter[scenario, route, leg, step]`` gets into the leg's arc, and ``queue`` does not.

    Examples
    --------
    >>> network = stvopt.Builder().add_arc("A", "B", [(0, {1: 0.5, 2: 0.5}), (1, 1)]).add_supply("A", 2)
    >>> model = stvopt.models.textbook.extensive_model(network.add_sink("B").build(deadline=4))
    >>> stvopt.models.solve(model).value
    3.0
    """
    if net.deadline is None or net.waiting != "none" or net.node_capacity.min() < net.total_units:
        raise InputError('this model needs a deadline, waiting="none", and no capacities at nodes.')
    last, everyone = net.deadline, net.total_units
    supply = {(n, t): units for n, t, units in net.supply if n not in net.sinks and t <= last}
    route = [(n, t, arcs) for n, t in supply for arcs in itertools.islice(paths(net, n), MOST_ROUTES + 1)]
    draws = {
        (name, a, t): net.distribution(name, a, t)
        for name in ("time", "capacity")
        for a in net.arcs
        for t in range(last + 1)
    }
    if math.prod(map(len, draws.values())) > MOST_SCENARIOS or len(route) > MOST_ROUTES:
        raise InputError("there are too many scenarios or routes to list; use stvopt.models.extensive_model.")
    if stranded := supply.keys() - {(n, t) for n, t, _ in route}:
        raise InputError(f"node {min(stranded)[0]!r} has no path to a sink, so no plan is valid.")
    state = [dict(zip(draws, values, strict=True)) for values in itertools.product(*draws.values())]
    chance = [math.prod(draws[key][value] for key, value in drawn.items()) for drawn in state]

    m = pyo.ConcreteModel()
    m.route, m.routes = route, pyo.Set(initialize=range(len(route)))
    m.scenarios, m.steps = pyo.Set(initialize=range(len(state))), pyo.RangeSet(0, last)
    m.legs = pyo.Set(dimen=2, initialize=[(r, k) for r in m.routes for k in range(len(route[r][2]))])
    legs_on = defaultdict(list)
    for r, k in m.legs:
        legs_on[route[r][2][k]].append((r, k))
    m.arcs = pyo.Set(initialize=list(legs_on))

    m.units = pyo.Var(m.routes, domain=pyo.NonNegativeIntegers)
    m.enter = pyo.Var(m.scenarios, m.legs, m.steps, domain=pyo.NonNegativeReals)
    m.queue = pyo.Var(m.scenarios, m.legs, m.steps, domain=pyo.NonNegativeReals)
    m.full = pyo.Var(m.scenarios, m.arcs, m.steps, domain=pyo.Binary)

    def through(s: int, r: int, k: int, t: int) -> Any:
        """The units that come out of a leg in step t."""
        return sum(m.enter[s, r, k, u] for u in range(t + 1) if u + state[s]["time", route[r][2][k], u] == t)

    def tries(m: Any, s: int, r: int, k: int, t: int) -> Any:
        come = through(s, r, k - 1, t) if k else m.units[r] if t == route[r][1] else 0
        return come + (m.queue[s, r, k, t - 1] if t else 0) == m.enter[s, r, k, t] + m.queue[s, r, k, t]

    def room(m: Any, s: int, a: str, t: int) -> Any:
        return sum(m.enter[s, leg, t] for leg in legs_on[a]) <= min(everyone, state[s]["capacity", a, t])

    def fills(m: Any, s: int, a: str, t: int) -> Any:
        return (
            sum(m.enter[s, leg, t] for leg in legs_on[a])
            >= min(everyone, state[s]["capacity", a, t]) * m.full[s, a, t]
        )

    def blocks(m: Any, s: int, a: str, t: int) -> Any:
        return sum(m.queue[s, leg, t] for leg in legs_on[a]) <= everyone * m.full[s, a, t]

    m.ships = pyo.Constraint(
        list(supply),
        rule=lambda m, *at: sum(m.units[r] for r in m.routes if route[r][:2] == at) == supply[at],
    )
    m.tries = pyo.Constraint(m.scenarios, m.legs, m.steps, rule=tries)
    m.room = pyo.Constraint(m.scenarios, m.arcs, m.steps, rule=room)
    m.fills = pyo.Constraint(m.scenarios, m.arcs, m.steps, rule=fills)
    m.blocks = pyo.Constraint(m.scenarios, m.arcs, m.steps, rule=blocks)
    # A late unit counts as arriving in step last + 1, and each arrival before that saves the difference.
    saved = sum(
        chance[s] * (last + 1 - t) * through(s, r, len(route[r][2]) - 1, t)
        for s in m.scenarios
        for r in m.routes
        for t in m.steps
    )
    m.objective = pyo.Objective(expr=sum((last + 1 - t) * units for (_, t), units in supply.items()) - saved)
    return m
