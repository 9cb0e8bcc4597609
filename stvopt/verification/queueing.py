"""The timetable that results when blocked units queue on a fixed network."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.evaluate import evaluate
from stvopt.evaluation.plans.itineraries import Itinerary, lay_out
from stvopt.evaluation.plans.playback import Playback, play
from stvopt.evaluation.plans.violations import Violation
from stvopt.network.instance import Instance
from stvopt.problems.objectives import MAKESPAN
from stvopt.results.plan import Plan, Route
from stvopt.verification.submission import Submission

# (ready in step, leg, units, the steps at which it entered its arcs, whether it has queued)
_Group = tuple[int, int, int, tuple[int, ...], bool]


def with_queues(instance: Instance) -> Instance:
    """A queue is a wait, so every timetable is a plan of this instance, whose bounds hold for them all."""
    return instance if instance.waiting == "anywhere" else instance.replace(waiting="anywhere")


def from_queues(instance: Instance, plan: Plan, objective: str) -> Submission:
    """Play the plan out, and value its timetable. A queue that overfills a node is a violation."""
    itineraries, violations = lay_out(Cells(instance), plan)
    if itineraries is None:
        return Submission(evaluate(instance, plan, objective))
    # With no deadline, late units go on until they arrive.
    shown = play(instance.replace(deadline=None), plan, MAKESPAN)
    arrived, stuck = _groups(shown)
    violations += _chosen_waits(instance, shown)
    timetable, queued = [], 0
    for number, groups in arrived.items():
        route = plan.routes[number]
        for _, legs, units, steps, waited in groups:
            timetable.append(Route._trusted(route.source, route.release, units, route.arcs[:legs], steps))
            queued += units if waited else 0
        if instance.deadline is not None and (last := max(groups)[0]) > instance.deadline:
            message = (
                f"route {number + 1}: its last units arrive in step {last}; "
                f"the deadline is {instance.deadline}."
            )
            violations.append(Violation("deadline", message, number + 1, None, last, last, instance.deadline))
    for (number, arc), groups in stuck.items():
        if groups:
            name, step, units = instance.arcs[arc], groups[0][0], sum(group[2] for group in groups)
            message = (
                f"route {number + 1}: {units} units queue for ever at arc {name!r}, from step {step} on."
            )
            violations.append(Violation("capacity", message, number + 1, name, step, units, 0))
    result = Plan(timetable)
    worth = evaluate(with_queues(instance), result, objective)
    violations += [
        fault for fault in worth.violations if fault.kind == "node-capacity" and fault.step is not None
    ]
    worth = replace(worth, value=None if any(stuck.values()) else worth.value, violations=tuple(violations))
    return Submission(worth, result, queued=queued, routes=tuple(result.to_records()))


def _groups(shown: Playback) -> tuple[dict[int, list[_Group]], dict[tuple[int, int], list[_Group]]]:
    """Follow the units through the passages: those that arrive by route, the rest by route and next arc."""
    arrived, waiting = defaultdict[int, list[_Group]](list), defaultdict[tuple[int, int], list[_Group]](list)
    routes = {route.number: route for route in shown.itineraries}

    def reach(route: Itinerary, step: int, units: int, steps: tuple[int, ...], waited: bool) -> None:
        if (leg := len(steps)) == len(route.arcs):
            arrived[route.number].append((step, leg, units, steps, waited))
        else:
            group = max(step, route.depart[leg]), leg, units, steps, waited
            heapq.heappush(waiting[route.number, route.arcs[leg]], group)

    for route in shown.itineraries:
        reach(route, route.release, route.units, (), False)
    for number, arc, start, end, units in shown.passages:
        while units:
            ready, leg, size, steps, waited = heapq.heappop(waiting[number, arc])
            if size > units:
                heapq.heappush(waiting[number, arc], (ready, leg, size - units, steps, waited))
            reach(routes[number], end, min(size, units), (*steps, start), waited or start > ready)
            units -= min(size, units)
    return dict(sorted(arrived.items())), waiting


def _chosen_waits(instance: Instance, shown: Playback) -> Iterator[Violation]:
    """The waiting rule still binds the waits that the plan itself asks for."""
    routes = {route.number: route for route in shown.itineraries}
    for number, leg in sorted(shown.chosen_waits):
        if instance.waiting == "none" or (instance.waiting == "source" and leg):
            arc, step = routes[number].arcs[leg], routes[number].depart[leg]
            message = (
                f"route {number + 1} waits at node {instance.nodes[instance.tails[arc]]!r} until step {step} "
                f"by its own choice, and the waiting rule is {instance.waiting!r}."
            )
            yield Violation("waiting", message, number + 1, instance.arcs[arc], step)
