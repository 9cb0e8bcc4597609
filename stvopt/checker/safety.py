"""The safety on fixed travel times: no plan keeps the risk, -ln p, of every route under a limit.

Suppose that one does. Cut out its loops that take no time, so that no load exceeds the supply. A place (a
cell, a wait or a shelter) has levels: the values of its capacity. Let each unit there pay the place's dual
over the first level that holds the load. The place then collects at most its dual. So if the cheapest routes
under the limit cost more than all the duals, there is no such plan. A lemma says this of the plans that make
some choices about loads, or follows from earlier lemmas by unit propagation. The last lemma has no choices.

Risks and prices are rounded down to whole numbers, in which the limit and the dearest route are 2**100.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cache
from heapq import heapify, heappop, heappush
from typing import Any

from .claims import HEADER, Claim
from .instance import Distribution, Instance
from .logarithms import exp_above, risk_below
from .reading import Number, Unproved, flag, items, number, record, rows, whole

_ONE = 2**100
_LEMMA_KEYS = ("choices", "uses", "supply", "cells", "waits", "shelters")
# A vertex is (kind, node, step), a place (kind, id, step), and a choice (place, load, whether exceeded).
Key = tuple[str, str, int]
Choices = frozenset[tuple[Key, int, bool]]
# A level is (the load of the one before, its load, its risk). An edge is (tail, head, place, levels).
Levels = list[tuple[Number, Number, int]]
Edge = tuple[Key, Key, Key, Levels]
_SAFE = _FREE = ("", "", 0)


class _Routes:
    """The part of the time expansion that routes under the limit can use."""

    def __init__(self, instance: Instance, deadline: int, limit: Number) -> None:
        self.instance, self.deadline, self.limit = instance, deadline, limit
        self._levels = cache(self._levels_of)
        self._arcs = defaultdict(list)
        for arc in instance.flow_arcs():
            self._arcs[arc.tail].append(arc)
        edges: list[Edge] = []

        def onward(vertex: Key) -> Iterator[tuple[Key, int]]:
            for head, place, levels in self._leaving(vertex):
                if levels:
                    edges.append((vertex, head, place, levels))
                    yield head, levels[0][2]

        behind = _dijkstra([("home", *entry) for entry in instance.supply], onward)
        self.ahead = _to_safety((tail, head, levels[0][2]) for tail, head, _, levels in edges)
        self.out: dict[Key, list[Edge]] = defaultdict(list)
        for tail, head, place, levels in edges:
            spare = _ONE - behind[tail] - self.ahead.get(head, _ONE)
            if within := [level for level in levels if level[2] < spare]:
                self.out[tail].append((tail, head, place, within))

    def _levels_of(self, capacity: Distribution) -> Levels:
        levels: Levels = []
        below: Number = 0
        holds: Number = 1
        for value, probability in capacity:
            if (load := min(value, self.instance.units)) > below:
                levels.append((below, load, risk_below(holds) * _ONE // self.limit))
            below, holds = load, holds - probability
        return levels

    def _leaving(self, vertex: Key) -> Iterator[tuple[Key, Key, Levels]]:
        instance, (kind, node, step) = self.instance, vertex
        if vertex == _SAFE or step > self.deadline:
            return
        if kind == "home":
            yield ("at", node, step), _FREE, [(0, 1, 0)]
            if instance.waiting != "none":
                yield ("home", node, step + 1), _FREE, [(0, 1, 0)]
        elif node in instance.sinks:
            yield _SAFE, ("shelters", node, 0), self._levels(((instance.room(node), 1),))
        else:
            if instance.waiting == "anywhere":
                yield ("at", node, step + 1), ("waits", node, step), self._levels(((instance.room(node), 1),))
            for arc in self._arcs[node]:
                head = "at", arc.head, step + int(arc.time.at(step)[0][0])
                yield head, ("cells", arc.id, step), self._levels(arc.capacity(step))

    def overpaid(self, choices: Choices, costs: dict[Key, Number], duals: dict[Key, Number]) -> bool:
        """Whether the units must pay more than all the duals. None counts for over its ``costs``."""
        scale, chosen = Fraction(_ONE, max(costs.values(), default=0) or 1), defaultdict(list)
        for place, load, above in choices:
            chosen[place].append((load, above))
        scaled, priced = {place: dual * scale // 1 for place, dual in duals.items()}, defaultdict(list)
        for edges in self.out.values():
            for tail, head, place, levels in edges:
                for below, top, risk in levels:
                    if all(top > load if above else below < load for load, above in chosen.get(place, ())):
                        priced[tail].append((head, scaled.get(place, 0) // top, risk))
        due = _to_safety((tail, head, price) for tail, steps in priced.items() for head, price, _ in steps)
        paid = sum(
            self.instance.supply.get(start[1:], 0) * self._cheapest(start, priced, due, cost * scale // 1)
            for start, cost in costs.items()
        )
        return paid > sum(duals.values()) * scale

    def _cheapest(self, start: Key, priced: dict[Key, list[Any]], due: dict[Key, int], most: int) -> int:
        """A vertex's labels leave the heap by rising price, so only one that is the safest yet goes on."""
        heap, settled = [(0, 0, 0, 0, start)], dict[Key, int]()
        while heap:
            _, _, price, risk, vertex = heappop(heap)
            if vertex == _SAFE:
                return price
            if risk < settled.get(vertex, _ONE):
                settled[vertex] = risk
                for head, more, own in priced[vertex]:
                    least, whole_risk = price + more + due.get(head, _ONE), risk + own + self.ahead[head]
                    if least < most and whole_risk < _ONE:
                        heappush(heap, (least, whole_risk, price + more, risk + own, head))
        return most


