"""The choice among the finalists of a noisy run, and values that owe nothing to that choice."""

import math
from collections.abc import Sequence

from stvopt.evaluation.plans.branching import TooManyStates, exact_values
from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.evaluate import evaluate
from stvopt.evaluation.plans.itineraries import lay_out
from stvopt.problems.requirements import is_fixed
from stvopt.results.flow_result import FrontPoint
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import SolverError
from stvopt.solvers.genetic.archive import Archive
from stvopt.solvers.genetic.genes import Genome
from stvopt.solvers.genetic.goals import Score, rounded
from stvopt.solvers.genetic.problem import Problem

# Budgets for all the finalists together; each takes about half a second.
_BRANCHING_WORK = 2_000_000
_MOVES = 1_500_000
_MOST_SAMPLES, _LEAST_SAMPLES = 8192, 64


def winners(problem: Problem, archive: Archive, seed: int, clock: Clock) -> list[FrontPoint]:
    """The best finalist or their front, chosen by exact values if in reach, or else by one large sample."""
    goal, choosing = problem.goal, clock.part(0.5)
    chosen = [member.genome for member in archive.best]
    field = chosen + [member.genome for member in archive.runners_up]
    try:
        scores = _exact_scores(problem, field, choosing)
        return _valued(problem, [field[index] for index in goal.best(scores)], seed, clock)
    except TooManyStates:
        key, samples = problem.rng.getrandbits(62), _affordable(problem, field)
    if samples > _LEAST_SAMPLES:
        scores = [problem.simulator.score(genome, key, samples) for genome in field if not choosing.expired]
        chosen = [field[index] for index in goal.best(scores)] if len(scores) == len(field) else chosen
    # Branching is worth another try for one plan, but not for each point of a front.
    points = _valued(problem, chosen, seed, clock, _affordable(problem, chosen) if len(chosen) > 1 else None)
    return [points[index] for index in goal.best([goal.signed([*p.values.values()]) for p in points])]


def as_chosen(problem: Problem, genomes: Sequence[Genome], seed: int, clock: Clock) -> list[FrontPoint]:
    """The values of plans that need no second choice. The points of a front share one budget."""
    if problem.sampled and len(genomes) > 1:
        try:
            _exact_scores(problem, genomes, clock.part(0.5))
        except TooManyStates:
            return _valued(problem, genomes, seed, clock, _affordable(problem, genomes))
    return _valued(problem, genomes, seed, clock)


def _exact_scores(problem: Problem, genomes: Sequence[Genome], clock: Clock) -> list[Score]:
    """Raises `TooManyStates` if a plan needs more than its share of the budget."""
    return [_exact_score(problem, genome, _BRANCHING_WORK // len(genomes), clock) for genome in genomes]


def _exact_score(problem: Problem, genome: Genome, work: int, clock: Clock) -> Score:
    instance, plan, values = problem.instance, problem.decode(genome), []
    cells = Cells(instance)
    for objective in problem.objectives:
        if is_fixed(instance, objective.name):
            values.append(evaluate(instance, plan, objective.name).value or 0.0)
        else:
            parts = exact_values(cells, lay_out(cells, plan)[0] or [], objective, work, clock)
            values.append(min(parts) if objective.at_risk else math.fsum(parts))
    return problem.goal.signed([rounded(value) for value in values])


def _affordable(problem: Problem, genomes: Sequence[Genome]) -> int:
    moves = problem.simulator.moves(genomes[0]) * len(genomes)
    return max(_LEAST_SAMPLES, min(_MOST_SAMPLES, _MOVES // moves))


def _valued(
    problem: Problem, genomes: Sequence[Genome], seed: int, clock: Clock, samples: int | None = None
) -> list[FrontPoint]:
    """Each plan as the evaluator values it: exactly, or on states that the search never saw."""
    objectives, points = problem.goal.objectives, []
    for number, genome in enumerate(genomes):
        plan, values, stderrs = problem.decode(genome), {}, {}
        for position, name in enumerate(objectives):
            share = clock.remaining / ((len(genomes) - number) * len(objectives) - position)
            worth = evaluate(problem.instance, plan, name, samples=samples, seed=seed, time_limit=share)
            if worth.violations or worth.value is None:
                raise SolverError(
                    f"the plan found is not valid ({worth.violations[0].message}); please report it."
                )
            values[name], stderrs[name] = worth.value, worth.stderr
        points.append(FrontPoint(values, plan, stderrs))
    return points
