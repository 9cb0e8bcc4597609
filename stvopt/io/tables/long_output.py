"""A whole instance as one long table, which `long` reads back unchanged."""

from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from typing import Any

import numpy as np

from stvopt.io.instance_json import INSTANCE_FORMAT, format_of, plain_numbers
from stvopt.io.tables.arcs import CRITERION
from stvopt.io.tables.cells import protected
from stvopt.io.tables.long import SETTINGS, needs_mark
from stvopt.io.tables.output import write_rows
from stvopt.io.tables.table import Texts
from stvopt.io.text import PathLike
from stvopt.network.instance import Instance
from stvopt.network.reshaping import numbered
from stvopt.runtime.arrays import owners

_COLUMNS = ("from", "to", "attribute", "step", "value", "probability", "arc")


def write_long(instance: Instance, path: PathLike) -> None:
    nodes = np.array(list(map(protected, instance.nodes)), dtype=object)
    write_rows(_COLUMNS, chain(_arc_rows(instance, nodes), _other_rows(instance, nodes)), path)


def _arc_rows(instance: Instance, nodes: Texts) -> Iterator[tuple[Any, ...]]:
    ids = np.array(list(map(protected, instance.arcs)), dtype=object)
    marks = format_of(instance) != INSTANCE_FORMAT
    for name, table in instance.stated_attributes.items():
        periods = owners(table.period_ptr)
        arcs = owners(table.arc_ptr)[periods]
        kinds: Iterable[str] = repeat(protected(CRITERION + name if marks and needs_mark(name) else name))
        if name == "capacity" and instance.rated.any():
            kinds = np.where(instance.rated[arcs], "rate", name).tolist()
        elif name == "capacity" and len(table.values) == len(ids) and np.isinf(table.values).all():
            continue
        ends = nodes[instance.tails[arcs]], nodes[instance.heads[arcs]]
        numbers = table.starts[periods].tolist(), plain_numbers(table.values), plain_numbers(table.probs)
        yield from zip(*ends, kinds, *numbers, ids[arcs], strict=False)


def _other_rows(instance: Instance, nodes: Texts) -> Iterator[tuple[Any, ...]]:
    def row(node: str | None, kind: str, value: object, step: int | None = None) -> tuple[Any, ...]:
        return node, None, kind, step, value, None, None

    met = numbered(np.stack([instance.tails, instance.heads], axis=1).ravel().tolist())[0]
    # A row for every node also fixes their order, and keeps those that no arc touches.
    if (
        met != list(range(len(nodes)))
        or not instance.through.all()
        or np.isfinite(instance.node_capacity).any()
        or not np.isnan(instance.coordinates).all()
    ):
        for node, crossable, place in zip(nodes, instance.through, instance.coordinates, strict=True):
            yield row(node, "through", int(crossable))
            if not np.isnan(place).any():
                yield from map(row, repeat(node), "xy", plain_numbers(place))
    limits = zip(nodes, plain_numbers(instance.node_capacity), strict=True)
    yield from (row(node, "capacity", limit) for node, limit in limits if limit != "inf")
    yield from (row(protected(entry.node), "supply", entry.units, entry.step) for entry in instance.supply)
    yield from (row(protected(sink), "sink", 1) for sink in instance.sinks)
    settings = (
        format_of(instance),
        protected(instance.name),
        instance.waiting,
        instance.deadline,
        instance.horizon,
        instance.step_seconds,
    )
    yield from (
        row(None, kind, value) for kind, value in zip(SETTINGS, settings, strict=True) if value is not None
    )
