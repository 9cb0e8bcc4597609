"""An instance's JSON, in rationals. A number is the double that its text denotes, exactly."""

import math
from bisect import bisect_right
from fractions import Fraction
from typing import Any, NamedTuple

from .reading import Damaged, Number, Unproved, flag, items, number, plain, record, refuse, text, whole

FORMATS = ("stvopt/1", "stvopt/2")
# Stands for an unlimited capacity. The supply is at most 10**9.
UNLIMITED = 10**400
MOST_CELLS = 10**9
OBJECTIVES = ("safety", "total-risk", "total-time", "makespan", "expected-flow")
_KEYS = "format name nodes arcs horizon supply sinks deadline waiting step_seconds"
# Pairs (value, probability), by rising value. The probabilities are positive and sum to exactly 1.
Distribution = tuple[tuple[Number, Number], ...]


class Periods(NamedTuple):
    starts: list[int]
    distributions: list[Distribution]

    def at(self, step: int) -> Distribution:
        return self.distributions[bisect_right(self.starts, step) - 1]

    def since(self, step: int) -> list[Distribution]:
        return self.distributions[bisect_right(self.starts, step) - 1 :]


class Arc(NamedTuple):
    """``limit`` is the capacity as written or, if ``rated``, the rate."""

    id: str
    tail: str
    head: str
    time: Periods
    limit: Periods
    rated: bool
    criteria: dict[str, Periods]

    def capacity(self, step: int) -> Distribution:
        """The whole units that may enter in a step. Values do not fall, but may repeat."""
        if self.rated:
            return tuple(sorted(((step + 1) * r // 1 - step * r // 1, p) for r, p in self.limit.at(step)))
        return tuple((value // 1, p) for value, p in self.limit.at(step))

    def criterion(self, name: str, step: int) -> Number:
        """A criterion's mean, which is 0 on an arc that lacks it."""
        return mean(self.criteria[name].at(step)) if name in self.criteria else 0


def mean(distribution: Distribution) -> Number:
    return sum(value * probability for value, probability in distribution)


class Instance:
    """All goes by id. ``supply`` maps (node, step) to units, and ``closed`` nodes may not be crossed."""

    def __init__(self, document: object) -> None:
        if (found := record(document, "the instance").get("format")) not in FORMATS:
            raise refuse(found, "the instance's format", " or ".join(FORMATS))
        given = _stated(record(document, "the instance", _KEYS.split()))
        self.nodes: dict[str, None] = {}
        self.closed: set[str] = set()
        self.node_capacity: dict[str, int] = {}
        for entry in items(given.get("nodes", []), "nodes"):
            self._add_node(_stated(record(entry, "a node", ("id", "x", "y", "through", "capacity"))))
        self.arcs: dict[str, Arc] = {}
        for entry in items(given.get("arcs"), "arcs"):
            keys = ("id", "from", "to", "time", "capacity", "rate", "criteria")
            self._add_arc(_stated(record(entry, "an arc", keys)))
        self.sinks = {text(sink, "a sink") for sink in items(given.get("sinks", []), "sinks")}
        self.supply: dict[tuple[str, int], int] = {}
        for entry in items(given.get("supply", []), "supply"):
            record(entry, "a supply", ("node", "step", "units"))
            key = text(entry.get("node"), "a supply's node"), whole(entry.get("step", 0), "a supply's step")
            if units := whole(entry.get("units"), "a supply's units"):
                self.supply[key] = self.supply.get(key, 0) + units
        if strange := self.sinks.union(node for node, _ in self.supply).difference(self.nodes):
            raise refuse(min(strange), "a sink or a supply's node", "a node of the network")
        self.units = sum(self.supply.values())
        self.deadline = whole(given["deadline"], "the deadline") if "deadline" in given else None
        self.waiting = given.get("waiting", "none")
        if self.waiting not in ("none", "source", "anywhere"):
            raise refuse(self.waiting, "waiting", "none, source or anywhere")
        arcs = self.arcs.values()
        self.criteria = {name for arc in arcs for name in arc.criteria}
        if reserved := self.criteria.intersection(("", "time", "capacity", *OBJECTIVES)):
            raise Damaged(f"a criterion cannot be called {min(reserved)!r}.")
        tables = [table for arc in arcs for table in (arc.time, arc.limit, *arc.criteria.values())]
        self.last_change = max((table.starts[-1] for table in tables), default=0)
        self.horizon = whole(given.get("horizon", self.last_change + 1), "the horizon")
        self.random_times = any(len(d) > 1 for arc in arcs for d in arc.time.distributions)
        self.random_capacities = any(len(d) > 1 for arc in arcs for d in arc.limit.distributions)

    def _add_node(self, entry: dict[str, Any]) -> None:
        if (node := text(entry.get("id"), "a node's id")) in self.nodes:
            raise Damaged(f"node {node!r} is listed twice.")
        self.nodes[node] = None
        if not flag(entry.get("through", True), f"node {node!r}: through"):
            self.closed.add(node)
        if "capacity" in entry:
            self.node_capacity[node] = _value(entry["capacity"], f"node {node!r}: the capacity", True) // 1

    def _add_arc(self, entry: dict[str, Any]) -> None:
        tail, head = (text(entry.get(end), f"an arc's {end!r}") for end in ("from", "to"))
        name, copies = text(entry.get("id", f"{tail}-{head}"), "an arc's id"), 1
        while name in self.arcs and "id" not in entry:
            name = f"{tail}-{head}#{(copies := copies + 1)}"
        if name in self.arcs or {"rate", "capacity"} <= entry.keys():
            raise Damaged(f"arc {name!r} is listed twice, or has both a rate and a capacity.")
        place, key = f"arc {name!r}", "rate" if "rate" in entry else "capacity"
        criteria = record(entry.get("criteria", {}), f"{place}: criteria")
        self.nodes |= {tail: None, head: None}
        self.arcs[name] = Arc(
            name, tail, head, _periods(entry.get("time"), place, "time"),
            _periods(entry.get(key, "inf"), place, key), key == "rate",
            {label: _periods(value, f"{place}, {label}", "value") for label, value in criteria.items()},
        )  # fmt: skip

    def arc(self, name: object) -> Arc:
        """The arc that a certificate names."""
        if (key := text(name, "an arc's id")) not in self.arcs:
            raise Unproved(f"the instance has no arc {key!r}; is the certificate for another one?")
        return self.arcs[key]

    def node(self, name: object) -> str:
        """The node that a certificate names."""
        if (key := text(name, "a node's id")) not in self.nodes:
            raise Unproved(f"the instance has no node {key!r}; is the certificate for another one?")
        return key

    def room(self, node: str) -> int:
        """The most units that a sink takes in, or that may wait at another node."""
        return min(self.node_capacity.get(node, UNLIMITED), self.units)

    def flow_arcs(self) -> list[Arc]:
        """The arcs that an evacuation may use: they leave no sink, and enter a sink or an open node."""
        if not (self.supply and self.sinks):
            raise Unproved("the instance has no supply or no sink.")
        if any(t % 1 for arc in self.arcs.values() for d in arc.time.distributions for t, _ in d):
            raise Unproved("a flow needs whole travel times.")
        barred = self.closed - self.sinks
        return [arc for arc in self.arcs.values() if arc.tail not in self.sinks and arc.head not in barred]

    def check_size(self, steps: int) -> None:
        if steps * max(len(self.arcs), len(self.nodes)) > MOST_CELLS:
            raise Damaged(f"the certificate spans more steps than the limit of {MOST_CELLS:,} cells allows.")


def _stated(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if value is not None}


def _value(value: Any, place: str, unlimited: bool = False) -> Number:
    if unlimited and value in ("inf", math.inf):
        return UNLIMITED
    if type(value) not in (int, float) or not 0 <= value < 1e308:
        raise refuse(value, place, "a finite number, 0 or more")
    return number(float(value), place)


def _periods(attribute: object, arc: str, key: str) -> Periods:
    place, periods = f"{arc}: the {key}", Periods([], [])
    for period in attribute if isinstance(attribute, list) else [{"start": 0, "values": [attribute]}]:
        if isinstance(period, list) and len(period) == 2:
            period = {"start": period[0], "values": period[1:]}
        period = _stated(record(period, f"{place}'s period", ("start", "values", "probs")))
        values = [_value(v, place, key in ("capacity", "rate")) for v in items(period.get("values"), place)]
        probs = items(period.get("probs", [1]), f"{place}'s probs", len(values))
        merged: dict[Number, Number] = {}
        for value, probability in zip(values, probs, strict=True):
            merged[value] = merged.get(value, 0) + _value(probability, f"{place}'s probability")
        if not 199 <= 200 * (total := sum(merged.values())) <= 201:
            raise Damaged(f"{place}'s probabilities do not sum to 1.")
        outcomes = sorted((v, p if total == 1 else plain(Fraction(p, total))) for v, p in merged.items() if p)
        if key == "rate":
            outcomes = [(plain(Fraction(rate).limit_denominator(10**6)), p) for rate, p in outcomes]
        periods.starts.append(whole(period.get("start"), f"{place}'s start"))
        periods.distributions.append(tuple(outcomes))
    if periods.starts[:1] != [0] or periods.starts != sorted(set(periods.starts)):
        raise Damaged(f"{place}'s periods must start at step 0, and rise.")
    return periods
