"""What the safety models share: each cell's flow, and the level of its capacity that the flow needs.

- ``flow[arc, step]``: units that enter the arc in that step.
- ``above[arc, step, load]``: binary, 1 if the cell may carry more than ``load``, a value of its capacity.
- ``carried[arc, step]``: ``flow`` is the sum over those who take the cell.
- ``fits[arc, step]`` holds ``flow`` to the level chosen, and ``in_order[arc, step, load]`` stacks the levels.
- ``tolerates[arc, step, load]``: a cell above the load bars those who cannot bear that risk.
- ``sheltered[node]`` and ``room[node, step]``: the limits of the shelters, and on waiting.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from stvopt.expansion.graph import NO_ARC, Expansion
from stvopt.expansion.risk_graph import CLEARANCE, Path, RiskGraph
from stvopt.models.backend.algebra import difference, total, weighted
from stvopt.models.flows.conservation import add_rows, add_variables, cell_keys
from stvopt.runtime.arrays import owners
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError, SizeLimitError
from stvopt.runtime.limits import current_cell_limit

# A Pyomo column of these models, with its rows, takes the memory of some forty native cells.
_CELLS_PER_COLUMN = 40
_LARGEST_SCALED_RISK = 1000.0


class CellLevels:
    """Adds the shared components to ``model``. ``above`` holds each level's binary, or None for a first."""

    def __init__(self, model: Any, expansion: Expansion, graph: RiskGraph, clock: Clock) -> None:
        self.model, self.expansion, self.graph, self.clock = model, expansion, graph, clock
        self.level_ptr, self.loads = graph.level_ptr.tolist(), graph.loads.tolist()
        self._takers: dict[int, list[Any]] = defaultdict(list)
        self._barred: dict[int, list[Any]] = defaultdict(list)
        cells = np.flatnonzero(expansion.arc[graph.edges] != NO_ARC)
        keys, tops = cell_keys(expansion, graph.edges[cells]), graph.capacity[cells].tolist()
        self.keys = dict(zip(cells.tolist(), keys, strict=True))
        flows = self.variables("flow", "Units that enter an arc in a step", keys, tops, pyo.NonNegativeReals)
        self._flows = dict(zip(self.keys, flows, strict=True))

        self._edge_of = owners(graph.level_ptr)
        upper = (np.flatnonzero(np.diff(self._edge_of) == 0) + 1).tolist()
        self._level_keys = {k: (*self.keys[self._edge_of[k]], self.loads[k - 1]) for k in upper}
        doc = "1 if the cell may carry more than this load"
        binaries = self.variables("above", doc, [*self._level_keys.values()], [1] * len(upper), pyo.Binary)
        self.above: list[Any] = [None] * len(self.loads)
        for level, binary in zip(upper, binaries, strict=True):
            self.above[level] = binary

    def variables(self, name: str, doc: str, keys: list[Any], tops: Iterable[Any], domain: Any) -> list[Any]:
        return add_variables(self.model, name, doc, keys, tops, domain, self.clock)

    def rows(self, name: str, doc: str, keys: Iterable[Any], rows: Iterable[Any]) -> None:
        add_rows(self.model, name, doc, list(keys), rows, self.clock)

    def take(self, edge: int, variable: Any, bears: int | None = None) -> None:
        """Count a variable's units in an edge's flow. They can bear no level above ``bears``."""
        self._takers[edge].append(variable)
        for level in range(bears + 1, self.level_ptr[edge + 1]) if bears is not None else ():
            self._barred[level].append(variable)

    def finish(self, start: list[Path] | None) -> None:
        """Tie the flows to their takers and levels, and give them the start's values."""
        rows = (difference(self._takers[edge], [flow]) == 0 for edge, flow in self._flows.items())
        self.rows("carried", "A cell's flow is the sum over those who take it", self.keys.values(), rows)
        stepped = [edge for edge in self.keys if self.level_ptr[edge + 1] - self.level_ptr[edge] > 1]
        doc = "A cell's flow fits the level chosen"
        self.rows("fits", doc, map(self.keys.get, stepped), map(self._fits, stepped))
        later = [level for level in self._level_keys if level - 1 in self._level_keys]
        rows = (self.above[level] <= self.above[level - 1] for level in later)
        self.rows("in_order", "A level needs the one below", map(self._level_keys.get, later), rows)
        doc = "A cell above this load bars those who cannot bear that risk"
        self.rows("tolerates", doc, map(self._level_keys.get, self._barred), map(self._bars, self._barred))
        self._limit_nodes()
        if start is not None:
            load = self.graph.loads_of(start).tolist()
            for edge, flow in self._flows.items():
                flow.value = load[edge]
            for level in self._level_keys:
                self.above[level].value = int(load[self._edge_of[level]] > self.loads[level - 1])

    def _limit_nodes(self) -> None:
        expansion, edges = self.expansion, self.graph.edges
        limited = (expansion.arc[edges] == NO_ARC) & (expansion.capacity[edges] < expansion.units.sum())
        sheltered, room = {}, {}
        for edge in np.flatnonzero(limited).tolist():
            link = edges[edge]
            node = expansion.instance.nodes[expansion.vertex_node[expansion.tail[link]]]
            row = total(self._takers[edge]) <= int(expansion.capacity[link])
            if expansion.duration[link]:
                room[node, int(expansion.step[link])] = row
            else:
                sheltered[node] = row
        self.rows("sheltered", "A shelter takes in no more than its limit", sheltered, sheltered.values())
        self.rows("room", "No more wait at a node than its limit", room, room.values())

    def _fits(self, edge: int) -> Any:
        first, end = self.level_ptr[edge : edge + 2]
        shrink = [low - high for low, high in pairwise(self.loads[first:end])]
        return weighted([1, *shrink], [self._flows[edge], *self.above[first + 1 : end]]) <= self.loads[first]

    def _bars(self, level: int) -> Any:
        barred, room = self._barred[level], self.loads[level - 1]
        return weighted([room, *[1] * len(barred)], [self.above[level], *barred]) <= room


