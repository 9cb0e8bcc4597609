"""The built-in check of a bound on the safety. docs/mathematics/safety-proofs.md has the argument.

Risks and prices are only ever rounded down, and what the capacity is worth only up.
"""

import heapq
from fractions import Fraction
from functools import cached_property

import numpy as np

from stvopt.network.instance import Instance
from stvopt.proofs.safety_links import Links, add_down, least_ahead, links_of
from stvopt.proofs.safety_witness import Choice, Duals, Lemma, SafetyWitness
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import kernel

# The dearest path cost is scaled to this, so whole prices add up exactly for as long as they are below it.
_TOP = 2.0**51
_DOWN = 1 - 2.0**-50


class SafetyCheck:
    """Checks witnesses against one instance, which has a deadline and fixed travel times."""

    def __init__(self, instance: Instance) -> None:
        assert instance.deadline is not None
        assert not instance.time.is_random
        self._instance = instance
        self._ahead = np.empty((instance.deadline + 1, len(instance.nodes) + 1))
        least_ahead(links_of(instance, instance.deadline, 1), np.empty((0, 0)), False, self._ahead)

    @cached_property
    def _links(self) -> Links:
        return links_of(self._instance, len(self._ahead) - 1, self._instance.total_units)

    def alone(self) -> SafetyWitness:
        """The bound of the entry whose best route is worst. An entry with no route at all is passed over."""
        entries = range(len(self._instance.supply))
        risks = np.array([self._least(self._ahead, entry) for entry in entries])
        risks[risks == np.inf] = 0.0
        lemma = Lemma(frozenset(), Duals(np.array([risks.argmax()]), np.ones(1)))
        return SafetyWitness(self._instance, float(risks.max()), (lemma,))

    def holds(self, witness: SafetyWitness, clock: Clock) -> bool:
        """Whether the witness proves its limit. Raises `OutOfTime`."""
        lemmas = witness.lemmas
        for number, (choices, duals, uses) in enumerate(lemmas):
            clock.check()
            if duals is not None:
                if not self._overpaid(choices, duals, witness.limit, clock):
                    return False
            elif not _conflict(choices, [lemmas[used].choices for used in uses if 0 <= used < number]):
                return False
        return bool(lemmas) and not lemmas[-1].choices and witness.limit >= 0

    def _start(self, entry: int) -> tuple[int, int, int]:
        """An entry's node, and the range of steps in which it may set out."""
        instance, steps = self._instance, len(self._ahead)
        source, release, _ = instance.supply[entry]
        end = steps if instance.waiting != "none" else min(release + 1, steps)
        return instance.node_index(source), min(release, steps), end

    def _least(self, table: Floats, entry: int) -> float:
        node, first, end = self._start(entry)
        return float(table[first:end, node].min(initial=np.inf))

    def _overpaid(self, choices: frozenset[Choice], duals: Duals, limit: float, clock: Clock) -> bool:
        """Whether the units must pay more than all the places are worth."""
        instance, links = self._instance, self._links
        top = float(duals.path_costs.max(initial=0.0))
        if not (1e-100 < top < 1e100 and (duals.values >= 0).all() and (duals.values < 1e100).all()):
            return False
        scale, arcs = _TOP / top, len(instance.arcs)
        # A level's load must exceed `over`, and the load before it be below any `under`.
        table, over, under = np.zeros((3, len(self._ahead), len(links.tails)))
        table[duals.steps, duals.places] = duals.values * scale * _DOWN
        shelters = arcs + np.flatnonzero(instance.is_sink)
        table[:, shelters] = table[0, shelters]
        for arc, step, load, above in choices:
            if above:
                over[step, arc] = max(over[step, arc], load)
            else:
                under[step, arc] = min(under[step, arc] or np.inf, load)
        due, settled = np.empty_like(self._ahead), np.full_like(self._ahead, np.inf)
        least_ahead(links, table, True, due)
        paid = 0
        for entry, cost in dict(zip(duals.entries.tolist(), duals.path_costs.tolist(), strict=True)).items():
            clock.check()
            least = _least_price(
                links, table, over, under, self._ahead, due, settled, *self._start(entry), limit, cost * scale
            )
            paid += instance.supply[entry].units * max(0, int(least))
        return paid > sum(map(Fraction, duals.values.tolist())) * Fraction(scale)


def _conflict(choices: frozenset[Choice], nogoods: list[frozenset[Choice]]) -> bool:
    """Whether unit propagation leads from the choices to the whole of some nogood."""
    made, count = set(choices), -1
    while count < len(made):
        count = len(made)
        for rest in (nogood - made for nogood in nogoods):
            if not rest:
                return True
            if len(rest) == 1:
                made.update(choice._replace(above=not choice.above) for choice in rest)
    return False


@kernel
def _least_price(
    links: Links,
    duals: Floats,
    over: Floats,
    under: Floats,
    ahead: Floats,
    due: Floats,
    settled: Floats,
    source: int,
    first_step: int,
    end_step: int,
    limit: float,
    most: float,
) -> float:
    """The least price, or ``most`` if that is less, of a route and levels whose risk is under the limit.

    A vertex's labels leave the heap by rising price, so only one that is the safest yet goes on.
    """
    out_ptr, out, heads, first, end = links.out_ptr, links.out, links.heads, links.first, links.end
    loads, risks = links.loads, links.risks
    steps, nodes = ahead.shape
    heap = [(most, 0.0, 0.0, 0.0, nodes - 1)]
    for step in range(first_step, end_step):
        if ahead[step, source] < limit:
            heapq.heappush(heap, (due[step, source], ahead[step, source], 0.0, 0.0, step * nodes + source))
    visited = [0]
    while True:
        least, _, price, risk, vertex = heapq.heappop(heap)
        step, node = vertex // nodes, vertex % nodes
        if node == nodes - 1:
            break
        if risk >= settled[step, node]:
            continue
        settled[step, node] = risk
        visited.append(vertex)
        for slot in range(out_ptr[node], out_ptr[node + 1]):
            link = out[slot]
            arrival, head = step + links.times[min(step, len(links.times) - 1), link], heads[link]
            period, best = links.periods[min(step, len(links.periods) - 1), link], most
            for level in range(first[period], end[period] if arrival < steps else 0):
                if level > first[period] and 0 < under[step, link] <= loads[level - 1]:
                    break
                met, paid = add_down(risk, risks[level]), price + np.floor(duals[step, link] / loads[level])
                whole = add_down(met, ahead[arrival, head])
                if whole >= limit or met >= settled[arrival, head]:
                    break
                if loads[level] > over[step, link] and paid + due[arrival, head] < best:
                    best = paid + due[arrival, head]
                    heapq.heappush(heap, (best, whole, paid, met, arrival * nodes + head))
    for vertex in visited:
        settled[vertex // nodes, vertex % nodes] = np.inf
    return least


def safety_check(instance: Instance) -> SafetyCheck:
    """The check for an instance, built once."""
    return instance._derived(SafetyCheck)
