"""The sampling fitness of section 5.3.1, on the evaluator's stratified common states."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from random import Random

import numpy as np

from stvopt.evaluation.plans import simulation
from stvopt.network.instance import Instance
from stvopt.problems.objectives import (
    Blocked,
    Measure,
    Total,
    objective_of,
)
from stvopt.runtime.arrays import Floats
from stvopt.runtime.limits import current_cell_limit
from stvopt.solvers.genetic.fitness import Fitness
from stvopt.solvers.genetic.genes import Genome, packed, starts_of
from stvopt.solvers.genetic.goals import Goal, Score, rounded

# The sample starts at GROWTH states and gains as many every STAGE generations, at first unconditionally.
STAGE, GROWTH, _STAGES_OF_GROWTH = 4, 5, 3
_CHECK_SAMPLES, _LEAST_CHECK_SAMPLES = 500, 8
# A check simulates at most about this many moves, so that large plans get smaller samples.
_MOVES_PER_CHECK = 1_000_000
_GLANCE = 6


class Simulator:
    """Scores of a genome, a row for each state. ``timetable`` gives total risk, which needs no states."""

    def __init__(self, instance: Instance, goal: Goal, timetable: Callable[[Genome], float]) -> None:
        self.goal, self.timetable, self.most_moves = goal, timetable, current_cell_limit()
        self.objectives = [objective_of(instance, name) for name in goal.objectives]
        self.worlds = [simulation.World.of(instance, objective) for objective in self.objectives]
        self.releases = np.array([entry.step for entry in instance.supply], dtype=np.int64)

    def routes(self, genome: Genome) -> simulation.Routes:
        words, units = packed(genome)
        pairs = words.astype(np.int64).reshape(-1, 2)
        starts = starts_of(genome)
        legs = np.ones(len(pairs), dtype=np.bool_)
        legs[starts[:-1]] = False
        ptr, releases = starts - np.arange(len(starts)), self.releases[pairs[starts[:-1], 0]]
        return simulation.Routes(ptr, pairs[legs, 0], pairs[legs, 1], releases, units)

    def rows(self, genome: Genome, key: int, states: int) -> Floats:
        routes, goal = self.routes(genome), self.goal
        # Safety and makespan count only the worst route, so the others break ties.
        columns, ties = [], []
        for objective, sign, world in zip(self.objectives, goal.signs, self.worlds, strict=True):
            if objective.form == (Measure.RISK, Total.SUM):
                columns.append(np.full(states, self.timetable(genome)))
            elif objective.form == (Measure.RISK, Total.WORST):
                simulation.route_safeties(world, routes, key, out := np.empty((states, len(genome))))
                columns.append(-out[:, out.sum(axis=0).argmin()])
                ties.append(-(out * routes.units).sum(axis=1))
            else:
                out = self._simulated(world, routes, objective.blocked is Blocked.QUEUE, key, states)
                columns.append(sign * out[:, simulation.column_of(objective)])
                if objective.worst:
                    ties.append(out[:, simulation.TOTAL_TIME])
        return np.column_stack(columns + ties)

    def _simulated(
        self, world: simulation.World, routes: simulation.Routes, queueing: bool, key: int, states: int
    ) -> Floats:
        out = np.empty((states, len(simulation.COLUMNS)))
        simulation.simulate(world, routes, queueing, key, self.most_moves, out)
        # A state that was abandoned has counted only some of the units.
        out[out[:, simulation.EVENTS] > self.most_moves] = np.inf if queueing else 0.0
        return out

    def moves(self, genome: Genome) -> int:
        """About how many moves one state takes, queues included."""
        out = np.empty((1, len(simulation.COLUMNS)))
        simulation.simulate(self.worlds[0], self.routes(genome), True, 0, self.most_moves, out)
        return int(out[0, simulation.EVENTS]) * len(self.worlds)

    def score(self, genome: Genome, key: int, states: int) -> Score:
        return tuple(map(rounded, self.rows(genome, key, states).mean(axis=0).tolist()))


class SampledFitness(Fitness):
    """All plans of a stage see the same states, and leaders are checked on one larger sample.

    After the first stages, the sample stops growing while some leader's score is within ``tolerance`` of its
    check. It never passes ``most``, nor the size of the check.
    """

    def __init__(self, simulator: Simulator, rng: Random, most: int, tolerance: float) -> None:
        self.simulator, self.rng, self.most, self.tolerance = simulator, rng, most, tolerance
        self.samples, self.check_samples = min(GROWTH, most), 0
        self._key, self._check_key = rng.getrandbits(62), rng.getrandbits(62)
        self._rows = lru_cache(maxsize=256)(simulator.rows)
        self._scores = lru_cache(maxsize=1024)(simulator.score)
        self._checks = lru_cache(maxsize=1024)(simulator.score)

    def score(self, genome: Genome) -> Score:
        return self._scores(genome, self._key, self.samples)

    def checked(self, genome: Genome) -> Score:
        if not self.check_samples:
            affordable = _MOVES_PER_CHECK // self.simulator.moves(genome)
            self.check_samples = max(_LEAST_CHECK_SAMPLES, min(max(_CHECK_SAMPLES, self.most), affordable))
        return self._checks(genome, self._check_key, self.check_samples)

    def promising(self, child: Genome, parent: Genome) -> bool:
        if self.samples < 3 * _GLANCE:
            return True
        ours, theirs = (self._rows(genome, self._key, _GLANCE) for genome in (child, parent))
        if not np.isfinite(theirs).all():
            return True
        if not np.isfinite(ours).all():
            return False
        losses = (ours - theirs)[:, : len(self.simulator.goal.objectives)]
        least = losses.mean(axis=0) - losses.std(axis=0) / math.sqrt(_GLANCE - 1)
        return bool((least < 0).any() or not least.any())

    def resample(self, generation: int, leaders: Sequence[tuple[Score, Score]]) -> None:
        agreed = any(
            all(math.isclose(a, b, rel_tol=self.tolerance) for a, b in zip(score, check, strict=False))
            for score, check in leaders
        )
        if generation < STAGE * _STAGES_OF_GROWTH or not agreed:
            self.samples = min(self.samples + GROWTH, self.most, self.check_samples)
        self._key = self.rng.getrandbits(62)
