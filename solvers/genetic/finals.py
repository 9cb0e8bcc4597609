"""The choice among the finalists of a noisy run, and values that owe nothing to that choice."""

import math
from collections.abc import Sequence

from stvopt.evaluation.branching import TooManyStates, exact_values
from stvopt.evaluation.cells import Cells
from stvopt.evaluation.itineraries import lay_out
from stvopt.evaluation.plans import evaluate
from stvopt.network.flow_result import FrontPoint
from stvopt.network.objectives import SAFETY
from stvopt.network.requirements import is_fixed
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import SolverError
from stvopt.solvers.genetic.genes import Genome
from stvopt.solvers.genetic.goals import Score, rounded
from stvopt.solvers.genetic.problem import Problem

# Budgets for all the finalists together; each takes about a third of a second.
_BRANCHING_WORK = 2_000_000
_MOVES = 3_000_000
_MOST_SAMPLES, _LEAST_SAMPLES = 8192, 64


def winners(problem: Problem, best: Sequence[Genome], others: Sequence[Genome], clock: Clock) -> list[Genome]:
    """The best finalist or their front: by exact values if in reach, or else by one large sample."""
    field, scores = [*best, *others], []
    try:
        scores = [_exact_score(problem, genome, _BRANCHING_WORK // len(field), clock) for genome in field]
    except TooManyStates:
        simulator, key, samples = problem.simulator, problem.rng.getrandbits(62), _affordable(problem, field)
        for genome in field:
            if clock.expired or samples <= _LEAST_SAMPLES:
                return list(best)
            scores.append(simulator.score(genome, key, samples))
    return [field[index] for index in problem.goal.best(scores)]


def _exact_score(problem: Problem, genome: Genome, work: int, clock: Clock) -> Score:
    instance, plan, values = problem.instance, problem.decode(genome), []
    cells = Cells(instance)
    for name in problem.goal.objectives:
        if is_fixed(instance, name):
            values.append(evaluate(instance, plan, name).value or 0.0)
        else:
            parts = exact_values(cells, lay_out(cells, plan)[0] or [], name, work, clock)
            values.append(min(parts) if name == SAFETY else math.fsum(parts))
    return problem.goal.signed([rounded(value) for value in values])


def _affordable(problem: Problem, genomes: Sequence[Genome]) -> int:
    moves = problem.simulator.moves(genomes[0]) * len(genomes)
    return max(_LEAST_SAMPLES, min(_MOST_SAMPLES, _MOVES // moves))


def valued(problem: Problem, genomes: Sequence[Genome], seed: int, clock: Clock) -> list[FrontPoint]:
    """Each plan as the evaluator values it: exactly, or on states that the search never saw."""
    objectives, points = problem.goal.objectives, []
    samples: dict[str, int | None] = dict.fromkeys(objectives)
    for number, genome in enumerate(genomes):
        plan, values, stderrs = problem.decode(genome), {}, {}
        for position, name in enumerate(objectives):
            share = clock.remaining / ((len(genomes) - number) * len(objectives) - position)
            worth = evaluate(problem.instance, plan, name, samples=samples[name], seed=seed, time_limit=share)
            if worth.violations or worth.value is None:
                raise SolverError(
                    f"the plan found is not valid ({worth.violations[0].message}); please report it."
                )
            values[name], stderrs[name] = worth.value, worth.stderr
            if not worth.exact:
                # Branching that failed for one point of a front would only waste time on the rest.
                samples[name] = _affordable(problem, genomes)
        points.append(FrontPoint(values, plan, stderrs))
    return points
