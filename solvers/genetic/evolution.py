"""The loop of Figure 5.2, which GA, NGA and MNGA share."""

from collections.abc import Callable, Sequence
from random import Random
from typing import NamedTuple

from stvopt.runtime.clock import Clock
from stvopt.solvers.genetic.fitness import Fitness
from stvopt.solvers.genetic.genes import Genome
from stvopt.solvers.genetic.goals import PARETO, Goal, Score
from stvopt.solvers.genetic.noisy import STAGE
from stvopt.solvers.genetic.options import Settings
from stvopt.solvers.genetic.own import Operators
from stvopt.solvers.genetic.selection import tournaments

_LEADERS = 4
_LARGEST_FRONT = 200
_FINALISTS = 12
_FAILED_STARTS = 200
_MOVES_PER_WALK = 5


class Member(NamedTuple):
    genome: Genome
    score: Score


class BudgetSpent(Exception):
    """The evaluations that the user allows are used up."""


class Evolution:
    """A population, and in ``best`` the best plan or the front so far, by checked scores.

    With ``distinct``, members of equal score count once, which keeps the population from collapsing.
    """

    def __init__(
        self,
        operators: Operators,
        fitness: Fitness,
        goal: Goal,
        settings: Settings,
        distinct: bool,
        rng: Random,
        clock: Clock,
    ) -> None:
        self.operators, self.fitness, self.goal, self.settings = operators, fitness, goal, settings
        self.distinct, self.rng, self.clock = distinct, rng, clock
        self.population: list[Member] = []
        self.best: list[Member] = []
        # Samples can misjudge a close call, so the runners-up are kept for a closer look at the end.
        self.runners_up: list[Member] = []
        self.generation = self.last_gain = self.evaluations = 0
        self._unseen: list[Member] = []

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
        # Newcomers go first, so that they replace equals and the search drifts across plateaus.
        self.population = self._survivors([*self._improved(), *children, *self.population])
        if not self.fitness.samples:
            self.take_stock()
        elif self.generation % STAGE == 0:
            self.fitness.resample(self.generation, self.take_stock())
            genomes = dict.fromkeys(member.genome for member in self.best + self.population)
            self.population = self._survivors([self._scored(genome) for genome in genomes])

    def take_stock(self) -> list[tuple[Score, Score]]:
        """Bring ``best`` up to date, and return the scores and checks of the leaders."""
        leaders = rivals = self._unseen
        if self.fitness.samples:
            leaders, rivals = self._leaders(), []
            for genome, _ in leaders:
                if not ((rivals or self.best) and self.clock.expired):
                    rivals.append(Member(genome, self.fitness.checked(genome)))
        if field := self.best + rivals + self.runners_up:
            best = [field[index] for index in self.goal.best([member.score for member in field])]
            if len(best) > _LARGEST_FRONT:
                kept = self._sorted(best)[:_LARGEST_FRONT]
                best = [member for member in best if member in kept]
            if not set(best) <= set(self.best):
                self.last_gain = self.generation
            if self.fitness.samples:
                others = {member.score: member for member in field if member not in best}
                self.runners_up = self._sorted([*others.values()])[:_FINALISTS]
            self.best, self._unseen = best, []
        return [(leader.score, rival.score) for leader, rival in zip(leaders, rivals, strict=False)]

    def _leaders(self) -> list[Member]:
        members = list({member.genome: member for member in self.population + self._unseen}.values())
        if self.goal.combine == PARETO and members:
            return [members[index] for index in self.goal.best([member.score for member in members])]
        return self._sorted(members)[:_LEADERS]

    def _sorted(self, members: list[Member]) -> list[Member]:
        keys = self.goal.keys([member.score for member in members]) if members else []
        return [members[index] for index in sorted(range(len(members)), key=keys.__getitem__)]

    def _scored(self, genome: Genome) -> Member:
        if self.evaluations >= self.settings.evaluations:
            raise BudgetSpent
        if self.population:
            self.clock.check()
        member = Member(genome, self.fitness.score(genome))
        self.evaluations += 1
        self._unseen.append(member)
        return member

    def _child(self, first: Member, second: Member) -> Member:
        genome = first.genome
        if self.rng.random() < self.settings.crossover_rate:
            genome = self.operators.crossover(genome, second.genome) or genome
        if self.rng.random() < self.settings.mutation_rate:
            genome = self.operators.mutate(genome) or genome
        if genome == first.genome or (self.distinct and not self.fitness.promising(genome, first.genome)):
            return first
        return self._scored(genome)

    def _improved(self) -> list[Member]:
        """Local search: one walk from the best member or, on a front, short walks from several."""
        moves, pareto = self.settings.local_search, self.goal.combine == PARETO
        ends, length = [], _MOVES_PER_WALK if pareto else max(1, moves)
        for done in range(0, moves, length):
            current = self.population[0]
            if pareto:
                current = self.rng.choice(self.best)
                current = self._scored(current.genome) if self.fitness.samples else current
            for _ in range(min(length, moves - done)):
                self.clock.check()
                genome = self.operators.mutate(current.genome)
                if genome and genome != current.genome and self.fitness.promising(genome, current.genome):
                    neighbour = self._scored(genome)
                    current = neighbour if self.goal.accepts(neighbour.score, current.score) else current
            ends.append(current)
        return ends

    def _survivors(self, members: list[Member]) -> list[Member]:
        if self.distinct:
            members = list({member.score: member for member in reversed(members)}.values())
        places = self.settings.population
        elite = places // 2 if self.goal.combine == PARETO else 1
        keys = self.goal.keys([member.score for member in members])
        return [members[index] for index in tournaments(keys, places, elite, self.rng)]