def _dijkstra(starts: list[Key], steps: Callable[[Key], Iterable[tuple[Key, int]]]) -> dict[Key, int]:
    """The least sum from any start to each vertex, where that is under 2**100."""
    least: dict[Key, int] = {}
    heapify(heap := [(0, start) for start in starts])
    while heap:
        total, vertex = heappop(heap)
        if vertex not in least and total < _ONE:
            least[vertex] = total
            for other, length in steps(vertex):
                heappush(heap, (total + length, other))
    return least


def _to_safety(edges: Iterable[tuple[Key, Key, int]]) -> dict[Key, int]:
    into = defaultdict(list)
    for tail, head, length in edges:
        into[head].append((tail, length))
    return _dijkstra([_SAFE], into.__getitem__)


def _conflict(choices: Choices, nogoods: list[Choices]) -> bool:
    """Whether unit propagation leads from the choices to the whole of some nogood."""
    made, count = set(choices), -1
    while count < len(made):
        count = len(made)
        for rest in (nogood - made for nogood in nogoods):
            if not rest:
                return True
            if len(rest) == 1:
                made.update((place, load, not above) for place, load, above in rest)
    return False


def _listed(instance: Instance, lemma: dict[str, Any], key: str, kind: str) -> dict[Key, Number]:
    found = {}
    for name, *step, value in rows(lemma.get(key), key, 2 if key == "shelters" else 3):
        name = instance.arc(name).id if key == "cells" else instance.node(name)
        found[kind, name, whole(step[0], f"a step of {key}") if step else 0] = number(
            value, f"a value of {key}"
        )
    return found


def verify(instance: Instance, body: dict[str, Any]) -> Claim:
    limit = number(record(body, "the certificate", (*HEADER, "limit", "lemmas")).get("limit"), "limit")
    if body.get("objective") != "safety" or instance.random_times or instance.deadline is None:
        raise Unproved("this kind bounds only the safety, with fixed travel times and a deadline.")
    instance.check_size(instance.deadline + 1)
    # Every plan has a risk of at least 0, so that limit needs no proof.
    routes, proved = _Routes(instance, instance.deadline, limit) if limit else None, list[Choices]()
    for lemma in items(body.get("lemmas"), "lemmas"):
        choices = frozenset(
            (
                ("cells", instance.arc(arc).id, whole(step, "a step")),
                whole(load, "a load"),
                flag(above, "a choice"),
            )
            for arc, step, load, above in rows(
                record(lemma, "a lemma", _LEMMA_KEYS).get("choices"), "choices", 4
            )
        )
        if "uses" in lemma:
            uses = [whole(used, "a lemma's number") for used in items(lemma["uses"], "uses")]
            holds = max(uses, default=math.inf) < len(proved) and _conflict(
                choices, [proved[n] for n in uses]
            )
        else:
            duals = {at: v for key in _LEMMA_KEYS[3:] for at, v in _listed(instance, lemma, key, key).items()}
            costs = _listed(instance, lemma, "supply", "home")
            holds = routes is None or routes.overpaid(choices, costs, duals)
        if not holds:
            raise Unproved(f"lemma {len(proved)} does not hold for this instance.")
        proved.append(choices)
    if not proved or proved[-1]:
        raise Unproved("the last lemma must have no choices.")
    return Claim("safety", exp_above(-limit), maximised=True, details={"lemmas": len(proved)})
