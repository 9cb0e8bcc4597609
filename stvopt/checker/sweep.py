"""The least that a lone unit pays from each place to a sink, on fixed travel times."""

import math
from collections.abc import Callable, Iterable
from heapq import heapify, heappop, heappush

from .instance import Arc, Instance
from .reading import Number

# The only float is infinity, which is compared but never added.
Cost = Number | float


def settle(cost: dict[str, Cost], links: Iterable[tuple[Arc, Number]]) -> None:
    """Lower each node's cost over links that take no time, by Dijkstra's method. No price is negative."""
    into: dict[str, list[tuple[str, Number]]] = {}
    for arc, price in links:
        into.setdefault(arc.head, []).append((arc.tail, price))
    heapify(heap := [(cost[node], node) for node in into if cost[node] < math.inf])
    while heap:
        reached, node = heappop(heap)
        for tail, price in into.get(node, ()) if reached == cost[node] else ():
            if reached + price < cost[tail]:
                cost[tail] = reached + price
                heappush(heap, (cost[tail], tail))


def supply_costs(
    instance: Instance,
    horizon: int,
    cell_price: Callable[[Arc, int], Number | None],
    wait_price: Callable[[str | None, int], Number],
    sink_prices: dict[str, Number],
    later: dict[str, Cost] | None = None,
) -> dict[tuple[str, int], Cost]:
    """The cheapest route of each entry of the supply, found backwards from step ``horizon``.

    A closed cell's price is None. A unit that has not set out waits at the node None, since no limit counts
    it. ``later`` is what a unit pays at each node after the horizon; by default it is lost.
    """
    instance.check_size(horizon + 1)
    arcs, nowhere = instance.flow_arcs(), dict.fromkeys(instance.nodes, math.inf)
    after: dict[str, Cost] = later or {**nowhere}
    open_sinks = [sink for sink in instance.sinks if instance.room(sink)]
    costs: dict[int, dict[str, Cost]] = {}
    at_home = {node: after[node] for node, _ in instance.supply}
    found = {entry: after[entry[0]] for entry in instance.supply}
    for step in range(horizon, -1, -1):
        here: dict[str, Cost] = nowhere | {sink: sink_prices.get(sink, 0) for sink in open_sinks}
        if instance.waiting == "anywhere":
            for node, onward in costs.get(step + 1, after).items():
                if node not in instance.sinks and onward < math.inf and instance.room(node):
                    here[node] = wait_price(node, step) + onward
        instant = []
        for arc in arcs:
            time = int(arc.time.at(step)[0][0])
            onward = costs.get(step + time, after)[arc.head] if time else 0
            if onward < here[arc.tail] and (price := cell_price(arc, step)) is not None:
                if time:
                    here[arc.tail] = min(here[arc.tail], price + onward)
                else:
                    instant.append((arc, price))
        settle(here, instant)
        costs[step] = here
        for node, onward in at_home.items():
            may_wait = instance.waiting != "none" and onward < math.inf and node not in instance.sinks
            at_home[node] = min(here[node], wait_price(None, step) + onward) if may_wait else here[node]
            if (node, step) in found:
                found[node, step] = at_home[node]
    return found
