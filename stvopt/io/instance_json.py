"""The formats ``stvopt/1`` and ``stvopt/2``, which adds node capacities, rates and the step's length."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from stvopt.io.json_files import check_format, parse_json
from stvopt.io.notes import state_twins
from stvopt.network.attribute import Attribute
from stvopt.network.builder import Builder
from stvopt.network.fields import as_id, as_list, as_record
from stvopt.network.instance import Instance
from stvopt.network.periods import compacted
from stvopt.runtime.arrays import Floats

INSTANCE_FORMAT = "stvopt/1"
INSTANCE_FORMATS = (INSTANCE_FORMAT, "stvopt/2")
_OPTIONAL_KEYS = ("name", "nodes", "horizon", "supply", "sinks", "deadline", "waiting", "step_seconds")
_NODE_KEYS = ("x", "y", "through", "capacity")
_ARC_KEYS = ("id", "capacity", "rate", "criteria")


def format_of(instance: Instance) -> str:
    """The oldest format that holds the instance, so that older releases open what they can."""
    new = instance.rated.any() or np.isfinite(instance.node_capacity).any() or instance.step_seconds
    return INSTANCE_FORMATS[1 if new else 0]


def from_text(place: object, text: str) -> Instance:
    """Each arc is made compact as it is parsed, since a whole document takes ten times its text's memory."""
    instance = from_dict(document := parse_json(text, _compact))
    state_twins(place, instance.nodes, set(instance.nodes[: len(document.get("nodes") or ())]))
    return instance


def _compact(arc: dict[str, Any]) -> None:
    for key in arc.keys() & {"time", "capacity", "rate"}:
        arc[key] = compacted(arc[key])
    if type(criteria := arc.get("criteria")) is dict:
        arc["criteria"] = {name: compacted(periods) for name, periods in criteria.items()}


def from_dict(document: Mapping[str, Any]) -> Instance:
    """The instance that a parsed ``stvopt/1`` or ``stvopt/2`` document describes.

    Parameters
    ----------
    document
        The contents of an instance's JSON file, as `to_dict` gives them.

    Returns
    -------
    Instance
        The checked instance.

    Examples
    --------
    >>> stvopt.from_dict({"format": "stvopt/1", "arcs": [{"from": "A", "to": "B", "time": 2}]}).arcs
    ('A-B',)
    """
    check_format(document, *INSTANCE_FORMATS)
    as_record(document, "the instance", ("format", "arcs"), _OPTIONAL_KEYS)
    given = {key: value for key, value in document.items() if value is not None}
    builder = Builder(as_id(given["name"], "the name") if given.get("name") else "")
    for number, node in enumerate(as_list(given.get("nodes", []), "nodes"), 1):
        as_record(node, _place("node", node, number), ("id",), _NODE_KEYS)
        builder.add_node(**{**node, "capacity": _with_infinities(node.get("capacity"))})
    for number, arc in enumerate(as_list(document["arcs"], "arcs"), 1):
        as_record(arc, _place("arc", arc, number), ("from", "to", "time"), _ARC_KEYS)
        builder.add_arc(
            arc["from"],
            arc["to"],
            arc["time"],
            _with_infinities(arc.get("capacity")),
            criteria=arc.get("criteria"),
            id=arc.get("id"),
            rate=_with_infinities(arc.get("rate")),
        )
    for number, entry in enumerate(as_list(given.get("supply", []), "supply"), 1):
        builder.add_supply(**as_record(entry, f"supply entry {number}", ("node", "units"), ("step",)))
    for sink in as_list(given.get("sinks", []), "sinks"):
        builder.add_sink(sink)
    return builder.build(
        deadline=given.get("deadline"),
        waiting=given.get("waiting", "none"),
        horizon=given.get("horizon"),
        step_seconds=given.get("step_seconds"),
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

    if isinstance(capacity, str) and capacity == "inf":
        return math.inf
    return list(map(decoded, capacity)) if isinstance(capacity, list) else capacity


def to_dict(instance: Instance) -> dict[str, Any]:
    """An instance's document: ``stvopt/2`` with a node capacity, rate or step length, else ``stvopt/1``.

    Parameters
    ----------
    instance
        The instance to describe.

    Returns
    -------
    dict[str, Any]
        Plain data, ready for JSON, from which `from_dict` restores the instance.

    Examples
    --------
    >>> stvopt.to_dict(stvopt.read("min-cost"))["sinks"]
    ['5']
    """
    return {
        "format": format_of(instance),
        **task_to_dict(instance),
        "nodes": [_node(instance, node) for node in range(len(instance.nodes))],
        "arcs": _arcs(instance),
    }


def task_to_dict(instance: Instance) -> dict[str, Any]:
    """Everything but the network itself."""
    optional = {"deadline": instance.deadline, "step_seconds": instance.step_seconds}
    return {
        "name": instance.name,
        "horizon": instance.horizon,
        **{key: value for key, value in optional.items() if value is not None},
        "waiting": instance.waiting,
        "sinks": list(instance.sinks),
        "supply": [entry._asdict() for entry in instance.supply],
    }


def _node(instance: Instance, node: int) -> dict[str, Any]:
    record: dict[str, Any] = {"id": instance.nodes[node]}
    if not np.isnan(place := instance.coordinates[node]).any():
        record |= zip("xy", plain_numbers(place), strict=True)
    if np.isfinite(limit := instance.node_capacity[node : node + 1]).all():
        record["capacity"] = plain_numbers(limit)[0]
    return record if instance.through[node] else record | {"through": False}


def _arcs(instance: Instance) -> list[dict[str, Any]]:
    times, capacities, *criteria = map(attribute_entries, instance.stated_attributes.values())
    records = []
    for arc, (tail, head) in enumerate(zip(instance.tails.tolist(), instance.heads.tolist(), strict=True)):
        record = {
            "id": instance.arcs[arc],
            "from": instance.nodes[tail],
            "to": instance.nodes[head],
            "time": times[arc],
        }
        if instance.rated[arc]:
            record["rate"] = capacities[arc]
        elif capacities[arc] != "inf":
            record["capacity"] = capacities[arc]
        if criteria:
            record["criteria"] = {
                name: entries[arc] for name, entries in zip(instance.criteria, criteria, strict=True)
            }
        records.append(record)
    return records


def attribute_entries(attribute: Attribute) -> list[Any]:
    """For each arc, its one number or its list of periods."""
    values, probs = plain_numbers(attribute.values), attribute.probs.tolist()
    periods: list[dict[str, Any]] = [
        {"start": start, "values": values[low:high], "probs": probs[low:high]}
        if high > low + 1
        else {"start": start, "values": values[low:high]}
        for start, (low, high) in zip(
            attribute.starts.tolist(), pairwise(attribute.period_ptr.tolist()), strict=True
        )
    ]
    return [
        periods[low:high] if high > low + 1 or "probs" in periods[low] else periods[low]["values"][0]
        for low, high in pairwise(attribute.arc_ptr.tolist())
    ]


def plain_numbers(values: Floats) -> list[Any]:
    """Whole values as integers, and infinity as "inf"."""
    plain = values.astype(object)
    whole = (values == np.floor(values)) & (np.abs(values) < 2**53)
    plain[whole] = values[whole].astype(np.int64)
    plain[np.isinf(values)] = "inf"
    return list(plain.tolist())
