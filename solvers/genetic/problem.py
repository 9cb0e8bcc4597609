"""Picks the builder, operators and fitness that suit an instance and its objectives."""

from functools import cached_property
from random import Random

import numpy as np

from stvopt.network.instance import Instance
from stvopt.problems.objectives import (
    Measure,
    objective_of,
)
from stvopt.problems.requirements import is_fixed
from stvopt.results.plan import Plan
from stvopt.runtime.clock import Clock
from stvopt.runtime.limits import current_cell_limit
from stvopt.solvers.genetic.construction.builder import GenomeBuilder
from stvopt.solvers.genetic.construction.expected_paths import ExpectedPaths
from stvopt.solvers.genetic.construction.guides import Guides
from stvopt.solvers.genetic.construction.layout import NO_WAY, layout_of
from stvopt.solvers.genetic.construction.loading import ARRIVAL, RISK
from stvopt.solvers.genetic.construction.search import Style
from stvopt.solvers.genetic.fitness import Fitness, OwnFitness, TimetableFitness
from stvopt.solvers.genetic.genes import Genome, from_plan, to_plan
from stvopt.solvers.genetic.goals import Goal
from stvopt.solvers.genetic.guided import GuidedOperators
from stvopt.solvers.genetic.noisy import SampledFitness, Simulator
from stvopt.solvers.genetic.options import GeneticOptions
from stvopt.solvers.genetic.own import Operators, OwnOperators
from stvopt.solvers.genetic.published import PublishedOperators

# How near a score must be to its check for the sample to stop growing.
_PUBLISHED_TOLERANCE, _TOLERANCE = 0.01, 0.001
_TRIES_IN_THE_LIKELIEST_STATE = 10


class Problem:
    """``strict`` if an objective forbids lateness and overloads; ``sampled`` if one needs states."""

    def __init__(self, instance: Instance, goal: Goal, rng: Random, clock: Clock) -> None:
        self.instance, self.goal, self.rng = instance, goal, rng
        self.objectives = [objective_of(instance, name) for name in goal.objectives]
        fixed = [name for name in goal.objectives if is_fixed(instance, name)]
        self.strict, self.sampled = bool(fixed), len(fixed) < len(goal.objectives)
        self._strictest = (fixed or goal.objectives)[0]
        deadline = self._horizon(clock) if instance.deadline is None else instance.deadline
        self.builder, self.guides = self._up_to(deadline, clock)

    def _up_to(self, deadline: int, clock: Clock) -> tuple[GenomeBuilder, Guides]:
        # Rates are written out as capacities up to an instance's deadline.
        timed = self.instance if self.instance.rates is None else self.instance.replace(deadline=deadline)
        layout = layout_of(timed, deadline)
        builder = GenomeBuilder(self.instance, layout, self.strict, self.rng, clock)
        return builder, Guides(timed, layout, self.goal.objectives, self.strict)

    def _horizon(self, clock: Clock) -> int:
        """With no deadline, double a horizon until a greedy plan fits in it, or more time no longer helps."""
        instance = self.instance
        widest = current_cell_limit() // max(len(instance.arcs), len(instance.nodes)) - 1
        released = max(entry.step for entry in instance.supply)
        settled = max(released, instance.last_change) + len(instance.nodes) * instance.time.values.max()
        if instance.rates is not None:
            settled += len(instance.nodes) / instance.rates.values.min(
                where=instance.rates.values > 0, initial=1
            )
        horizon, fewest = released + 16, np.inf
        while horizon < widest:
            builder, guides = self._up_to(horizon, clock)
            left = builder.lay(guides.own[0], ())[1]
            builder.fill(guides.own[0], left, Style())
            if not left.any() or (horizon > settled and left.sum() >= fewest):
                return min(widest, horizon + horizon // 2 if self.sampled else horizon)
            horizon, fewest = 2 * horizon, left.sum()
        return max(widest, released)

    def stranded(self) -> str | None:
        """A source from which no arcs lead to a sink."""
        layout = self.builder.layout
        entries = np.flatnonzero(layout.hops[layout.origins] == NO_WAY)
        return self.instance.supply[entries[0]].node if len(entries) else None

    def decode(self, genome: Genome) -> Plan:
        return to_plan(self.instance, genome, not self.sampled)

    def encode(self, plan: Plan) -> Genome:
        return from_plan(self.instance, plan)

    @cached_property
    def simulator(self) -> Simulator:
        builder, scenario = self.builder, self.guides.own[0]
        return Simulator(
            self.instance, self.goal, lambda genome: builder.measure(scenario, genome).total_risk
        )

    def fitness(self, published: bool, options: GeneticOptions, samples: int) -> Fitness:
        if options.fitness is not None:
            return OwnFitness(options.fitness, self.decode, len(self.goal.objectives))
        if not self.sampled:
            return TimetableFitness(self.builder, self.objectives, self.guides.own)
        tolerance = _PUBLISHED_TOLERANCE if published else _TOLERANCE
        return SampledFitness(self.simulator, self.rng, samples, tolerance)

    def operators(self, published: bool, options: GeneticOptions) -> Operators:
        built_in = self._published() if published else self._guided(free=options.fitness is not None)
        return OwnOperators(self.instance, self._strictest, options, built_in, self.decode, self.rng)

    def _published(self) -> Operators:
        """Section 5.3.3 keeps plans feasible in the likeliest state. Where none is found, they may queue."""
        builder = self.builder
        if not self.strict:
            careful = GenomeBuilder(self.instance, builder.layout, True, self.rng, builder.clock)
            operators = PublishedOperators(careful, self.guides.likeliest())
            if any(operators.initial() for _ in range(_TRIES_IN_THE_LIKELIEST_STATE)):
                return operators
        return PublishedOperators(builder, self.guides.own[0])

    def _guided(self, free: bool) -> Operators:
        instance, worst = (
            self.instance,
            {objective.measure for objective in self.objectives if objective.worst},
        )
        scenarios = self.guides.varied(np.random.default_rng(self.rng.getrandbits(63)))
        expected_paths = [
            ExpectedPaths(instance, self.builder.layout, own)
            for own in self.guides.own
            if instance.time.is_random
        ]
        return GuidedOperators(
            self.builder,
            scenarios,
            expected_paths,
            worst=RISK if Measure.RISK in worst else ARRIVAL if Measure.TIME in worst else None,
            free=free or self.sampled,
        )
