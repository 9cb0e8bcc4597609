"""The best plan and the best bound so far, both as risks."""

import math
import sys
from enum import Enum
from typing import NamedTuple

import numpy as np

from stvopt.expansion.risk_graph import ROUNDING, Path, RiskGraph
from stvopt.proofs.safety_witness import SafetyWitness, safety_above
from stvopt.runtime.clock import Clock, OnProgress, Progress

# A plan counts as better only by this share of its risk, which is clear of rounding.
_RESOLUTION = 10 * ROUNDING
_SECONDS_BETWEEN_REPORTS = 0.1


class NoPlan(Enum):
    """Why a limit of risk stayed open."""

    UNDECIDED = "the attempt ran out of patience, time or room"
    BEYOND = "its numbers are beyond the solver, however long it runs"


class Floor(NamedTuple):
    """No plan has less ``risk``, but for its `margin`: by a checked witness, or else by two MILP solves."""

    risk: float
    witness: SafetyWitness | None


def margin(risk: float) -> float:
    """What a proof gives up, for its own rounding and for probabilities whose sum is 1e-12 away from 1."""
    return min(2e-11 * risk, 2e-10)


class RiskIncumbent:
    """The optimum's risk lies from ``floor``, which is proved, to ``risk``, which ``paths`` attain."""

    def __init__(
        self,
        graph: RiskGraph,
        paths: list[Path],
        alone: SafetyWitness,
        clock: Clock,
        progress: OnProgress | None,
    ) -> None:
        self.graph, self._clock, self._progress = graph, clock, progress
        # One assignment changes both, so that Ctrl-C cannot part a plan from its risk.
        self._best = paths, float(graph.route_risks(paths).max())
        self.proved = Floor(min(graph.risk_alone(), alone.limit + margin(alone.limit)), alone)
        self.stage = "SEscape"
        self.history: list[Progress] = []
        self._reported = 0.0

    @property
    def paths(self) -> list[Path]:
        return self._best[0]

    @property
    def risk(self) -> float:
        return self._best[1]

    @property
    def floor(self) -> float:
        return self.proved.risk

    @property
    def just_better(self) -> float:
        return self.risk * (1 - _RESOLUTION)

    @property
    def closed(self) -> bool:
        return self.floor >= self.just_better

    @property
    def value(self) -> float:
        return math.exp(-self.risk)

    @property
    def optimal(self) -> bool:
        """A safety that underflows is no bound: every worse plan would seem to meet it."""
        return self.closed and self.value >= sys.float_info.min

    @property
    def bound(self) -> float:
        return self.value if self.optimal else safety_above(self.floor - margin(self.floor))

    def offer(self, paths: list[Path]) -> bool:
        """Keep a plan if it is valid and better, by its own arithmetic."""
        shipped = np.bincount([p.entry for p in paths], [p.units for p in paths], len(self.graph.units))
        if (shipped != self.graph.units).any() or (risk := self.graph.route_risks(paths).max()) >= self.risk:
            return False
        self._best = paths, float(risk)
        self.record()
        return True

    def prove(self, floor: Floor) -> None:
        """Keep a higher floor, or an equal one that has a witness."""
        if floor.risk > self.floor or (floor.risk == self.floor and floor.witness is not None):
            self.proved = floor
            self.record()

    def record(self) -> None:
        self.history.append(self._report())

    def tick(self) -> None:
        if self._clock.elapsed > self._reported + _SECONDS_BETWEEN_REPORTS:
            self._report()

    def _report(self) -> Progress:
        self._reported = self._clock.elapsed
        moment = Progress(self._reported, self.value, self.bound, self.stage)
        if self._progress is not None:
            self._progress(moment)
        return moment
