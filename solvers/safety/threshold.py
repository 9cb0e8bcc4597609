"""Can every route stay within a limit of risk? A branch and price that learns from its dead ends."""

import math
from collections.abc import Callable

import numpy as np

from stvopt.expansion.risk_graph import Path, RiskGraph
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.solvers.safety.farkas import FarkasCertificate
from stvopt.solvers.safety.incumbent import NoPlan
from stvopt.solvers.safety.learning import Decision, Nogood, Trail
from stvopt.solvers.safety.master import SLACK, Lp, Master
from stvopt.solvers.safety.refutation import Refutation, by_duals
from stvopt.solvers.safety.relaxation import LpOutcome, Relaxation

# The share of the clashes, or of the fractional columns, that one step settles.
_STRIDE = 0.3
_FORGETTING = 0.95
_MOST_NOGOODS = 3000
_COLUMNS, _COLUMNS_A_ROUTE = 1500, 5
_BINDING = 1e-3


class ThresholdSearch:
    """Answers for one limit after another, and keeps its columns and nogoods between them.

    ``tick`` is called after every LP.
    """

    def __init__(
        self, graph: RiskGraph, new_lp: Callable[[], Lp], clock: Clock, seed: int, tick: Callable[[], None]
    ) -> None:
        self.nodes = 0
        self._master = Master(graph, new_lp)
        self._relaxation = Relaxation(self._master, clock)
        self._rng, self._tick = np.random.default_rng(seed), tick
        self._activity = np.zeros(len(graph.edges))
        self._learnt: dict[Nogood, Refutation] = {}
        self._last_pins: list[int] = []

    def attempt(self, limit: float, best: list[Path], patience: int) -> list[Path] | Refutation | NoPlan:
        """A plan within the limit, or why not. It stops at ``patience`` dead ends, or rounds at a node."""
        if len(self._master.columns) > (room := _COLUMNS + _COLUMNS_A_ROUTE * len(best)):
            self._master.keep_latest(room // 3)
        self._relaxation.aim(limit, best)
        held = [nogood for nogood, known in self._learnt.items() if known.limit >= limit]
        return self._search(Trail(sorted(held, key=len)[:_MOST_NOGOODS]), patience)

    def _search(self, trail: Trail, patience: int) -> list[Path] | Refutation | NoPlan:
        relaxation, refuted, stuck = self._relaxation, 0, 0
        turn = relaxation.new_turn()
        while refuted + stuck < patience:
            if (nogood := trail.propagate()) is None:
                self.nodes += 1
                relaxation.choose(trail.decisions)
                outcome = relaxation.solve(patience, self._tick)
                if outcome is LpOutcome.SLOW:
                    return NoPlan.UNDECIDED
                if not isinstance(outcome, FarkasCertificate):
                    if outcome is LpOutcome.STUCK:
                        stuck += 1
                        if not self._unpin():
                            return NoPlan.BEYOND
                    elif not (self._decide(trail, bold=not refuted) or self._pin()):
                        return self._master.paths()
                    continue
                nogood = relaxation.explain(outcome)
                self._keep(by_duals(nogood, relaxation.limit, outcome, self._master.capacity))
                self._blame(outcome.edge_duals)
            refuted += 1
            relaxation.pins = {}
            self._activity[self._master.edge_of[[decision.level for decision in nogood]]] += 1
            learnt, premises = trail.backjump(nogood)
            self._keep(Refutation(learnt, relaxation.limit, None, [self._learnt[used] for used in premises]))
            if not learnt:
                return self._learnt[learnt]
            if turn.expired:
                break
        return NoPlan.UNDECIDED

    def _keep(self, refutation: Refutation) -> None:
        if (known := self._learnt.get(refutation.nogood)) is None or known.limit < refutation.limit:
            self._learnt[refutation.nogood] = refutation

    def _blame(self, edge_duals: Floats) -> None:
        capacity_value = edge_duals * self._master.capacity
        self._activity *= _FORGETTING
        self._activity += capacity_value / (capacity_value.max() or 1.0)

    def _decide(self, trail: Trail, bold: bool) -> bool:
        """Settle the clash most involved in recent dead ends or, if ``bold``, several. False if none."""
        levels, fullness = self._relaxation.clashes()
        activity = self._activity[self._master.edge_of[levels]] + 1e-3 * self._activity.max() + 1e-9
        order = self._ranked(activity * np.minimum(fullness, 1.05 - fullness), 0.2)
        for clash in order[: math.ceil(_STRIDE * len(order)) if bold else 1 + len(order) // 8]:
            trail.decide(Decision(int(levels[clash]), bool(fullness[clash] < 0.5)))
        return bool(len(order))

    def _pin(self) -> bool:
        """Round up some fractional columns that share no row. False if all are whole."""
        master = self._master
        parts = master.flow - np.floor(master.flow + 10 * SLACK)
        fractional = np.flatnonzero(parts > 10 * SLACK)
        taken: set[int] = set()
        self._last_pins = []
        for number in fractional[self._ranked(parts[fractional], 0.5)][
            : math.ceil(_STRIDE * len(fractional))
        ]:
            entry, levels = master.columns[number]
            rows = {entry, *master.row_of[master.edge_of[levels]].tolist()} - {-1}
            if taken.isdisjoint(rows):
                taken |= rows
                self._relaxation.pins[number] = math.ceil(master.flow[number])
                self._last_pins.append(number)
        return bool(len(fractional))

    def _unpin(self) -> bool:
        """Free the pins that keep units behind, or else the latest, or else all. False if there are none."""
        pins = self._relaxation.pins
        if not pins:
            return False
        reduced_costs = self._master.duals()[2]
        binding = [
            number for number in pins if self._master.short > SLACK and reduced_costs[number] > _BINDING
        ]
        for number in binding or [number for number in self._last_pins if number in pins] or list(pins):
            del pins[number]
        return True

    def _ranked(self, scores: Floats, noise: float) -> Ints:
        return np.argsort(-scores * self._rng.uniform(1 - noise, 1, len(scores)), kind="stable")
