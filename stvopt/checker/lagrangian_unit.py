"""What one unit pays if it sees no draw in advance, in multiples of 2**-512, rounded down."""

import math
from fractions import Fraction
from functools import cache
from typing import Any

from .instance import Arc, Distribution, Instance
from .reading import Number, Unproved
from .sweep import settle

ONE = 2**512
COUNTED, TIMED = ("safety", "expected-flow"), ("total-time", "makespan")
# By (arc, step, case) and capacity: what a unit pays for entering, and each group's units for wanting to.
# Case 1 is that the feeder of the arc's tail has not delivered.
Payments = dict[tuple[str, int, int], dict[int, tuple[int, dict[int, int]]]]
# Whole values with whole weights, and the sum of the weights.
Weights = tuple[list[tuple[int, int]], int]
# By step and node: the cost for a unit that does not know the case, and then that in each case.
Costs = dict[int, dict[str, tuple[int, ...]]]


def _weighted(distribution: Distribution, top: int) -> Weights:
    total = math.lcm(*(p.denominator for _, p in distribution))
    return [(int(min(value, top)), int(p * total)) for value, p in distribution], total


def _mixed(chance: Number, cases: list[int]) -> int:
    return (
        cases[0] if chance == 1 else cases[1] + chance.numerator * (cases[0] - cases[1]) // chance.denominator
    )


class Unit:
    """Whoever is not safe by the horizon arrives one step later. A unit that counts as safe costs -1."""

    def __init__(
        self, instance: Instance, objective: str, horizon: int, surely: int, feeders: list[Arc]
    ) -> None:
        self.instance, self.objective, self.late, self.surely = instance, objective, horizon + 1, surely
        self.owed: dict[str, Any] = dict.fromkeys(instance.nodes, math.inf) | dict.fromkeys(instance.sinks, 0)
        settle(self.owed, [(arc, self.price(arc, horizon)) for arc in instance.flow_arcs()])
        self.arcs = [arc for arc in instance.flow_arcs() if self.owed[arc.head] < math.inf]
        self.instant = [arc for arc in self.arcs if any(d[0][0] == 0 for d in arc.time.distributions)]
        reaching = cache(self._reaching)
        self.looped = {arc.id for arc in self.instant if reaching(arc.tail)[arc.head] == 0}
        anywhere = instance.nodes.keys() - instance.sinks if instance.waiting == "anywhere" else set()
        self.waits = anywhere | {instance.arcs[name].tail for name in self.looped}
        self.feeders = {arc.head: arc for arc in feeders if arc.head not in instance.sinks}
        for arc in feeders:
            least = {times[0][0] for times in arc.time.distributions}
            if len(least) > 1 or 0 in least or arc.tail == arc.head or self.instant or objective in COUNTED:
                raise Unproved(f"arc {arc.id!r} cannot be a feeder on this instance.")
        self._cells: dict[tuple[int, ...], tuple[Weights, Weights, int, Number]] = {}

    def _reaching(self, node: str) -> dict[str, Any]:
        """0 for the nodes from which ``node`` can be reached in no time."""
        cost: dict[str, Any] = dict.fromkeys(self.instance.nodes, math.inf) | {node: 0}
        settle(cost, [(arc, 0) for arc in self.instant])
        return cost

    def price(self, arc: Arc, step: int) -> int:
        return math.floor(arc.criterion(self.objective, step) * ONE)

    def finish(self, step: int) -> int:
        if self.objective in COUNTED:
            return -ONE if step < self.late else 0
        return max(step, self.surely) * ONE if self.objective in TIMED else 0

    def cell(self, arc: Arc, step: int) -> tuple[Weights, Weights, int, Number]:
        """A cell's times, capacities and price; and the chance that time and capacity are at their best."""
        price = id(arc.criteria[self.objective].at(step)) if self.objective in arc.criteria else 0
        key = id(arc.time.at(step)), id(arc.limit.at(step)), price, step if arc.rated else -1
        if key not in self._cells:
            rooms, total = _weighted(arc.capacity(step), self.instance.units)
            best = arc.time.at(step)[0][1] * Fraction(sum(w for c, w in rooms if c == rooms[-1][0]), total)
            self._cells[key] = (
                _weighted(arc.time.at(step), self.late),
                (rooms, total),
                self.price(arc, step),
                best,
            )
        return self._cells[key]

    def delivers(self, node: str, step: int) -> Number:
        """The chance of case 0."""
        if (arc := self.feeders.get(node)) is None or (entry := step - int(arc.time.at(0)[0][0])) < 0:
            return 1
        return self.cell(arc, entry)[3]

    def costs(self, payments: Payments, shelters: dict[str, int], group: int) -> dict[tuple[str, int], int]:
        """What a unit of the group pays, from each entry of the supply."""
        instance, late = self.instance, self.late
        cost: Costs = {
            late: {n: (self.finish(late) + owed,) * 3 for n, owed in self.owed.items() if owed < math.inf}
        }
        blocked = {arc.id: cost[late][arc.head][0] + self.price(arc, late - 1) for arc in self.arcs}
        for step in range(late - 1, -1, -1):
            here = cost[step] = {
                node: cost[step + 1][node][:1] * 3 for node in self.waits if node in cost[step + 1]
            }
            here |= {sink: (self.finish(step) + shelters.get(sink, 0),) * 3 for sink in instance.sinks}
            arcs, wants, chances = self.arcs, {}, {node: self.delivers(node, step) for node in self.feeders}
            while arcs:
                fell = False
                for arc in arcs:
                    chance = chances.get(arc.tail, 1)
                    paid = [
                        payments.get((arc.id, step, case), {}) for case in ((0,) if chance == 1 else (0, 1))
                    ]
                    if cases := self._wanting(arc, step, cost, blocked[arc.id], paid, group):
                        wants[arc.id], before = _mixed(chance, cases), here.get(arc.tail)
                        if before is not None:
                            cases = list(map(min, cases, before[1:]))
                        here[arc.tail] = _mixed(chance, cases), cases[0], cases[-1]
                        fell |= here[arc.tail] != before
                arcs = self.instant if fell else []
            blocked |= {} if self.objective in COUNTED else wants
        found = {}
        for node, step in instance.supply:
            last = step if instance.waiting == "none" or node in instance.sinks else late
            found[node, step] = min(cost[t][node][0] for t in range(min(step, late), min(last, late) + 1))
        return found

    def _wanting(
        self, arc: Arc, step: int, cost: Costs, blocked: int, paid: list[Any], group: int
    ) -> list[int]:
        """The cost of wanting a cell in each case; none if looped and closed, or if its head has none yet."""
        (times, of_times), (rooms, of_rooms), price, _ = self.cell(arc, step)
        if (soonest := cost[min(step + times[0][0], self.late)].get(arc.head)) is None:
            return []
        if arc.id in self.looped:
            return [price + soonest[0] + paid[0].get(rooms[0][0], (0, {}))[0]] if rooms[-1][0] else []
        later = sum(weight * cost[min(step + time, self.late)][arc.head][0] for time, weight in times[1:])
        known = soonest[1:] if self.feeders.get(arc.head) is arc else soonest[:1] * 2
        widest, narrower = (price + (later + times[0][1] * onward) // of_times for onward in known)
        cases = []
        for by_room in paid:
            total = 0
            for room, weight in rooms:
                entering, dues = by_room.get(room, (0, {}))
                going = entering + (widest if room == rooms[-1][0] else narrower)
                best = blocked if room == 0 or (room < self.instance.units and blocked < going) else going
                total += weight * (best + dues.get(group, 0))
            cases.append(total // of_rooms)
        return cases
