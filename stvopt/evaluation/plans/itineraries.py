"""A plan laid on its network, and the violations that no state of the network can excuse."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.violations import Violation
from stvopt.network.instance import Instance
from stvopt.results.plan import Plan, Route
from stvopt.runtime.errors import InputError


class Itinerary(NamedTuple):
    """The route ``plan.routes[number]``, up to its first sink. Arcs are indices."""

    number: int
    release: int
    units: int
    arcs: tuple[int, ...]
    depart: tuple[int, ...]


def lay_out(cells: Cells, plan: Plan) -> tuple[list[Itinerary] | None, list[Violation]]:
    """The routes that carry units (None if one is broken), and the faults of supply, routes and shelters."""
    instance = cells.instance
    violations = list(_supply_violations(instance, plan))
    itineraries, whole = [], True
    for number, route in enumerate(plan):
        if not route.units:
            continue
        itinerary, faults = follow(instance, route, number)
        violations += faults
        if itinerary is None:
            whole = False
        else:
            itineraries.append(itinerary)
    violations += _shelter_violations(instance, plan, itineraries)
    return itineraries if whole else None, violations


def _supply_violations(instance: Instance, plan: Plan) -> Iterator[Violation]:
    supply = {(node, step): units for node, step, units in instance.supply}
    shipped: Counter[tuple[str, int]] = Counter()
    for route in plan:
        shipped[route.source, route.release] += route.units
    for node, step in dict.fromkeys([*supply, *shipped]):
        if (load := shipped[node, step]) != (limit := supply.get((node, step), 0)):
            message = f"node {node!r}, step {step}: the plan ships {load} units, and the supply is {limit}."
            yield Violation("supply", message, step=step, load=load, limit=limit)


def follow(instance: Instance, route: Route, position: int) -> tuple[Itinerary | None, list[Violation]]:
    """The route at this position in its plan, or None if it is broken; and its faults."""
    number = position + 1
    faults: list[Violation] = []

    def broken(reason: str, arc: str | None = None) -> tuple[None, list[Violation]]:
        return None, [*faults, Violation("route", f"route {number} {reason}.", number, arc)]

    try:
        node = instance.node_index(route.source)
    except InputError:
        return broken(f"starts at the unknown node {route.source!r}")
    arcs: list[int] = []
    safe = bool(instance.is_sink[node])
    for name in route.arcs:
        here = instance.nodes[node]
        if (arc := instance.arc_indices.get(name)) is None:
            return broken(f"takes the unknown arc {name!r}", name)
        if instance.tails[arc] != node:
            tail = instance.nodes[instance.tails[arc]]
            return broken(f"is at node {here!r}, and its next arc {name!r} leaves node {tail!r}", name)
        if not safe:
            if arcs and not instance.through[node]:
                message = f"route {number} crosses node {here!r}, which may only start or end a trip."
                faults.append(Violation("through", message, number, name))
            arcs.append(arc)
        node = int(instance.heads[arc])
        safe = safe or bool(instance.is_sink[node])
    if not safe:
        return broken(f"ends at node {instance.nodes[node]!r}, not at a sink")
    depart = (route.depart or (0,) * len(arcs))[: len(arcs)]
    return Itinerary(position, route.release, route.units, tuple(arcs), depart), faults


def _shelter_violations(instance: Instance, plan: Plan, itineraries: list[Itinerary]) -> Iterator[Violation]:
    bound_for: Counter[int] = Counter()
    for route in itineraries:
        source = plan.routes[route.number].source
        bound_for[int(instance.heads[route.arcs[-1]]) if route.arcs else instance.node_index(source)] += (
            route.units
        )
    for sink, load in sorted(bound_for.items()):
        if load > (limit := instance.node_capacity[sink]):
            node = instance.nodes[sink]
            message = f"sink {node!r}: the plan sends {load} units there, and it takes {int(limit)}."
            yield Violation("node-capacity", message, load=load, limit=int(limit), node=node)
