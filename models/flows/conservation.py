"""The variables and conservation rows that every time-expanded flow model shares."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyomo.environ as pyo

from stvopt.expansion.decomposition import split
from stvopt.expansion.graph import NO_ARC, NO_VERTEX, Expansion
from stvopt.models.backend.algebra import difference, total
from stvopt.models.backend.plans import attach_reader
from stvopt.results.plan import Plan
from stvopt.runtime.arrays import Bools, Ints
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError, SizeLimitError
from stvopt.runtime.limits import current_cell_limit

T = TypeVar("T")
# A Pyomo column takes about ten times the memory of a native cell.
_CELLS_PER_COLUMN = 10
_WHOLE_WITHIN = 1e-5


def watching(clock: Clock, items: Iterable[T]) -> Iterator[T]:
    """The items, with a look at the clock now and then."""
    for number, item in enumerate(items):
        if not number % 2048:
            clock.check()
        yield item


def add_variables(
    model: Any, name: str, doc: str, keys: list[Any], tops: Iterable[Any], domain: Any, clock: Clock
) -> list[Any]:
    """Add ``model.name`` with one variable a key, each from 0 to its top; return them in order."""
    family = pyo.Var(keys, domain=domain, dense=False, doc=doc)
    model.add_component(name, family)
    variables = [family[key] for key in watching(clock, keys)]
    for variable, top in zip(variables, tops, strict=True):
        variable.setub(top)
    return variables


def add_rows(model: Any, name: str, doc: str, keys: list[Any], rows: Iterable[Any], clock: Clock) -> None:
    family = pyo.Constraint(keys, doc=doc)
    model.add_component(name, family)
    for key, row in watching(clock, zip(keys, rows, strict=True)):
        family[key] = row


def cell_keys(expansion: Expansion, edges: Ints) -> list[tuple[str, int]]:
    arcs = map(expansion.instance.arcs.__getitem__, expansion.arc[edges].tolist())
    return list(zip(arcs, expansion.step[edges].tolist(), strict=True))


def _vertex_keys(expansion: Expansion, vertices: Ints) -> list[tuple[str, int]]:
    nodes = map(expansion.instance.nodes.__getitem__, expansion.vertex_node[vertices].tolist())
    return list(zip(nodes, expansion.vertex_step[vertices].tolist(), strict=True))


def _lobbies(expansion: Expansion) -> Bools:
    """Whether each vertex holds units that have not set out: it has a door, or waits for one that has."""
    lobby = np.zeros(expansion.sink + 1, dtype=np.bool_)
    idle = np.flatnonzero((expansion.arc == NO_ARC) & (expansion.tail < expansion.first_safe))[::-1]
    rows = np.stack([expansion.tail[idle], expansion.head[idle], expansion.duration[idle]], axis=1)
    for tail, head, duration in rows.tolist():
        lobby[tail] |= not duration or lobby[head]
    return lobby


def _edge_families(expansion: Expansion) -> Iterator[tuple[str, Ints, list[Any]]]:
    """For each family of variables: its name, its edges and their keys."""
    cells = np.flatnonzero(expansion.arc != NO_ARC)
    yield "flow", cells, cell_keys(expansion, cells)
    sheltered = expansion.tail >= expansion.first_safe
    idle, waits = (expansion.arc == NO_ARC) & ~sheltered, expansion.duration == 1
    # Where units may wait both before and after setting out, the two need different names.
    stays = _lobbies(expansion)[expansion.tail] & (expansion.instance.waiting == "anywhere")
    for name, chosen in (("wait", waits & ~stays), ("stay", waits & stays), ("leave", ~waits)):
        edges = np.flatnonzero(idle & chosen)
        yield name, edges, _vertex_keys(expansion, expansion.tail[edges])
    edges = np.flatnonzero(sheltered)
    yield "shelter", edges, [node for node, _ in _vertex_keys(expansion, expansion.tail[edges])]


def vertex_families(expansion: Expansion) -> dict[str, Ints]:
    """The vertices of each family of conservation rows. These are the model's first rows, in order."""
    lobby = _lobbies(expansion)[: expansion.first_safe]
    shelters = np.arange(expansion.first_safe, expansion.sink)
    return {"balance": np.flatnonzero(~lobby), "at_source": np.flatnonzero(lobby), "at_shelter": shelters}


