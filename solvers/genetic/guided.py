"""The default operators: guided routes, mutation of any gene, and rerouting of the genes in the way."""

from collections.abc import Callable, Sequence

import numpy as np

from stvopt.solvers.genetic.construction.builder import GenomeBuilder
from stvopt.solvers.genetic.construction.expected_paths import ExpectedPaths
from stvopt.solvers.genetic.construction.loading import ARRIVAL, RISK
from stvopt.solvers.genetic.construction.scenario_costs import ScenarioCosts
from stvopt.solvers.genetic.construction.search import Style
from stvopt.solvers.genetic.genes import Gene, Genome, entry_of, merged, parts_of, route_of, starts_of

Move = Callable[[ScenarioCosts, list[Gene], int], Genome | None]


class GuidedOperators:
    """Each operator works on one of ``scenarios``, drawn at random.

    ``expected_paths`` offer routes that are good on average. Where only the worst route counts, mutation
    aims at it, by the measure ``worst``. With ``free``, fitness sees more than any one scenario, so genes
    also change blindly.
    """

    def __init__(
        self,
        builder: GenomeBuilder,
        scenarios: Sequence[ScenarioCosts],
        expected_paths: Sequence[ExpectedPaths],
        *,
        worst: int | None,
        free: bool,
    ) -> None:
        self.builder, self.scenarios = builder, scenarios
        self.expected_paths, self.worst = expected_paths, worst
        self.rng, self._built = builder.rng, 0
        self._moves: list[Move] = [self._reroute, self._reroute_entries, self._reroute_neighbours, self._push]
        self._moves += [self._reroute_neighbours, self._push]
        if free:
            self._moves += [self._shift, self._shift, self._detour, self._detour, self._reorder]
            if builder.layout.may_wait.any():
                self._moves += [self._rehold] * 2
            if expected_paths:
                self._moves += [self._take_expected_path] * 4

    def initial(self) -> Genome | None:
        """First greedy plans, by scenario and by expected paths, then ones with noisy charges and turns."""
        number, builder = self._built, self.builder
        self._built += 1
        if number % 2 and number // 2 < len(self.expected_paths):
            return builder.sheltered(self._on_best_expected_paths(self.expected_paths[number // 2]))
        scenario = self.scenarios[number % len(self.scenarios)]
        if number >= len(self.scenarios) and number % 3:
            return builder.complete(scenario, (), self._style(), pushes=30)
        turns = np.array([builder.least_charge(scenario, entry) for entry in range(len(builder.supply))])
        turns += scenario.per_step * builder.layout.releases
        style = Style(courtesy=float(self.worst == RISK)) if number < len(self.scenarios) else self._style()
        return builder.complete(scenario, (), style, turns=turns, pushes=30)

    def crossover(self, first: Genome, second: Genome) -> Genome | None:
        """The first parent with a few entries from the second, or from the cheapest routes of both."""
        own, scenario = set(first), self.rng.choice(self.scenarios)
        differing = list(dict.fromkeys(entry_of(gene[0]) for gene in second if gene not in own))
        entries = set(self.rng.sample(differing, min(len(differing), self._few())))
        given = [gene for gene in second if entry_of(gene[0]) in entries]
        rest = [gene for gene in first if entry_of(gene[0]) not in entries]
        if self.rng.random() < 0.5:
            given += [gene for gene in first if entry_of(gene[0]) in entries]
            charges = self.builder.charges(scenario, given).tolist()
            given = [given[gene] for gene in sorted(range(len(given)), key=charges.__getitem__)]
        return self.builder.complete(scenario, given + rest, self._style())

    def mutate(self, genome: Genome) -> Genome | None:
        scenario, gene = self.rng.choice(self.scenarios), self.rng.randrange(len(genome))
        if self.worst is not None and self.rng.random() < 0.5:
            charges = self.builder.measure(scenario, genome).rows[self.worst]
            gene = self.rng.choice(
                np.flatnonzero(charges >= charges.max() * self.rng.uniform(0.9, 1)).tolist()
            )
        return self.builder.sheltered(self.rng.choice(self._moves)(scenario, list(genome), gene))

    def _few(self) -> int:
        return 1 + int(self.rng.expovariate(0.6))

    def _part(self, units: int) -> int:
        return self.rng.choice((1, units, self.rng.randint(1, units)))

    def _style(self, avoiding: bytes | None = None) -> Style:
        rng = self.rng
        arcs = parts_of(avoiding)[1] if avoiding and rng.random() < 0.3 else None
        return Style(
            noise=rng.choice((0.0, 0.0, 0.1, 0.4, 1.5)),
            courtesy=rng.choice((0.0, 0.5, 1.0, 2.0, 8.0)) if self.worst == RISK else 0.0,
            banned=rng.choice(arcs) if arcs else -1,
            split=rng.choice((0.0, 0.0, 0.5)),
        )

    def _without(
        self, scenario: ScenarioCosts, genes: list[Gene], gene: int, others: Sequence[int]
    ) -> Genome | None:
        """Reroute all or part of some genes."""
        style, whole = self._style(genes[gene][0]), self.rng.random() < 0.6
        for index in dict.fromkeys([gene, *others]):
            route, units = genes[index]
            genes[index] = route, 0 if whole else units - self._part(units)
        return self.builder.complete(scenario, genes, style)

    def _reroute(self, scenario: ScenarioCosts, genes: list[Gene], gene: int) -> Genome | None:
        others = [self.rng.randrange(len(genes)) for _ in range(self._few() - 1)]
        return self._without(scenario, genes, gene, others)

    def _reroute_entries(self, scenario: ScenarioCosts, genes: list[Gene], gene: int) -> Genome | None:
        entries = {entry_of(genes[gene][0]), entry_of(self.rng.choice(genes)[0])}
        others = [index for index, (route, _) in enumerate(genes) if entry_of(route) in entries]
        return self._without(
            scenario, genes, gene, self.rng.sample(others, min(len(others), 4 * self._few()))
        )

    def _reroute_neighbours(self, scenario: ScenarioCosts, genes: list[Gene], gene: int) -> Genome | None:
        """Reroute a gene with some of those that share a cell with it, or with one of them."""
        visits = self.builder.measure(scenario, genes).visits
        starts = starts_of(genes)
        chosen = [gene]
        for _ in range(self._few() + 1):
            member = self.rng.choice(chosen)
            if cells := [cell for cell in visits[starts[member] : starts[member + 1]].tolist() if cell >= 0]:
                sharing = starts.searchsorted(np.flatnonzero(visits == self.rng.choice(cells)), "right") - 1
                chosen += self.rng.sample(sharing.tolist(), min(len(sharing), 3))
        return self._without(scenario, genes, gene, chosen)

    def _push(self, scenario: ScenarioCosts, genes: list[Gene], gene: int) -> Genome | None:
        """Give some units a better route through full cells, and reroute those whom they displace."""
        route, units = genes[gene]
        moved, entry, style = self._part(units), entry_of(route), self._style(route)
        genes[gene] = route, units - moved
        self.builder.lay(scenario, genes)
        penalty = 10 ** self.rng.uniform(-2, 0) * (
            self.builder.least_charge(scenario, entry) + scenario.per_step
        )
        if not (better := self.builder.route(scenario, entry, style._replace(penalty=penalty))):
            return None
        cut = self.rng.randrange(len(genes)) if self.builder.strict else 0
        return self.builder.complete(scenario, [(better, moved), *genes[cut:], *genes[:cut]], self._style())

    def _moved(self, scenario: ScenarioCosts, genes: list[Gene], gene: int, target: bytes) -> Genome | None:
        """Put all or part of a gene's units on another route of its entry."""
        route, units = genes[gene]
        moved = self._part(units)
        genes[gene] = route, units - moved
        genes.insert(gene + self.rng.randrange(2), (target, moved))
        return self.builder.complete(scenario, genes, self._style()) if self.builder.strict else merged(genes)

    def _shift(self, scenario: ScenarioCosts, genes: list[Gene], gene: int) -> Genome | None:
        """Onto the arcs of another gene from the same node."""
        own, origins = genes[gene][0], self.builder.static_graph.origins
        entry = entry_of(own)
        others = [route for route, _ in genes if route != own and origins[entry_of(route)] == origins[entry]]
        if self.rng.random() < 0.7:
            others = [route for route in others if entry_of(route) == entry] or others
        if not others:
            return self._detour(scenario, genes, gene)
        return self._moved(scenario, genes, gene, route_of(entry, *parts_of(self.rng.choice(others))[1:]))

    def _detour(self, scenario: ScenarioCosts, genes: list[Gene], gene: int) -> Genome | None:
        return self._moved(scenario, genes, gene, self.builder.static_graph.detour(genes[gene][0], self.rng))

    def _take_expected_path(self, scenario: ScenarioCosts, genes: list[Gene], gene: int) -> Genome | None:
        route = self.rng.choice(self.expected_paths).pick(entry_of(genes[gene][0]), self.rng)
        return self._moved(scenario, genes, gene, route) if route else None

    def _rehold(self, scenario: ScenarioCosts, genes: list[Gene], gene: int) -> Genome | None:
        """Wait longer, less long or not at all before an arc, where the rule allows."""
        layout, (entry, arcs, holds) = self.builder.layout, parts_of(genes[gene][0])
        if not arcs:
            return None
        leg = self.rng.randrange(len(arcs)) if layout.may_wait.all() else 0
        release = int(layout.releases[entry])
        start = self.builder.measure(scenario, [(route_of(entry, arcs[:leg], holds[:leg]), 1)]).rows[
            ARRIVAL, 0
        ]
        hold = max(int(start), holds[leg]) + self.rng.choice((-1, 1)) * self._few() - self.rng.randrange(2)
        holds[leg] = hold if release < hold < layout.deadline and self.rng.random() < 0.85 else 0
        return self._moved(scenario, genes, gene, route_of(entry, arcs, holds))

    def _reorder(self, scenario: ScenarioCosts, genes: list[Gene], gene: int) -> Genome | None:
        """Move a gene, or one of its units, to another place in the order of service."""
        route, units = genes[gene]
        moved = self._part(units)
        genes[gene] = route, units - moved
        genes.insert(self.rng.randint(0, len(genes)), (route, moved))
        return tuple(gene for gene in genes if gene[1])

    def _on_best_expected_paths(self, paths: ExpectedPaths) -> Genome:
        genes = []
        for entry, units in enumerate(self.builder.supply.tolist()):
            self.builder.clock.check()
            routes = paths.routes(entry) or [self.builder.static_graph.stroll(entry, self.rng)]
            genes.append((routes[0], units))
        return tuple(genes)
