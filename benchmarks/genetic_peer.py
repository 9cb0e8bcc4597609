"""MNGA's front beside that of pymoo's NSGA-II, which gets the same genes, operators, evaluator and budget.

On a random network both sides score plans on one fixed sample, so that neither is judged on luck.
"""

import math
import sys
from collections.abc import Callable
from random import Random
from statistics import fmean

import moocore
import numpy as np

import stvopt
from benchmarks.harness import isolated, print_table, timed
from stvopt import GeneticOptions, Instance
from stvopt.instances.families import flow, noisy
from stvopt.instances.sampling import with_random_probabilities
from stvopt.runtime.clock import Clock
from stvopt.solvers.genetic.genes import Genome
from stvopt.solvers.genetic.goals import Goal, Score
from stvopt.solvers.genetic.problem import Problem

EVALUATIONS, STATES, SEEDS = 3000, 32, range(5)
TIME_AND_COST, TIME_AND_FLOW = ("total-time", "cost"), ("total-time", "expected-flow")
CASES: dict[str, tuple[Callable[[int], Instance], tuple[str, ...]]] = {
    "fixed-25": (lambda seed: flow(25, 60, seed, releases=9, outcomes=1), TIME_AND_COST),
    "fixed-100": (lambda seed: flow(100, 60, seed, releases=9, outcomes=1), TIME_AND_COST),
    "noisy-25": (lambda seed: noisy(25, 60, seed, everywhere=True), TIME_AND_FLOW),
    "noisy-25-cost": (lambda seed: noisy(25, 60, seed, everywhere=True), (*TIME_AND_FLOW, "cost")),
}
Fronts = dict[str, list[Score]]


def _prepared(case: str, seed: int) -> tuple[Problem, Callable[[Genome], Score]]:
    make, objectives = CASES[case]
    instance, rng = make(seed), np.random.default_rng(seed)
    cost = with_random_probabilities(rng.integers(1, 16, (len(instance.arcs), 60, 1)), rng)
    problem = Problem(instance.replace(criteria={"cost": cost}), Goal(objectives), Random(seed), Clock())
    if problem.sampled:
        return problem, lambda genome: problem.simulator.score(genome, seed, STATES)
    fitness = problem.fitness(False, GeneticOptions(), 0)
    return problem, lambda genome: fitness.score(genome)[: len(objectives)]


def ours(case: str, seed: int) -> Fronts:
    problem, score = _prepared(case, seed)
    own = (lambda plan: score(problem.encode(plan))) if problem.sampled else None
    options = GeneticOptions(evaluations=EVALUATIONS, fitness=own)
    result = stvopt.flow(
        problem.instance, problem.goal.objectives, combine="pareto", options=options, seed=seed
    )
    assert result.details["evaluations"] == EVALUATIONS
    return {"MNGA": [score(problem.encode(point.plan)) for point in result.front]}


def theirs(case: str, seed: int) -> Fronts:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core import crossover, duplicate, mutation, sampling
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    problem, score = _prepared(case, seed)
    operators, seen = problem.operators(False, GeneticOptions()), []

    def column(genomes: list[Genome]) -> np.ndarray:
        return np.fromiter(genomes, dtype=object).reshape(-1, 1)

    class Evacuation(ElementwiseProblem):
        def _evaluate(self, x, out, *_, **__):
            seen.append(score(x[0]))
            out["F"] = list(seen[-1])

    class Start(sampling.Sampling):
        def _do(self, _, count, **__):
            return column([genome for _ in range(count) if (genome := operators.initial())])

    class Cross(crossover.Crossover):
        def _do(self, _, x, **__):
            return column([operators.crossover(a, b) or a for a, b in x[:, :, 0].T])[None]

    class Mutate(mutation.Mutation):
        def _do(self, _, x, **__):
            return column([operators.mutate(genome) or genome for genome in x[:, 0]])

    # pymoo applies this to a member, and then again to the answer.
    same = duplicate.HashDuplicateElimination(lambda item: item if isinstance(item, tuple) else item.X[0])
    algorithm = NSGA2(sampling=Start(), crossover=Cross(2, 1), mutation=Mutate(), eliminate_duplicates=same)
    evacuation = Evacuation(n_var=1, n_obj=len(problem.goal.objectives))
    result = minimize(evacuation, algorithm, ("n_eval", EVALUATIONS), seed=seed)
    return {"NSGA-II": result.F.tolist(), "all that NSGA-II saw": seen}


def _runs(side: Callable[[str, int], Fronts], case: str) -> list[tuple[float, Fronts]]:
    return [timed(lambda seed=seed: side(case, seed)) for seed in SEEDS]


def hypervolumes(fronts: Fronts) -> dict[str, float]:
    """On the scale where all the fronts together span 0 to 1, from the point 1.1 on each axis."""
    points = {name: moocore.filter_dominated(np.array(front)) for name, front in fronts.items()}
    together = np.vstack(list(points.values()))
    low, span = together.min(axis=0), np.ptp(together, axis=0).clip(1e-12)
    return {name: moocore.hypervolume((front - low) / span, ref=1.1) for name, front in points.items()}


def compare(case: str) -> dict[str, object]:
    (own, _), (peer, _) = isolated(_runs, ours, case), isolated(_runs, theirs, case)
    volumes = [hypervolumes(a | b) for (_, a), (_, b) in zip(own, peer, strict=True)]
    wins = sum(v["MNGA"] >= v["NSGA-II"] or math.isclose(v["MNGA"], v["NSGA-II"]) for v in volumes)
    return {
        "case": case,
        **{name: round(fmean(volume[name] for volume in volumes), 4) for name in volumes[0]},
        "at least level": f"{wins} of {len(volumes)}",
        "MNGA seconds": fmean(seconds for seconds, _ in own),
        "NSGA-II seconds": fmean(seconds for seconds, _ in peer),
    }


if __name__ == "__main__":
    print_table(
        "Mean hypervolume; target: at least NSGA-II's", [compare(case) for case in sys.argv[1:] or CASES]
    )
