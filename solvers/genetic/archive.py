"""The best that a run has found: one plan, or a front."""

from collections.abc import Sequence
from typing import NamedTuple

from stvopt.solvers.genetic.fronts import thinned
from stvopt.solvers.genetic.genes import Genome
from stvopt.solvers.genetic.goals import Goal, Score

_LARGEST_FRONT, _LARGEST_SAMPLED_FRONT = 200, 50
_RUNNERS_UP = 12


class Member(NamedTuple):
    genome: Genome
    score: Score


def ranked(goal: Goal, members: Sequence[Member]) -> list[Member]:
    keys = goal.keys([member.score for member in members]) if members else []
    return [members[index] for index in sorted(range(len(members)), key=keys.__getitem__)]


def best_of(goal: Goal, members: Sequence[Member]) -> list[Member]:
    return [members[index] for index in goal.best([member.score for member in members])] if members else []


class Archive:
    """Samples can misjudge a close call, so a ``sampled`` run keeps its runners-up for a closer look."""

    def __init__(self, goal: Goal, sampled: bool) -> None:
        self.goal, self.sampled = goal, sampled
        self.best: list[Member] = []
        self.runners_up: list[Member] = []

    def offer(self, rivals: Sequence[Member]) -> bool:
        """Take in members whose scores compare across generations; say whether any is now among the best."""
        field = [*self.best, *rivals, *self.runners_up]
        best, most = best_of(self.goal, field), _LARGEST_SAMPLED_FRONT if self.sampled else _LARGEST_FRONT
        if len(best) > most:
            best = [best[index] for index in thinned(self.goal.points([m.score for m in best]), most)]
        scores = {member.score for member in best}
        if self.sampled:
            others = {member.score: member for member in field if member.score not in scores}
            self.runners_up = ranked(self.goal, [*others.values()])[:_RUNNERS_UP]
        gained, self.best = not scores <= {member.score for member in self.best}, best
        return gained
