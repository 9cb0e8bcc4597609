"""An instance's document in exact rationals. The oracles share this, and nothing with stvopt."""

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple

AT_RISK = ("safety", "total-risk")
MAXIMISED = ("safety", "expected-flow")


class Route(NamedTuple):
    source: str
    release: int
    units: int
    arcs: tuple
    depart: tuple


def exact(number):
    return int(number) if number == int(number) else Fraction(number)


def periods_of(attribute):
    return attribute if isinstance(attribute, list) else [{"start": 0, "values": [attribute]}]


class Network:
    def __init__(self, document):
        self.document = document
        self.arcs = {arc["id"]: arc for arc in document["arcs"]}
        self.sinks, self.waiting = set(document["sinks"]), document.get("waiting", "none")
        self.deadline = document.get("deadline")
        self.supply = {(entry["node"], entry["step"]): entry["units"] for entry in document.get("supply", [])}
        self.units = sum(self.supply.values())
        self.nodes = [node["id"] for node in document["nodes"]]
        self.closed = {node["id"] for node in document["nodes"] if not node.get("through", True)} - self.sinks
        self.room = {node["id"]: node.get("capacity", math.inf) for node in document["nodes"]}
        self.outcomes, self.mean = cache(self._outcomes), cache(self._mean)
        tables = [self._table(arc, key) for arc in self.arcs for key in ("time", "capacity", *self.criteria)]
        self.last_change = max(table[-1]["start"] for table in tables)

    @property
    def criteria(self):
        return list(self.document["arcs"][0].get("criteria", ()))

    def _table(self, arc, key):
        entry = self.arcs[arc]
        if key == "capacity":
            return periods_of(entry.get("rate", entry.get("capacity", 10**10)))
        return periods_of(entry["time"] if key == "time" else entry["criteria"][key])

    def _outcomes(self, arc, key, step):
        """Pairs (value, probability) of a time, a capacity or a criterion."""
        period = [period for period in self._table(arc, key) if period["start"] <= step][-1]
        values = list(map(exact, period["values"]))
        if key == "capacity" and "rate" in self.arcs[arc]:
            rates = (Fraction(value).limit_denominator(10**6) for value in values)
            values = [math.floor((step + 1) * rate) - math.floor(step * rate) for rate in rates]
        if len(values) == 1:
            return [(values[0], 1)]
        probs = list(map(Fraction, period["probs"]))
        return [(value, prob / sum(probs)) for value, prob in zip(values, probs, strict=True)]

    def _mean(self, arc, key, step):
        return sum(value * prob for value, prob in self.outcomes(arc, key, step))

    def holds(self, arc, step, load):
        return sum(prob for value, prob in self.outcomes(arc, "capacity", step) if value >= load)

    def is_random(self, key):
        return any(len(period["values"]) > 1 for arc in self.arcs for period in self._table(arc, key))

    def is_fixed(self, objective):
        """Whether lateness and overloads are violations."""
        return not (self.is_random("time") or (objective not in AT_RISK and self.is_random("capacity")))

    def leaving(self, node):
        """The arcs that may be taken from a node, each with its head."""
        arcs = () if node in self.sinks else self.arcs.values()
        return [
            (arc["id"], arc["to"]) for arc in arcs if arc["from"] == node and arc["to"] not in self.closed
        ]

    def end_of(self, route):
        """The sink at which a route ends, or None if it is broken or crosses a closed node."""
        node = route.source
        for arc in route.arcs:
            if (node := dict(self.leaving(node)).get(arc)) is None:
                return None
        return node if node in self.sinks else None

    def ships(self, plan):
        """Whether whole routes take just the supply to sinks that have room for it."""
        shipped, taken = dict.fromkeys(self.supply, 0), dict.fromkeys(self.sinks, 0)
        for route in plan:
            if (sink := self.end_of(route)) is None or route[:2] not in shipped:
                return False
            shipped[route[:2]] += route.units
            taken[sink] += route.units
        return shipped == self.supply and all(units <= self.room[sink] for sink, units in taken.items())
