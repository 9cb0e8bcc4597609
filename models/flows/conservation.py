"""The variables and conservation rows that every time-expanded flow model shares."""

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
from stvopt.runtime.arrays import Ints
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


def _edge_families(expansion: Expansion) -> Iterator[tuple[str, Ints, list[tuple[str, int]]]]:
    """For each family of variables: its name, its edges and their keys."""
    cells = np.flatnonzero(expansion.arc != NO_ARC)
    yield "flow", cells, cell_keys(expansion, cells)
    for name, duration in (("wait", 1), ("leave", 0)):
        edges = np.flatnonzero((expansion.arc == NO_ARC) & (expansion.duration == duration))
        yield name, edges, _vertex_keys(expansion, expansion.tail[edges])


_DOCS = {
    "flow": "Units that enter an arc in a step",
    "wait": "Units that wait at a node from a step to the next",
    "leave": "Units that set out from their source in a step, when only sources may wait",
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
    in_lobby = np.zeros(expansion.sink, dtype=np.bool_)
    in_lobby[expansion.tail[expansion.arc == NO_ARC]] = expansion.instance.waiting == "source"
    for family, doc, vertices in (
        ("balance", "What leaves a node in a step is what arrives or is released", np.flatnonzero(~in_lobby)),
        ("at_source", "Units that have not set out either wait or leave", np.flatnonzero(in_lobby)),
    ):
        add_rows(
            model, family, doc, _vertex_keys(expansion, vertices), map(balance, vertices.tolist()), clock
        )
    lost = [expansion.instance.supply[entry] for entry in np.flatnonzero(expansion.origins == NO_VERTEX)]
    rows = [total([]) == entry.units for entry in lost]
    add_rows(model, "no_route", "Supply that has no route at all", [entry[:2] for entry in lost], rows, clock)
    attach_reader(model, partial(_read_plan, expansion))
    return model, variables


def _balance_rule(expansion: Expansion, variables: list[Any]) -> Callable[[int], Any]:
    released = dict(zip(expansion.origins.tolist(), expansion.units.tolist(), strict=True))
    out_ptr, in_ptr = expansion.out_ptr.tolist(), expansion.in_ptr.tolist()
    arriving = [variables[edge] for edge in expansion.in_edges.tolist()]

    def balance(vertex: int) -> Any:
        out, into = (
            variables[out_ptr[vertex] : out_ptr[vertex + 1]],
            arriving[in_ptr[vertex] : in_ptr[vertex + 1]],
        )
        return difference(out, into) == released.get(vertex, 0)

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
