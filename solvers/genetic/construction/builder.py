"""Turns any list of genes into a feasible genome. Every operator ends here."""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.solvers.genetic.construction import loading, search
from stvopt.solvers.genetic.construction.layout import Layout
from stvopt.solvers.genetic.construction.scenario_costs import ScenarioCosts
from stvopt.solvers.genetic.construction.search import Style
from stvopt.solvers.genetic.construction.static_graph import StaticGraph
from stvopt.solvers.genetic.genes import HEADER, Gene, Genome, merged, packed, parts_of, unpacked

_ROUTES_PER_CALL = 256


class Measures(NamedTuple):
    """A genome in a scenario: rows `loading.PRICE` to `loading.RISK` by gene, and the cells it visits."""

    rows: Floats
    units: Ints
    total_risk: float
    visits: Ints


class GenomeBuilder:
    """If ``strict``, a genome keeps to the scenario's capacities and the deadline; if not, any will do."""

    def __init__(self, instance: Instance, layout: Layout, strict: bool, rng: Random, clock: Clock) -> None:
        self.layout, self.strict, self.rng, self.clock = layout, strict, rng, clock
        self.supply = np.array([entry.units for entry in instance.supply], dtype=np.int64)
        self.static_graph = StaticGraph(layout)
        self._traffic = loading.Traffic.empty(layout, rng.getrandbits(63))
        self._labels = search.SearchLabels.empty(layout)
        self._words = np.empty(HEADER + 2 * layout.most_legs + 64 * _ROUTES_PER_CALL, dtype=np.int32)
        self._ends, self._units = np.empty((2, _ROUTES_PER_CALL), dtype=np.int64)

    @property
    def work(self) -> int:
        """The vertices searched so far: a measure of effort that, unlike time, repeats."""
        return int(self._traffic.counts[loading.WORK])

    def lay(
        self, scenario: ScenarioCosts, genes: Sequence[Gene], split: float = 0.0
    ) -> tuple[list[Gene], Ints]:
        """What each gene in turn can carry, and the supply that is left. The scenario stays loaded."""
        words, units = packed(genes)
        left = self.supply.copy()
        loading.lay(self.layout, scenario, self._traffic, words, units, left, self.strict, split)
        return [(gene[0], count) for gene, count in zip(genes, units.tolist(), strict=True) if count], left

    def route(self, scenario: ScenarioCosts, entry: int, style: Style) -> bytes | None:
        """A new route in the scenario as it was last loaded."""
        words = self._words
        charge = search.find_route(self.layout, scenario, self._traffic, self._labels, style, entry, words)
        return None if charge == np.inf else words[: HEADER + 2 * words[1]].tobytes()

    def complete(
        self,
        scenario: ScenarioCosts,
        genes: Sequence[Gene],
        style: Style,
        *,
        turns: Floats | None = None,
        pushes: int = 3,
    ) -> Genome | None:
        """Lay the genes and route the rest of the supply; None if that fails.

        Entries take ``turns`` by the charge of their last route, or else one after another in random order.
        Up to ``pushes`` times, a stuck unit takes a route through full cells, and those it displaces reroute.
        """
        for _ in range(pushes + 1):
            genes, left = self.lay(scenario, genes)
            genes += self.fill(scenario, left, style, turns)
            if not (stuck := np.flatnonzero(left).tolist()):
                return self.sheltered(merged(genes))
            if not self.strict:
                strolls = ((self.static_graph.stroll(entry, self.rng), int(left[entry])) for entry in stuck)
                return self.sheltered(merged([*genes, *strolls]))
            if pushes:
                genes = [*self._pushing(scenario, stuck, left, style), *merged(genes)]
                style = style._replace(banned=-1)
        return None

    def fill(
        self, scenario: ScenarioCosts, left: Ints, style: Style, turns: Floats | None = None
    ) -> list[Gene]:
        """New genes for as much of ``left`` as fits in the scenario as it is loaded."""
        pending, by_charge = np.flatnonzero(left).tolist(), turns is not None
        if turns is None:
            turns = np.zeros(len(left))
            turns[pending] = [self.rng.random() for _ in pending]
        genes, turns = [], turns.copy()
        while pending:
            count = search.fill(
                self.layout, scenario, self._traffic, self._labels, style, left, turns, by_charge,
                self._words, self._ends, self._units,
            )  # fmt: skip
            if count:
                genes += unpacked(
                    self._words[: self._ends[count - 1]], self._ends[:count], self._units[:count]
                )
            pending = [entry for entry in pending if left[entry] and turns[entry] < np.inf]
            if pending:
                self.clock.check()
        return genes

    def _pushing(self, scenario: ScenarioCosts, stuck: list[int], left: Ints, style: Style) -> list[Gene]:
        genes = []
        for entry in stuck:
            self.clock.check()
            penalty = 10 ** self.rng.uniform(0, 2) * (self.least_charge(scenario, entry) + scenario.per_step)
            pushy = Style(
                noise=max(style.noise, self.rng.choice((0.5, 3.0, 20.0))), penalty=min(penalty, 1e300)
            )
            if route := self.route(scenario, entry, pushy):
                genes.append((route, self.rng.randint(1, int(left[entry]))))
        return genes

    def sheltered(self, genome: Genome | None) -> Genome | None:
        """A genome within the shelters' limits, which hold even where nothing else is ``strict``."""
        layout, graph = self.layout, self.static_graph
        if len(layout.limits) and layout.limits.min() < 0:
            return None
        if genome is None or self.strict or not len(layout.limits):
            return genome
        room, kept, surplus = layout.limits.tolist(), [], []
        for route, units in genome:
            entry, arcs, _ = parts_of(route)
            taken = min(units, room[graph.heads[arcs[-1]]]) if arcs else units
            if arcs:
                room[graph.heads[arcs[-1]]] -= taken
            kept.append((route, taken))
            surplus.append((entry, units - taken))
        if not any(units for _, units in surplus):
            return genome
        for entry, units in surplus:
            if not graph.place(entry, units, kept, room, self.rng):
                return None
        return merged(kept)

    def least_charge(self, scenario: ScenarioCosts, entry: int) -> float:
        """What a unit of the entry pays with the scenario to itself; infinite if it has no route in time."""
        layout = self.layout
        if (release := layout.releases[entry]) > layout.deadline:
            return np.inf
        return float(scenario.to_go[release * len(layout.safe) + layout.origins[entry]])

    def measure(self, scenario: ScenarioCosts, genes: Sequence[Gene]) -> Measures:
        words, units = packed(genes)
        rows, visits = np.empty((4, len(units))), np.full(len(words) // 2, -1)
        risk = loading.measure(self.layout, scenario, self._traffic, words, units, rows, visits)
        return Measures(rows, units, risk, visits)

    def charges(self, scenario: ScenarioCosts, genes: Sequence[Gene]) -> Floats:
        """What one unit of each gene pays in the scenario, under the load of them all."""
        price, time, _, risk = self.measure(scenario, genes).rows
        charges: Floats = price + scenario.per_step * time + scenario.per_risk * risk
        return charges