_DOCS = {
    "flow": "Units that enter an arc in a step",
    "wait": "Units that wait at a node from a step to the next",
    "stay": "Units that have not set out from a source at which only so many others may wait",
    "leave": "Units that set out from their source in a step, where they may wait more freely than others",
    "shelter": "Units that end at a sink with a limit",
    "balance": "What leaves a node in a step is what arrives or is released",
    "at_source": "Units that have not set out either wait or leave",
    "at_shelter": "A shelter takes in the units that arrive or start there",
}


def check_columns(columns: int, instead: str) -> None:
    if columns * _CELLS_PER_COLUMN > current_cell_limit():
        raise SizeLimitError(
            f"the model would have {columns:,} columns, above the limit of "
            f"{current_cell_limit() // _CELLS_PER_COLUMN:,}, a tenth of the cell limit. Use {instead}, "
            "or raise the limit with --max-cells (in Python, stvopt.cell_limit)."
        )


def network_model(expansion: Expansion, name: str, integer: bool, clock: Clock) -> tuple[Any, list[Any]]:
    """A model whose solutions are the valid plans, with no objective yet, and each edge's variable."""
    check_columns(len(expansion.arc), "--method native")
    model = pyo.ConcreteModel(name=name)
    domain = pyo.NonNegativeIntegers if integer else pyo.NonNegativeReals
    tops = np.minimum(expansion.capacity, expansion.instance.total_units)
    variables: list[Any] = [None] * len(tops)
    for family, edges, keys in _edge_families(expansion):
        made = add_variables(model, family, _DOCS[family], keys, tops[edges].tolist(), domain, clock)
        for edge, variable in zip(edges.tolist(), made, strict=True):
            variables[edge] = variable

    balance = _balance_rule(expansion, variables)
    for family, vertices in vertex_families(expansion).items():
        places: list[Any] = _vertex_keys(expansion, vertices)
        places = [node for node, _ in places] if family == "at_shelter" else places
        add_rows(model, family, _DOCS[family], places, map(balance, vertices.tolist()), clock)
    lost = [expansion.instance.supply[entry] for entry in np.flatnonzero(expansion.origins == NO_VERTEX)]
    rows = [total([]) == entry.units for entry in lost]
    add_rows(model, "no_route", "Supply that has no route at all", [entry[:2] for entry in lost], rows, clock)
    attach_reader(model, partial(_read_plan, expansion))
    return model, variables


def _balance_rule(expansion: Expansion, variables: list[Any]) -> Callable[[int], Any]:
    released = Counter[int]()
    for origin, units in zip(expansion.origins.tolist(), expansion.units.tolist(), strict=True):
        released[origin] += units
    out_ptr, in_ptr = expansion.out_ptr.tolist(), expansion.in_ptr.tolist()
    arriving = [variables[edge] for edge in expansion.in_edges.tolist()]

    def balance(vertex: int) -> Any:
        out, into = (
            variables[out_ptr[vertex] : out_ptr[vertex + 1]],
            arriving[in_ptr[vertex] : in_ptr[vertex + 1]],
        )
        return difference(out, into) == released[vertex]

    return balance


def _read_plan(expansion: Expansion, model: Any) -> Plan:
    flow = np.zeros(len(expansion.arc), dtype=np.int64)
    for name, edges, keys in _edge_families(expansion):
        family = model.component(name)
        for edge, key in zip(edges.tolist(), keys, strict=True):
            value = family[key].value or 0
            flow[edge] = round(value)
            if abs(value - flow[edge]) > _WHOLE_WITHIN:
                raise InputError(
                    f"{family[key].name} is {value:g}, and a plan needs whole units. "
                    "Build the model with integer=True."
                )
    surplus = np.zeros(expansion.sink + 2, dtype=np.int64)
    for vertices, units in (
        (expansion.origins, expansion.units),
        (expansion.head, flow),
        (expansion.tail, -flow),
    ):
        np.add.at(surplus, vertices, units)
    if np.delete(surplus, expansion.sink).any() or flow.min(initial=0) < 0:
        raise InputError("the model's variables do not ship the supply; solve it and load the solution.")
    return expansion.plan(split(expansion, flow)[0])
