"""A plan laid on its network, and the violations that no state of the network can excuse."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.violations import Violation
from stvopt.network.instance import Instance
from stvopt.results.plan import Plan, Route


class Itinerary(NamedTuple):
    """The route ``plan.routes[number]``, up to its first sink. Arcs are indices."""

    number: int
    release: int
    units: int
    arcs: tuple[int, ...]
    depart: tuple[int, ...]


def lay_out(cells: Cells, plan: Plan) -> tuple[list[Itinerary] | None, list[Violation]]:
    """The routes that carry units (None if one is broken), and the plan's violations in any state."""
    instance = cells.instance
    violations = list(_supply_violations(instance, plan))
    nodes = {node: index for index, node in enumerate(instance.nodes)}
    itineraries, whole = [], True
    for number, route in enumerate(plan):
        if not route.units:
            continue
        arcs, faults = _follow(instance, route, number + 1, nodes.get(route.source))
        violations += faults
        if arcs is None:
            whole = False
            continue
        depart = (route.depart or (0,) * len(arcs))[: len(arcs)]
        itinerary, waits = _under_the_rule(cells, Itinerary(number, route.release, route.units, arcs, depart))
        itineraries.append(itinerary)
        violations += waits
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


def _follow(
    instance: Instance, route: Route, number: int, node: int | None
) -> tuple[tuple[int, ...] | None, list[Violation]]:
    faults: list[Violation] = []

    def broken(reason: str, arc: str | None = None) -> tuple[None, list[Violation]]:
        return None, [*faults, Violation("route", f"route {number} {reason}.", number, arc)]

    if node is None:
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
    return (tuple(arcs), faults) if safe else broken(f"ends at node {instance.nodes[node]!r}, not at a sink")


def _under_the_rule(cells: Cells, itinerary: Itinerary) -> tuple[Itinerary, list[Violation]]:
    """A departure later than the units can be ready is a chosen wait; any other only describes the trip."""
    instance = cells.instance
    if instance.waiting == "anywhere" or not any(itinerary.depart):
        return itinerary, []
    number, steps, depart, waits = itinerary.number + 1, {itinerary.release}, [], []
    for leg, (arc, step) in enumerate(zip(itinerary.arcs, itinerary.depart, strict=True)):
        ready = min(steps)
        depart.append(step if step > ready else 0)
        if step > ready and (leg or instance.waiting == "none"):
            message = (
                f"route {number} waits at node {instance.nodes[instance.tails[arc]]!r} from step "
                f"{ready} to {step}, and the waiting rule is {instance.waiting!r}."
            )
            waits.append(Violation("waiting", message, number, instance.arcs[arc], step))
        entries = {max(ready, step) for ready in steps}
        steps = {entry + time for entry in entries for time, _ in cells.times(arc, entry)}
    return itinerary._replace(depart=tuple(depart)), waits
