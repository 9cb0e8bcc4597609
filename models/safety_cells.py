"""The part that both max-min formulations share: each cell's flow and level, and the worst risk."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from stvopt.models.algebra import difference, weighted
from stvopt.models.flow_network import add_rows, add_variables, cell_keys
from stvopt.network.arrays import owners
from stvopt.network.expansion import NO_ARC, Expansion
from stvopt.network.risk_graph import Path, RiskGraph
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError

_LARGEST_SCALED_RISK = 1000.0


class Cells:
    """Adds the shared components to ``model``. A formulation appends to ``takers`` who loads each edge.

    ``above`` holds each level's binary, which is None for an edge's first. ``floor`` is the worst of the
    entries' best routes alone.
    """

    def __init__(self, model: Any, expansion: Expansion, graph: RiskGraph, limit: float, clock: Clock):
        self.model, self.expansion, self.graph, self.clock = model, expansion, graph, clock
        self.takers: list[list[Any]] = [[] for _ in graph.edges]
        self._cells = np.flatnonzero(expansion.arc[graph.edges] != NO_ARC)
        keys = cell_keys(expansion, graph.edges[self._cells])
        self.keys = dict(zip(self._cells.tolist(), keys, strict=True))
        doc = "Units that enter an arc in a step"
        self._flow = self.variables(
            "flow", doc, keys, graph.capacity[self._cells].tolist(), pyo.NonNegativeReals
        )

        owner = owners(graph.level_ptr)
        upper = (np.flatnonzero(np.diff(owner) == 0) + 1).tolist()
        self.level_keys = {k: (*self.keys[owner[k]], int(graph.loads[k - 1])) for k in upper}
        doc = "1 if the cell may carry more than this load"
        binaries = self.variables("above", doc, [*self.level_keys.values()], [1] * len(upper), pyo.Binary)
        self.above: list[Any] = [None] * len(owner)
        for level, binary in zip(upper, binaries, strict=True):
            self.above[level] = binary

        self.floor, self.ceiling = graph.risk_alone(), min(limit, graph.worst_risks().max())
        self.scale = _LARGEST_SCALED_RISK / self.ceiling if self.ceiling > 1e-290 else 1.0
        model.scale = pyo.Param(initialize=self.scale, doc="The factor on every risk in the rows")
        model.worst = pyo.Var(bounds=(self.scale * self.floor, None), doc="The worst route's risk, scaled")
        if np.isfinite(limit):
            # The room to spare keeps rounding from cutting off the start.
            model.worst.setub(self.scale * limit * (1 + 1e-9))
        model.objective = pyo.Objective(expr=model.worst / self.scale, doc="-ln of the plan's safety")

    def variables(self, name: str, doc: str, keys: list[Any], tops: Iterable[Any], domain: Any) -> list[Any]:
        return add_variables(self.model, name, doc, keys, tops, domain, self.clock)

    def rows(self, name: str, doc: str, keys: Iterable[Any], rows: Iterable[Any]) -> None:
        add_rows(self.model, name, doc, list(keys), rows, self.clock)

    def finish(self, start: list[Path] | None) -> None:
        """Tie the flows to their takers and levels, and give them the start's values."""
        flows = list(zip(self.keys, self._flow, strict=True))
        rows = (difference(self.takers[edge], [flow]) == 0 for edge, flow in flows)
        self.rows("carried", "A cell's flow is the sum over those who take it", self.keys.values(), rows)
        ptr, loads = self.graph.level_ptr.tolist(), self.graph.loads.tolist()

        def fits(edge: int, flow: Any) -> Any:
            shrink = [low - high for low, high in pairwise(loads[ptr[edge] : ptr[edge + 1]])]
            return (
                weighted([1, *shrink], [flow, *self.above[ptr[edge] + 1 : ptr[edge + 1]]]) <= loads[ptr[edge]]
            )

        stepped = [(edge, flow) for edge, flow in flows if ptr[edge + 1] - ptr[edge] > 1]
        keys = [self.keys[edge] for edge, _ in stepped]
        self.rows("fits", "A cell's flow fits the level chosen", keys, (fits(*cell) for cell in stepped))
        later = [level for level in self.level_keys if level - 1 in self.level_keys]
        rows = (self.above[level] <= self.above[level - 1] for level in later)
        self.rows("in_order", "A level needs the one below", map(self.level_keys.__getitem__, later), rows)
        if start is not None:
            self._start_from(start)

    def _start_from(self, paths: list[Path]) -> None:
        load = self.graph.loads_of(paths)
        for variable, units in zip(self._flow, load[self._cells].tolist(), strict=True):
            variable.value = units
        owner = owners(self.graph.level_ptr)
        for level in self.level_keys:
            self.above[level].value = int(load[owner[level]] > self.graph.loads[level - 1])
        worst = self.scale * float(self.graph.route_risks(paths).max())
        self.model.worst.value = max(worst, self.model.worst.lb)


def whole(variable: Any) -> int:
    value: float = variable.value or 0
    if abs(value - round(value)) > 1e-5:
        raise InputError(f"{variable.name} is {value:g}, and a plan needs whole units; keep it integer.")
    return round(value)


def unsolved() -> InputError:
    return InputError("the model's variables do not ship the supply; solve it and load the solution.")
