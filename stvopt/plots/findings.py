"""The tables of a report, from a plan played out in the most likely state."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from stvopt.evaluation.plans.playback import Playback
from stvopt.results.plan import Plan

Rows = list[dict[str, Any]]
_WAYS = 4


def groups(shown: Playback, plan: Plan) -> Rows:
    """A row for each route. ``chance`` is that of all its cells holding the load that asks for them."""
    instance = shown.cells.instance
    parallel = Counter(zip(instance.tails.tolist(), instance.heads.tolist(), strict=True))
    chances = {cell: shown.cells.chance(*cell, load) for cell, load in shown.demand.items()}
    arrivals, arrived = {span.route: span.end for span in shown.arrivals}, Counter[int]()
    for span in shown.arrivals:
        arrived[span.route] += span.units
    rows = []
    for route in shown.itineraries:
        source, asked = plan.routes[route.number].source, shown.asked[route.number]
        weakest = min(asked, key=chances.__getitem__, default=None)
        risky = weakest is not None and chances[weakest] < 1
        words = [source]
        for leg, (arc, depart) in enumerate(zip(route.arcs, route.depart, strict=True)):
            if (route.number, leg) in shown.chosen_waits:
                words[-1] += f" (wait until step {depart})"
            ends = int(instance.tails[arc]), int(instance.heads[arc])
            which = f" (by arc {instance.arcs[arc]})" if parallel[ends] > 1 else ""
            words.append(instance.nodes[ends[1]] + which)
        rows.append(
            {
                "route": route.number + 1,
                "source": source,
                "release": route.release,
                "units": route.units,
                "chance": math.prod((chances[cell] for cell in asked), start=1.0),
                "weakest arc": instance.arcs[weakest[0]] if weakest and risky else None,
                "in step": weakest[1] if weakest and risky else None,
                "exit": instance.nodes[instance.heads[route.arcs[-1]]] if route.arcs else source,
                "arrival": arrivals[route.number] if arrived[route.number] == route.units else None,
                "instructions": " → ".join(words) if route.arcs else "Stay: this is an exit.",
            }
        )
    return rows


def riskiest(rows: Rows) -> Rows:
    """The least likely routes first, and among equals the latest."""
    return sorted(
        rows, key=lambda row: (row["chance"], -math.inf if row["arrival"] is None else -row["arrival"])
    )


def rooms(shown: Playback, groups: Rows) -> Rows:
    """A row for each source: when its units set out and are safe, and how many take each way."""
    instance, rows = shown.cells.instance, []
    left = {span.route: span.start for span in reversed(shown.passages)}
    by_room = defaultdict(list)
    for route, group in zip(shown.itineraries, groups, strict=True):
        by_room[group["source"]].append((route, group["arrival"]))
    for room, trips in by_room.items():
        ways = Counter[str]()
        for route, _ in trips:
            ways[" → ".join(instance.nodes[instance.heads[arc]] for arc in route.arcs)] += route.units
        words = [
            f"{units:,} by {way}" if way else f"{units:,} stay" for way, units in ways.most_common(_WAYS)
        ]
        if len(ways) > _WAYS:
            words.append(f"{sum(sorted(ways.values())[:-_WAYS]):,} by other ways")
        arrivals = [arrival for _, arrival in trips]
        rows.append(
            {
                "room": room,
                "units": ways.total(),
                "first out": min(
                    (left[route.number] for route, _ in trips if route.number in left), default=None
                ),
                "last safe": None if None in arrivals else max(arrivals),
                "ways": "\n".join(words),
            }
        )
    return rows


def bottlenecks(shown: Playback, gains: Mapping[str, float]) -> Rows:
    """A row for each arc that is worth widening, may be overloaded or is full.

    They go by the gain from widening, where that is known, then by units at risk, then by steps full.
    """
    tight: defaultdict[int, list[tuple[float, int, int, float]]] = defaultdict(list)
    for (arc, step), load in shown.demand.items():
        chance, largest = shown.cells.chance(arc, step, load), shown.cells.capacities(arc, step)[-1][0]
        if chance < 1 or load >= largest:
            tight[arc].append((chance, step, load, largest))
    instance, rows = shown.cells.instance, []
    for arc in dict.fromkeys([*tight, *(instance.arc_indices[name] for name, gain in gains.items() if gain)]):
        cells = tight[arc]
        chance, worst, its_load, largest = min(
            cells, key=lambda cell: (cell[0], -cell[2], cell[1]), default=(1.0, None, None, math.inf)
        )
        rows.append(
            {
                "arc": instance.arcs[arc],
                "from": instance.nodes[instance.tails[arc]],
                "to": instance.nodes[instance.heads[arc]],
                "gain": gains.get(instance.arcs[arc]),
                "steps": _ranges(sorted(cell[1] for cell in cells)),
                "units at risk": math.fsum((1 - cell[0]) * cell[2] for cell in cells),
                "steps full": sum(cell[2] >= cell[3] for cell in cells),
                "worst step": worst,
                "load": its_load,
                "largest capacity": None if math.isinf(largest) else int(largest),
                "chance": chance,
            }
        )
    return sorted(rows, key=lambda row: (-(row["gain"] or 0), -row["units at risk"], -row["steps full"]))


def exits(shown: Playback) -> Rows:
    """A row for each sink, with the units that reach it by the deadline."""
    instance, rows = shown.cells.instance, []
    deadline = math.inf if instance.deadline is None else instance.deadline
    timely = defaultdict(list)
    for span in shown.arrivals:
        if span.end <= deadline:
            timely[instance.nodes[span.place]].append(span)
    for sink in instance.sinks:
        steps = [span.end for span in timely[sink]]
        units = sum(span.units for span in timely[sink])
        rows.append(
            {
                "exit": sink,
                "units": units,
                "share": units / instance.total_units,
                "first arrival": min(steps, default=None),
                "last arrival": max(steps, default=None),
            }
        )
    return sorted(rows, key=lambda row: -row["units"])


def _ranges(steps: list[int]) -> str:
    runs = [
        [step for _, step in run] for _, run in itertools.groupby(enumerate(steps), lambda p: p[1] - p[0])
    ]
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
