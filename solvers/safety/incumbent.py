"""The best plan and the best bound so far, both as risks."""

import math
from enum import Enum

import numpy as np

from stvopt.expansion.risk_graph import ROUNDING, Path, RiskGraph
from stvopt.runtime.clock import Clock, OnProgress, Progress

# A plan counts as better only by this share of its risk, which is clear of rounding.
_RESOLUTION = 10 * ROUNDING
_SECONDS_BETWEEN_REPORTS = 0.1


class NoPlan(Enum):
    """What came of a limit of risk, other than a plan within it."""

    REFUTED = "no plan is within the limit"
    UNDECIDED = "the attempt gave up"


class RiskIncumbent:
    """The optimum's risk lies from ``floor``, which is proved, to ``risk``, which ``paths`` attain."""

    def __init__(
        self, graph: RiskGraph, paths: list[Path], clock: Clock, progress: OnProgress | None
    ) -> None:
        self.graph, self._clock, self._progress = graph, clock, progress
        # One assignment changes both, so that Ctrl-C cannot part a plan from its risk.
        self._best = paths, float(graph.route_risks(paths).max())
        self.floor, self.stage = graph.risk_alone(), "SEscape"
        self.history: list[Progress] = []
        self._reported = 0.0

    @property
    def paths(self) -> list[Path]:
        return self._best[0]

    @property
    def risk(self) -> float:
        return self._best[1]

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
    def bound(self) -> float:
        return self.value if self.closed else math.exp(-self.floor)

    def offer(self, paths: list[Path]) -> bool:
        """Keep a plan if it is valid and better, by its own arithmetic."""
        shipped = np.bincount([p.entry for p in paths], [p.units for p in paths], len(self.graph.units))
        if (shipped != self.graph.units).any() or (risk := self.graph.route_risks(paths).max()) >= self.risk:
            return False
        self._best = paths, float(risk)
        self.record()
        return True

    def prove(self, floor: float) -> None:
        if floor > self.floor:
            self.floor = floor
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
