"""A plan played out step by step in the network's most likely state, for pictures and reports."""

import heapq
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.itineraries import Itinerary, lay_out
from stvopt.network.instance import Instance
from stvopt.problems.objectives import (
    Blocked,
)
from stvopt.problems.requirements import require_flow
from stvopt.results.plan import Plan
from stvopt.runtime.errors import InputError
from stvopt.runtime.limits import check_cells

Value = TypeVar("Value")


class Span(NamedTuple):
    """``units`` of a route are on an arc, or at a node, from step ``start`` until ``end``."""

    route: int
    place: int
    start: int
    end: int
    units: int


@dataclass(frozen=True)
class Playback:
    """An arrival is a span of no length.

    ``demand`` counts the units that ask for each (arc, step) cell, and ``asked`` lists each route's cells.
    ``chosen_waits`` holds the (route, leg) at which a ``depart`` step held units back.
    """

    cells: Cells
    itineraries: list[Itinerary]
    passages: list[Span]
    waits: list[Span]
    arrivals: list[Span]
    demand: Counter[tuple[int, int]]
    asked: defaultdict[int, dict[tuple[int, int], None]]
    chosen_waits: set[tuple[int, int]]

    @property
    def last_step(self) -> int:
        return max((span.end for span in (*self.passages, *self.waits, *self.arrivals)), default=0)

    def on_arcs(self, step: int | None = None) -> Counter[int]:
        """The units on each arc in a step or, with None, all that ever enter it."""
        units: Counter[int] = Counter()
        for span in self.passages:
            if step is None or span.start <= step < span.end:
                units[span.place] += span.units
        return units

    def safe_by(self) -> list[tuple[int, int]]:
        """(step, units safe by then), for each step up to the deadline in which some arrive."""
        deadline, safe, curve = self.cells.instance.deadline, 0, {}
        for span in sorted(self.arrivals, key=lambda span: span.end):
            if deadline is None or span.end <= deadline:
                curve[span.end] = safe = safe + span.units
        return list(curve.items())


def play(instance: Instance, plan: Plan, objective: str) -> Playback:
    """Every draw takes its likeliest value. ``objective`` says if blocked units go on, queue or are lost."""
    blocked = require_flow(instance, objective).blocked
    cells = Cells(instance)
    itineraries, violations = lay_out(cells, plan)
    if itineraries is None:
        reason = next(violation for violation in violations if violation.kind == "route")
        raise InputError(
            f"the plan cannot be drawn: {reason.message} Mend the route; verify lists every fault."
        )
    shown = Playback(cells, itineraries, [], [], [], Counter(), defaultdict(dict), set())
    # (step, ready since, route, leg, units, at the node since)
    agenda = [
        (route.release, route.release, r, 0, route.units, route.release)
        for r, route in enumerate(itineraries)
    ]
    heapq.heapify(agenda)
    entered: Counter[tuple[int, int]] = Counter()
    while agenda:
        step, ready, position, leg, units, since = heapq.heappop(agenda)
        route = itineraries[position]
        if leg == len(route.arcs):
            last = route.arcs[-1:]
            sink = instance.heads[last[0]] if last else instance.node_index(plan.routes[route.number].source)
            shown.arrivals.append(Span(route.number, int(sink), step, step, units))
            continue
        arc = route.arcs[leg]
        if step < route.depart[leg]:
            shown.chosen_waits.add((route.number, leg))
            heapq.heappush(agenda, (route.depart[leg], route.depart[leg], position, leg, units, since))
            continue
        shown.demand[arc, step] += units
        shown.asked[route.number][arc, step] = None
        room = math.inf if blocked is Blocked.AT_RISK else _likeliest(cells.capacities(arc, step))
        taken = int(min(units, room - entered[arc, step]))
        goes_on = blocked is not Blocked.LOST and not _in_vain(instance, arc, step)
        if step > since and (leaving := taken if goes_on else units):
            shown.waits.append(Span(route.number, int(instance.tails[arc]), since, step, leaving))
        if taken:
            entered[arc, step] += taken
            end = step + _likeliest(cells.times(arc, step))
            shown.passages.append(Span(route.number, arc, step, end, taken))
            heapq.heappush(agenda, (end, end, position, leg + 1, taken, end))
        if taken < units and goes_on:
            check_cells(len(instance.arcs), step - since, "arcs with a queue")
            heapq.heappush(agenda, (step + 1, ready, position, leg, units - taken, since))
    return shown


def _in_vain(instance: Instance, arc: int, step: int) -> bool:
    """Whether a blocked unit has nothing more to wait for."""
    table = instance.rates or instance.capacity
    room = _likeliest(list(zip(*table.at(arc, step), strict=True)))
    closed = (room == 0 if instance.rated[arc] else room < 1) and step >= table.last_change
    return closed or (instance.deadline is not None and step >= instance.deadline)


def _likeliest(outcomes: list[tuple[Value, float]]) -> Value:
    return max(outcomes, key=lambda outcome: outcome[1])[0]
