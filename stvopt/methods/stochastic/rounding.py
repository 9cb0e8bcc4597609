"""Plans from a mix of columns: each group's weightiest routes, in a good order."""

import itertools
import math
from collections import defaultdict

from stvopt.expansion.stochastic.groups import Cell, Prefix
from stvopt.expansion.stochastic.route_space import Choice, RouteSpace
from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.models.stochastic.master_rows import Mix
from stvopt.results.plan import Plan
from stvopt.runtime.clock import Clock

# (group, route) for each unit, in plan order.
Units = tuple[tuple[int, Prefix], ...]
# Other orders are tried for routes that come within this share of the best plan.
_PROMISING = 0.03


class Rounding:
    def __init__(self, incumbent: Incumbent, space: RouteSpace, clock: Clock) -> None:
        self._incumbent, self._space, self._clock = incumbent, space, clock
        self._values: dict[Units, float] = {}

    def offer(self, mix: Mix) -> None:
        weights: defaultdict[int, defaultdict[tuple[Prefix, ...], float]] = defaultdict(
            lambda: defaultdict(float)
        )
        sharing, blocking = defaultdict[Cell, set[tuple[int, Prefix]]](set), set[Cell]()
        for part, columns in mix.items():
            for column, weight in columns.items():
                weights[part.group][column.routes] += part.chance * weight
                for cell, pattern in column.passages:
                    sharing[cell] |= {
                        (part.group, route) for route in column.routes[pattern.first : pattern.end]
                    }
                    blocking |= {cell} if pattern.blocked else set()
        units = tuple(
            (group, route) for group, each in weights.items() for route in max(each, key=each.__getitem__)
        )
        if units not in self._values:
            rivals = {unit for cell in blocking if len(sharing[cell]) > 1 for unit in sharing[cell]}
            self._reorder(units, [unit for unit in dict.fromkeys(units) if unit in rivals])

    def _reorder(self, units: Units, rivals: list[tuple[int, Prefix]]) -> None:
        """Move a rival's units, or just one of them, to the front or the back, as long as that gains."""
        best, before = self._value(units), None
        while (
            before != units
            and (worth := self._incumbent.worth)
            and best <= (worth.value or 0) * (1 + _PROMISING)
        ):
            before = units
            for rival in rivals:
                rest, moved = (
                    tuple(unit for unit in units if (unit == rival) is same) for same in (False, True)
                )
                first = units.index(rival)
                others = units[:first] + units[first + 1 :]
                for trial in (moved + rest, rest + moved, (rival, *others), (*others, rival)):
                    if (value := self._value(trial)) < best:
                        best, units = value, trial

    def _value(self, units: Units) -> float:
        if units not in self._values:
            self._clock.check()
            runs = ((group, arcs, len(list(run))) for (group, arcs), run in itertools.groupby(units))
            plan = Plan(self._space.route(Choice(group, arcs), count) for group, arcs, count in runs)
            value = self._incumbent.offer(plan).value
            self._values[units] = math.inf if value is None else value
        return self._values[units]
