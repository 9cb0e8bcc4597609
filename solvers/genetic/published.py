"""The operators of section 5.2.2, with the two adjustments of section 5.2.4.2."""

from functools import lru_cache

from stvopt.network.instance import MAX_UNITS
from stvopt.solvers.genetic.construction.builder import GenomeBuilder
from stvopt.solvers.genetic.construction.scenario_costs import ScenarioCosts
from stvopt.solvers.genetic.construction.search import Style
from stvopt.solvers.genetic.genes import Genome, entry_of, merged

# How routes are drawn was not published. Uniform walks are so long that no mutant could be near the optimum.
_PULL = 6.0
_RANDOM_RANK_CHANCE = 0.5
# Random amounts can leave units over when the parents' routes run out; the ranking is then read again.
_PASSES = 3
_TRIES_FOR_A_NEW_ROUTE = 3


class PublishedOperators:
    """Blind routes in one scenario. Without ``adjusted``, they are always ranked and take all that fits."""

    def __init__(self, builder: GenomeBuilder, scenario: ScenarioCosts, adjusted: bool = True) -> None:
        self.builder, self.scenario, self.adjusted, self.rng = builder, scenario, adjusted, builder.rng
        self.style = Style(blind=True, noise=_PULL, split=float(adjusted))
        self._charges = lru_cache(maxsize=256)(self._charges_by_route)

    def _charges_by_route(self, genome: Genome) -> dict[bytes, float]:
        charges = self.builder.charges(self.scenario, genome).tolist()
        return {route: charge for (route, _), charge in zip(genome, charges, strict=True)}

    def initial(self) -> Genome | None:
        return self.builder.complete(self.scenario, (), self.style, pushes=30)

    def crossover(self, first: Genome, second: Genome) -> Genome | None:
        """Fill the parents' routes, the cheapest per unit first."""
        routes = [route for route, _ in first + second]
        if self.adjusted and self.rng.random() < _RANDOM_RANK_CHANCE:
            self.rng.shuffle(routes)
        else:
            routes.sort(key=(self._charges(first) | self._charges(second)).__getitem__)
        ranking = [(route, MAX_UNITS) for route in dict.fromkeys(routes)]
        genes, left = self.builder.lay(self.scenario, ranking * _PASSES, self.style.split)
        return (
            self.builder.complete(self.scenario, genes, self.style)
            if left.any()
            else self.builder.sheltered(merged(genes))
        )

    def mutate(self, genome: Genome) -> Genome | None:
        """Replace the last gene of each entry of the supply by random routes that the genome lacks."""
        last = {entry_of(route): route for route, _ in genome}
        dropped = set(last.values())
        genes = [gene for gene in genome if gene[0] not in dropped]
        known = {route for route, _ in genes}
        for _ in range(_TRIES_FOR_A_NEW_ROUTE):
            genes, left = self.builder.lay(self.scenario, genes)
            drawn = self.builder.fill(self.scenario, left, self.style)
            genes += (new := [gene for gene in drawn if gene[0] not in known])
            if len(new) == len(drawn) and not left.any():
                return self.builder.sheltered(merged(genes))
        return self.builder.complete(self.scenario, genes, self.style)
