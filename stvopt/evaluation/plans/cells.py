"""The distributions of single (arc, step) cells, looked up as a plan meets them."""

import math
from functools import cache

from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance

Outcomes = list[tuple[float, float]]


class Cells:
    """Outcomes are (value, probability), by rising value. Arcs are indices."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.times = cache(self._times)
        self.capacities = cache(self._capacities)

    def _times(self, arc: int, step: int) -> list[tuple[int, float]]:
        return [(int(time), chance) for time, chance in _outcomes(self.instance.time, arc, step)]

    def _capacities(self, arc: int, step: int) -> Outcomes:
        """Capacities count whole units."""
        outcomes = _outcomes(self.instance.capacity, arc, step)
        return [(value if math.isinf(value) else math.floor(value), chance) for value, chance in outcomes]

    def mean(self, criterion: str, arc: int, step: int) -> float:
        table = self.instance.criteria[criterion]
        return float(table.means[table.period_at(arc, step)])

    def chance(self, arc: int, step: int, load: int) -> float:
        """P(capacity >= load)."""
        outcomes = self.capacities(arc, step)
        return 1.0 if load <= outcomes[0][0] else math.fsum(p for value, p in outcomes if value >= load)

    def risk(self, arc: int, step: int, load: int) -> float:
        """The sum over n = 1..load of -ln P(capacity >= n)."""
        outcomes = self.capacities(arc, step)
        total = 0.0 if load <= outcomes[-1][0] else math.inf
        for rank in range(1, len(outcomes)):
            if (units := min(load, outcomes[rank][0]) - outcomes[rank - 1][0]) > 0:
                # The smaller side of the distribution holds the digits.
                fails = math.fsum(p for _, p in outcomes[:rank])
                holds = math.fsum(p for _, p in outcomes[rank:])
                total -= units * (math.log1p(-fails) if fails < holds else math.log(holds))
        return total

    def next_try(self, arc: int, step: int) -> int | None:
        """The next step worth trying for a unit that is blocked now; None if the arc is closed for good."""
        if self.capacities(arc, step)[-1][0] >= 1:
            return step + 1
        table = self.instance.capacity
        following = table.period_at(arc, step) + 1
        return int(table.starts[following]) if following < table.arc_ptr[arc + 1] else None


def _outcomes(table: Attribute, arc: int, step: int) -> Outcomes:
    values, probs = table.at(arc, step)
    return list(zip(values.tolist(), probs.tolist(), strict=True))
