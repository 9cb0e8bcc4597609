"""The ``stvopt/1`` format."""

import math
from collections.abc import Mapping
from typing import Any

from stvopt.io.json_files import check_format
from stvopt.network.attribute import Period
from stvopt.network.builder import Builder
from stvopt.network.fields import as_id, as_list, as_record
from stvopt.network.instance import Instance

INSTANCE_FORMAT = "stvopt/1"
_OPTIONAL_KEYS = ("name", "nodes", "horizon", "supply", "sinks", "deadline", "waiting")


def from_dict(document: Mapping[str, Any]) -> Instance:
    """The instance that a parsed ``stvopt/1`` document describes."""
    check_format(document, INSTANCE_FORMAT)
    as_record(document, "the instance", ("format", "arcs"), _OPTIONAL_KEYS)
    given = {key: value for key, value in document.items() if value is not None}
    builder = Builder(as_id(given["name"], "the name") if given.get("name") else "")
    for number, node in enumerate(as_list(given.get("nodes", []), "nodes"), 1):
        builder.add_node(**as_record(node, _place("node", node, number), ("id",), ("x", "y", "through")))
    for number, arc in enumerate(as_list(document["arcs"], "arcs"), 1):
        as_record(arc, _place("arc", arc, number), ("from", "to", "time"), ("id", "capacity", "criteria"))
        builder.add_arc(
            arc["from"],
            arc["to"],
            arc["time"],
            _with_infinities(arc.get("capacity")),
            criteria=arc.get("criteria"),
            id=arc.get("id"),
        )
    for number, entry in enumerate(as_list(given.get("supply", []), "supply"), 1):
        builder.add_supply(**as_record(entry, f"supply entry {number}", ("node", "units"), ("step",)))
    for sink in as_list(given.get("sinks", []), "sinks"):
        builder.add_sink(sink)
    return builder.build(
        deadline=given.get("deadline"), waiting=given.get("waiting", "none"), horizon=given.get("horizon")
    )


def _place(kind: str, record: object, number: int) -> str:
    named = isinstance(record, Mapping) and "id" in record
    return f"{kind} {record['id']!r}" if isinstance(record, Mapping) and named else f"{kind} number {number}"


def _with_infinities(capacity: Any) -> Any:
    """JSON has no infinity, so a period writes an unlimited capacity as "inf"."""

    def decoded(period: Any) -> Any:
        values = period.get("values") if type(period) is dict else None
        if type(values) is list and "inf" in values:
            return period | {"values": [math.inf if value == "inf" else value for value in values]}
        return period

    return list(map(decoded, capacity)) if isinstance(capacity, list) else capacity


def to_dict(instance: Instance) -> dict[str, Any]:
    """The ``stvopt/1`` document of an instance."""
    return {
        "format": INSTANCE_FORMAT,
        **task_to_dict(instance),
        "nodes": [_node(instance, node) for node in range(len(instance.nodes))],
        "arcs": [_arc(instance, arc) for arc in range(len(instance.arcs))],
    }


def task_to_dict(instance: Instance) -> dict[str, Any]:
    """Everything but the network itself."""
    deadline = {} if instance.deadline is None else {"deadline": instance.deadline}
    return {
        "name": instance.name,
        "horizon": instance.horizon,
        **deadline,
        "waiting": instance.waiting,
        "sinks": list(instance.sinks),
        "supply": [entry._asdict() for entry in instance.supply],
    }


def _node(instance: Instance, node: int) -> dict[str, Any]:
    record: dict[str, Any] = {"id": instance.nodes[node]}
    x, y = instance.coordinates[node].tolist()
    if not math.isnan(x + y):
        record |= {"x": _plain(x), "y": _plain(y)}
    return record if instance.through[node] else record | {"through": False}


def _arc(instance: Instance, arc: int) -> dict[str, Any]:
    record = {
        "id": instance.arcs[arc],
        "from": instance.nodes[instance.tails[arc]],
        "to": instance.nodes[instance.heads[arc]],
        "time": _attribute(instance.time.periods(arc)),
    }
    if (capacity := _attribute(instance.capacity.periods(arc))) != "inf":
        record["capacity"] = capacity
    if instance.criteria:
        record["criteria"] = {
            name: _attribute(table.periods(arc)) for name, table in instance.criteria.items()
        }
    return record


def _attribute(periods: list[Period]) -> Any:
    if len(periods) == 1 and len(periods[0].values) == 1:
        return _plain(periods[0].values[0])
    return [
        {"start": start, "values": list(map(_plain, values))} | ({"probs": list(probs)} if probs[1:] else {})
        for start, values, probs in periods
    ]


def _plain(value: float) -> float | str:
    if value == math.inf:
        return "inf"
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
