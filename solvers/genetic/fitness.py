"""Fitness that needs no samples: of plans in which nobody is blocked, or the user's own."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from stvopt.network.fields import as_number, shown
from stvopt.problems.objectives import (
    Measure,
    Objective,
    Total,
)
from stvopt.results.plan import Plan
from stvopt.runtime.errors import InputError
from stvopt.solvers.genetic.construction.builder import GenomeBuilder, Measures
from stvopt.solvers.genetic.construction.loading import ARRIVAL, PRICE, RISK, TIME
from stvopt.solvers.genetic.construction.scenario_costs import ScenarioCosts
from stvopt.solvers.genetic.genes import Genome
from stvopt.solvers.genetic.goals import Score, rounded


class Fitness:
    """Scores genomes. Subclasses that sample change their states as the generations pass."""

    # The states in a generation's sample; 0 where scores are exact.
    samples = 0

    def score(self, genome: Genome) -> Score:
        raise NotImplementedError

    def checked(self, genome: Genome) -> Score:
        """A score that compares across generations."""
        return self.score(genome)

    def identity(self, genome: Genome) -> int:
        """The same number for genomes that are sure to score alike."""
        return hash(genome)

    def promising(self, child: Genome, parent: Genome) -> bool:
        """False if a glance shows the child to be worse, so that it needs no score."""
        return True

    def resample(self, generation: int, leaders: Sequence[tuple[Score, Score]]) -> None:
        """Draw new states, given the leaders' scores and checked scores."""


class TimetableFitness(Fitness):
    """Exact values on fixed times, with each objective's own scenario costs."""

    def __init__(
        self, builder: GenomeBuilder, objectives: Sequence[Objective], scenarios: Sequence[ScenarioCosts]
    ) -> None:
        self.builder, self.objectives, self.scenarios = builder, objectives, scenarios

    def identity(self, genome: Genome) -> int:
        return hash(frozenset(genome))

    def score(self, genome: Genome) -> Score:
        values, ties = [], []
        for objective, scenario in zip(self.objectives, self.scenarios, strict=True):
            measures = self.builder.measure(scenario, genome)
            values.append(rounded(timetable_score(objective, measures)))
            if objective.at_risk and objective.worst:
                # The worst route hides progress on the others, so count them too, the nearly worst most.
                ties.append(rounded(np.sum(measures.units * measures.rows[RISK] ** 6)))
        return (*values, *ties, float(measures.rows[TIME] @ measures.units))


def timetable_score(objective: Objective, measures: Measures) -> float:
    rows, units = measures.rows, measures.units
    match objective.form:
        case Measure.RISK, Total.WORST:
            return -math.exp(-rows[RISK].max())
        case Measure.RISK, Total.SUM:
            return measures.total_risk
        case Measure.TIME, Total.WORST:
            return float(rows[ARRIVAL].max())
        case Measure.SAFE, Total.SUM:
            return -float(units.sum())
        case Measure.TIME | Measure.PRICE, Total.SUM:
            return float(rows[TIME if objective.measure is Measure.TIME else PRICE] @ units)
    raise objective.unknown_to("the genetic algorithm")


class OwnFitness(Fitness):
    def __init__(
        self,
        function: Callable[[Plan], float | Sequence[float]],
        decode: Callable[[Genome], Plan],
        count: int,
    ) -> None:
        self.function, self.decode, self.count = function, decode, count

    def score(self, genome: Genome) -> Score:
        answer = self.function(self.decode(genome))
        values = list(answer) if isinstance(answer, list | tuple | np.ndarray) else [answer]
        score = tuple(as_number(value, "the fitness") for value in values)
        if len(score) != self.count or any(map(math.isnan, score)):
            raise InputError(
                f"the fitness is {shown(answer)}; return one number, not NaN, for each objective."
            )
        return score
