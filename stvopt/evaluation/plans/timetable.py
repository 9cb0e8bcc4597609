"""A plan on fixed travel times, with nobody blocked: its cells, their loads, and its values."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.itineraries import Itinerary
from stvopt.evaluation.plans.violations import Violation
from stvopt.problems.objectives import (
    Measure,
    Objective,
    Total,
)

Cell = tuple[int, int]


class Timetable:
    """For each itinerary, the (arc, step) cells in ``visits`` and the step in ``arrivals``."""

    def __init__(self, cells: Cells, itineraries: list[Itinerary]) -> None:
        self.cells, self.itineraries = cells, itineraries
        self.visits: list[list[Cell]] = []
        self.arrivals: list[int] = []
        self.loads: Counter[Cell] = Counter()
        for itinerary in itineraries:
            step, visits = itinerary.release, []
            for arc, depart in zip(itinerary.arcs, itinerary.depart, strict=True):
                step = max(step, depart)
                visits.append((arc, step))
                self.loads[arc, step] += itinerary.units
                step += cells.times(arc, step)[0][0]
            self.visits.append(visits)
            self.arrivals.append(step)

    def violations(self) -> Iterator[Violation]:
        instance = self.cells.instance
        for (arc, step), load in sorted(self.loads.items(), key=lambda item: item[0][::-1]):
            if load > (limit := self.cells.capacities(arc, step)[-1][0]):
                name = instance.arcs[arc]
                message = f"arc {name!r}, step {step}: {load} units enter, and at most {limit} fit."
                yield Violation("capacity", message, arc=name, step=step, load=load, limit=int(limit))
        yield from self._crowded_nodes()
        for itinerary, arrival in zip(self.itineraries, self.arrivals, strict=True):
            if (deadline := instance.deadline) is not None and arrival > deadline:
                number = itinerary.number + 1
                message = f"route {number} arrives in step {arrival}; the deadline is {deadline}."
                yield Violation("deadline", message, number, None, arrival, arrival, deadline)

    def _crowded_nodes(self) -> Iterator[Violation]:
        """One violation for each stretch of steps in which too many wait at a node."""
        instance, changes = self.cells.instance, Counter[tuple[int, int]]()
        if (instance.waiting_limits == math.inf).all():
            return
        for itinerary, visits in zip(self.itineraries, self.visits, strict=True):
            for (arc, entered), (_, leaves) in pairwise(visits):
                node = int(instance.heads[arc])
                changes[node, entered + self.cells.times(arc, entered)[0][0]] += itinerary.units
                changes[node, leaves] -= itinerary.units
        load = 0
        for (node, step), change in sorted(changes.items()):
            load += change
            if change and load > (limit := instance.waiting_limits[node]):
                name = instance.nodes[node]
                message = (
                    f"node {name!r}, step {step}: {load} units wait there, and at most {int(limit)} may."
                )
                yield Violation("node-capacity", message, step=step, load=load, limit=int(limit), node=name)

    def safeties(self) -> list[float]:
        """For each itinerary, the chance that all its cells hold their loads."""
        chances = {cell: self.cells.chance(*cell, load) for cell, load in self.loads.items()}
        return [math.prod((chances[cell] for cell in visits), start=1.0) for visits in self.visits]

    def value(self, objective: Objective) -> float:
        """Safety and total risk of any plan; the other objectives only of one with no violation here."""
        trips = zip(self.itineraries, self.arrivals, strict=True)
        match objective.form:
            case Measure.RISK, Total.WORST:
                return min(self.safeties(), default=1.0)
            case Measure.RISK, Total.SUM:
                return math.fsum(self.cells.risk(*cell, load) for cell, load in self.loads.items())
            case Measure.TIME, Total.SUM:
                return float(sum(trip.units * (arrival - trip.release) for trip, arrival in trips))
            case Measure.TIME, Total.WORST:
                return float(max(self.arrivals, default=0))
            case Measure.SAFE, Total.SUM:
                return float(sum(itinerary.units for itinerary in self.itineraries))
            case Measure.PRICE, Total.SUM:
                return math.fsum(n * self.cells.mean(objective.name, *cell) for cell, n in self.loads.items())
            case Measure.ARRIVAL_COST, Total.SUM:
                by_step = objective.arrival_costs(self.cells.instance.deadline or 0)
                return math.fsum(trip.units * by_step[arrival] for trip, arrival in trips)
        raise objective.unknown_to("the evaluator")