class Worst:
    """Adds ``scale``, ``worst`` and ``objective``. The optimum's risk lies from ``floor`` to ``ceiling``."""

    def __init__(self, model: Any, graph: RiskGraph, start_risk: float) -> None:
        self.floor, self.ceiling = graph.risk_alone(), min(start_risk, float(graph.worst_risks().max()))
        self.scale = _LARGEST_SCALED_RISK / self.ceiling if self.ceiling > 1e-290 else 1.0
        model.scale = pyo.Param(initialize=self.scale, doc="The factor on every risk in the rows")
        model.worst = pyo.Var(bounds=(self.scale * self.floor, None), doc="The worst route's risk, scaled")
        if np.isfinite(start_risk):
            model.worst.value = self.scale * max(start_risk, self.floor)
            # The room to spare keeps rounding from cutting off the start.
            model.worst.setub(model.worst.value * CLEARANCE)
        model.objective = pyo.Objective(expr=model.worst / self.scale, doc="-ln of the plan's safety")


def column_limit() -> int:
    return current_cell_limit() // _CELLS_PER_COLUMN


def too_large(most: int, mend: str) -> SizeLimitError:
    return SizeLimitError(
        f"the model would have over {most:,} columns, a fortieth of the cell limit. {mend}, solve it with "
        "flow --method auto, or raise the limit with --max-cells (in Python, stvopt.cell_limit)."
    )


def whole(variable: Any) -> int:
    value: float = variable.value or 0
    if abs(value - round(value)) > 1e-5:
        raise InputError(f"{variable.name} is {value:g}, and a plan needs whole units; keep it integer.")
    return round(value)


def unsolved() -> InputError:
    return InputError("the model's variables do not ship the supply; solve it and load the solution.")


def follow(
    links: list[tuple[int, int, int]], supply: Mapping[int, tuple[int, int]], end: int
) -> Iterator[tuple[int, int, list[int]]]:
    """Split a flow on (tail, head, units) into (entry, units, links), given each entry's (origin, units).

    Flow that only goes round a cycle is dropped.
    """
    left, loaded = [units for _, _, units in links], defaultdict(list)
    for number in np.flatnonzero(left).tolist():
        loaded[links[number][0]].append(number)
    for entry, (origin, units) in supply.items():
        while units:
            path, vertex, visits = list[int](), origin, {origin: 0}
            while vertex != end:
                if (link := next((number for number in loaded[vertex] if left[number]), None)) is None:
                    raise unsolved()
                path.append(link)
                vertex = links[link][1]
                if (begin := visits.setdefault(vertex, len(path))) < len(path):
                    circling = min(left[link] for link in path[begin:])
                    for link in path[begin:]:
                        left[link] -= circling
                    path, vertex, visits = [], origin, {origin: 0}
            sent = min([units, *(left[link] for link in path)])
            for link in path:
                left[link] -= sent
            units -= sent
            yield entry, sent, path
