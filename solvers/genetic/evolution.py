"""The loop of Figure 5.2, which GA, NGA and MNGA share."""

from collections.abc import Callable, Sequence
from random import Random

from stvopt.runtime.clock import Clock
from stvopt.solvers.genetic.archive import Archive, Member, best_of, ranked
from stvopt.solvers.genetic.fitness import Fitness
from stvopt.solvers.genetic.fronts import neighbourhoods
from stvopt.solvers.genetic.genes import Genome
from stvopt.solvers.genetic.goals import PARETO, Goal, Score
from stvopt.solvers.genetic.noisy import STAGE
from stvopt.solvers.genetic.options import Settings
from stvopt.solvers.genetic.own import Operators
from stvopt.solvers.genetic.selection import tournaments

_LEADERS, _LEADERS_OF_A_FRONT = 4, 24
_FAILED_STARTS = 200
_CROSSING_ON_A_FRONT = 0.7


class BudgetSpent(Exception):
    """The evaluations that the user allows are used up."""


class Evolution:
    """A population, and an archive of the best so far.

    Beyond the published loop, a ``refined`` one breaks ties, counts members of equal score once, which keeps
    the population from collapsing, and gives no score to a child that is plainly no gain.
    """

    def __init__(
        self,
        operators: Operators,
        fitness: Fitness,
        goal: Goal,
        settings: Settings,
        refined: bool,
        rng: Random,
        clock: Clock,
    ) -> None:
        self.operators, self.fitness, self.goal, self.settings = operators, fitness, goal, settings
        self.refined, self.rng, self.clock = refined, rng, clock
        self.population: list[Member] = []
        self.archive = Archive(goal, bool(fitness.samples))
        self.generation = self.last_gain = self.evaluations = 0
        self._front = goal.combine == PARETO
        self._recent: list[Member] = []
        self._met: set[int] = set()

    def start(self, given: Sequence[Genome], enough: Callable[[], bool]) -> None:
        """Fill the first population, or as much of it as is built before ``enough``."""
        for genome in given:
            self.population.append(self._scored(genome))
        failures = 0
        while len(self.population) < self.settings.population and not (self.population and enough()):
            # However short the time, a small instance gets one plan.
            if self.population or failures:
                self.clock.check()
            if (fresh := self.operators.initial()) is not None:
                self.population.append(self._scored(fresh))
            elif (failures := failures + 1) >= _FAILED_STARTS:
                break
        if self.population:
            self.population = self._survivors(self.population)
            self.take_stock()

    def advance(self) -> None:
        """One generation."""
        self.generation += 1
        parents = self.rng.sample(self.population, min(self.settings.parents, len(self.population)))
        children = [self._child(*pair) for pair in zip(parents[::2], parents[1::2] or parents, strict=False)]
        improved = self._filled_in() if self._front else self._climbed()
        # Newcomers go first, so that they replace equals and the search drifts across plateaus.
        self.population = self._survivors([*improved, *children, *self.population])
        if not self.fitness.samples:
            self.take_stock()
        elif self.generation % STAGE == 0:
            self.fitness.resample(self.generation, self.take_stock())
            self._met.clear()
            genomes = dict.fromkeys(member.genome for member in self.archive.best + self.population)
            self.population = self._survivors([self._scored(genome) for genome in genomes])

    def take_stock(self) -> list[tuple[Score, Score]]:
        """Bring the archive up to date, and return the scores and checks of the leaders."""
        leaders = rivals = self._recent
        if self.fitness.samples:
            leaders, rivals = self._leaders(), []
            for genome, _ in leaders:
                if not ((rivals or self.archive.best) and self.clock.expired):
                    rivals.append(Member(genome, self.fitness.checked(genome)))
        if self.archive.offer(rivals):
            self.last_gain = self.generation
        self._recent = []
        return [(leader.score, rival.score) for leader, rival in zip(leaders, rivals, strict=False)]

    def _leaders(self) -> list[Member]:
        members = list({member.genome: member for member in self.population + self._recent}.values())
        if not self._front:
            return ranked(self.goal, members)[:_LEADERS]
        known, front = {member.genome for member in self.archive.best}, best_of(self.goal, members)
        fresh = [member for member in ranked(self.goal, front) if member.genome not in known]
        return (fresh or front)[:_LEADERS_OF_A_FRONT]

    def _scored(self, genome: Genome) -> Member:
        if self.evaluations >= self.settings.evaluations:
            raise BudgetSpent
        if self.population:
            self.clock.check()
        score = self.fitness.score(genome)
        member = Member(genome, score if self.refined else score[: len(self.goal.objectives)])
        self.evaluations += 1
        self._recent.append(member)
        return member

    def _tried(self, genome: Genome | None, parent: Member) -> Member:
        """The genome with its score, or the parent if that is not worth finding out."""
        self.clock.check()
        if genome is None or genome == parent.genome:
            return parent
        if self.refined and self._front:
            if (identity := self.fitness.identity(genome)) in self._met:
                return parent
            self._met.add(identity)
        return (
            parent
            if self.refined and not self.fitness.promising(genome, parent.genome)
            else self._scored(genome)
        )

    def _child(self, first: Member, second: Member) -> Member:
        genome = first.genome
        if self.rng.random() < self.settings.crossover_rate:
            genome = self.operators.crossover(genome, second.genome) or genome
        if self.rng.random() < self.settings.mutation_rate:
            genome = self.operators.mutate(genome) or genome
        return self._tried(genome, first)

    def _climbed(self) -> list[Member]:
        """Local search: a walk from the best member that takes every step that is no worse."""
        first = current = self.population[0]
        for _ in range(self.settings.local_search):
            neighbour = self._tried(self.operators.mutate(current.genome), current)
            if self.goal.key(neighbour.score) <= self.goal.key(current.score):
                current = neighbour
        return [] if current is first else [current]

    def _filled_in(self) -> list[Member]:
        """Local search on a front: cross its points with near ones, or mutate them, most where it is thin."""
        front, found = self.archive.best, []
        isolation, nearest = neighbourhoods(self.goal.points([member.score for member in front]))
        for index in self.rng.choices(range(len(front)), isolation, k=self.settings.local_search):
            point, mate = front[index], front[self.rng.choice(nearest[index])]
            if mate is not point and self.rng.random() < _CROSSING_ON_A_FRONT:
                genome = self.operators.crossover(point.genome, mate.genome)
            else:
                genome = self.operators.mutate(point.genome)
            if (member := self._tried(genome, point)) is not point:
                found.append(member)
        return found

    def _survivors(self, members: list[Member]) -> list[Member]:
        if self.refined:
            members = list({member.score: member for member in reversed(members)}.values())
        places = self.settings.population
        keys = self.goal.keys([member.score for member in members])
        return [
            members[index] for index in tournaments(keys, places, places // 2 if self._front else 1, self.rng)
        ]
