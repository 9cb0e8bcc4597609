"""networkx graphs, both ways."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stvopt.io.instance_json import INSTANCE_FORMAT, attribute_entries, from_dict, task_to_dict
from stvopt.io.json_files import collector_paused
from stvopt.io.notes import listed, note
from stvopt.io.roads.units import Units, crossing_seconds, in_steps, with_whole_times
from stvopt.network.fields import as_id, as_number
from stvopt.network.instance import Instance
from stvopt.network.reshaping import free_ids, with_reverse_arcs
from stvopt.runtime.errors import InputError, unknown_name
from stvopt.runtime.extras import require

_OWN = "stvopt"
_TIMES = ("time", "travel_time", "weight")
_NO_CRITERIA = {
    "id",
    "key",
    "osmid",
    "oneway",
    "reversed",
    "lanes",
    "maxspeed",
    "speed_kph",
    "bearing",
    "width",
    "ref",
}
_Edge = tuple[Any, Any, Any, Mapping[str, Any]]


@collector_paused()
def to_networkx(instance: Instance) -> Any:
    """A ``MultiDiGraph`` whose edge keys are the arc ids, and from which `from_networkx` restores everything.

    Parameters
    ----------
    instance
        The instance to convert.

    Returns
    -------
    networkx.MultiDiGraph
        A graph whose edges have ``time``, ``capacity`` unless it is unlimited, and each criterion: a number
        where it is fixed, or else a list of periods as in a file. Nodes have ``through`` and any ``x`` and
        ``y``. ``graph.graph["stvopt"]`` holds the supply, the sinks and the rest.

    Examples
    --------
    >>> stvopt.to_networkx(stvopt.read("min-cost")).number_of_edges()
    8
    """
    graph = require("networkx", "networkx").MultiDiGraph(name=instance.name)
    task = {key: value for key, value in task_to_dict(instance).items() if key != "name"}
    graph.graph[_OWN] = {
        "format": INSTANCE_FORMAT,
        **task,
        "arcs": [*instance.arcs],
        "criteria": [*instance.criteria],
    }
    for node, through, (x, y) in zip(
        instance.nodes, instance.through.tolist(), instance.coordinates.tolist(), strict=True
    ):
        graph.add_node(node, through=through, **({} if math.isnan(x + y) else {"x": x, "y": y}))
    entries = {name: attribute_entries(table) for name, table in instance.attributes.items()}
    for arc, (tail, head) in enumerate(zip(instance.tails.tolist(), instance.heads.tolist(), strict=True)):
        data = {name: column[arc] for name, column in entries.items() if column[arc] != "inf"}
        graph.add_edges_from([(instance.nodes[tail], instance.nodes[head], instance.arcs[arc], data)])
    return graph


@collector_paused()
def from_networkx(
    graph: Any,
    *,
    time: str | None = None,
    capacity: str = "capacity",
    criteria: Sequence[str] | None = None,
    units: Units | None = None,
) -> Instance:
    """The instance of any networkx graph. An undirected edge becomes two arcs.

    Parameters
    ----------
    graph
        Its nodes may have ``x`` and ``y`` or ``pos``, and ``through``.
    time, capacity, criteria
        The names of edge attributes, which hold whatever `Builder` takes. By default, time is ``time``,
        OSMnx's ``travel_time``, its ``length`` over ``speed_kph``, or ``weight``, and every other attribute
        that is a number from 0 up on all edges is a criterion.
    units
        How the graph's numbers become steps.

    Returns
    -------
    Instance
        An instance whose ids are the text of the nodes.

    Examples
    --------
    >>> import networkx
    >>> stvopt.from_networkx(networkx.Graph([("A", "B", {"time": 2})])).arcs
    ('A-B', 'B-A')
    """
    if not isinstance(graph, require("networkx", "networkx").Graph):
        raise InputError(f"this is a {type(graph).__name__}; give a networkx graph.")
    units, own = units or Units(), dict(graph.graph.get(_OWN, {}))
    multi = graph.is_multigraph()
    edges: list[_Edge] = (
        list(graph.edges(keys=True, data=True))
        if multi
        else [(u, v, None, data) for u, v, data in graph.edges(data=True)]
    )
    order = {arc: number for number, arc in enumerate(own.pop("arcs", ()))}
    edges.sort(key=lambda edge: order.get(edge[2], len(order)))
    names = list(dict.fromkeys(name for *_, data in edges for name in data))
    time = time or _time_attribute(names, units)
    listed_criteria = own.pop("criteria", None)
    if criteria is None:
        criteria = listed_criteria or _numeric(
            edges, [name for name in names if name not in (time, capacity, "time", "capacity")]
        )
    elif isinstance(criteria, str):
        criteria = [criteria]
    for name in (*criteria, *([] if capacity == "capacity" else [capacity])):
        if name not in names:
            raise unknown_name("edge attribute", name, map(str, names))
    if unused := [name for name in names if name not in (time, capacity, *criteria, "id")]:
        note(f"Time comes from {time or 'length and speed'}; unused edge attributes: {listed(unused)}.")
    arcs = [
        {
            "id": arc,
            "from": _id(tail),
            "to": _id(head),
            "time": _time(data, time, arc, units),
            "capacity": data.get(capacity),
            "criteria": {name: data[name] for name in criteria if name in data},
        }
        for arc, (tail, head, _, data) in zip(_arc_ids(edges, by_key=bool(order)), edges, strict=True)
    ]
    nodes = [_node(node, data) for node, data in graph.nodes(data=True)]
    instance = from_dict(
        {"format": INSTANCE_FORMAT, **own, "name": str(graph.name), "nodes": nodes, "arcs": arcs}
    )
    instance = instance if graph.is_directed() else with_reverse_arcs(instance)
    stated = "s" if time in (None, "travel_time") else None
    units = units if time else replace(units, time=None, step=units.step or "1s")
    return with_whole_times(in_steps(instance, units, stated), units.round_times)


def _id(node: Any) -> str:
    return as_id(
        node if isinstance(node, str | numbers.Real) and not isinstance(node, bool) else str(node), "a node"
    )


def _node(node: Any, data: Mapping[str, Any]) -> dict[str, Any]:
    place = data.get("pos", ())
    record = dict(zip("xy", place, strict=False)) if isinstance(place, tuple | list | np.ndarray) else {}
    return {"id": _id(node)} | record | {name: data[name] for name in ("x", "y", "through") if name in data}


def _arc_ids(edges: list[_Edge], *, by_key: bool) -> list[str]:
    """An edge's ``id`` or its key, if that is text, where these are distinct; or else its ends."""
    given = [
        key if isinstance(key, str) and (by_key or "id" not in data) else data.get("id")
        for *_, key, data in edges
    ]
    ids = [None if name is None else _id(name) for name in given]
    taken = [name for name in ids if name is not None]
    if len(set(taken)) < len(taken):
        ids, taken = [None] * len(edges), []
    made = iter(
        free_ids(
            (f"{_id(u)}-{_id(v)}" for (u, v, *_), name in zip(edges, ids, strict=True) if name is None), taken
        )
    )
    return [name or next(made) for name in ids]


def _time_attribute(names: list[str], units: Units) -> str | None:
    """None stands for length over speed."""
    has_speeds = "length" in names and ("speed_kph" in names or units.default_speed is not None)
    found = next((name for name in _TIMES if name in names), None)
    if found is None and not has_speeds:
        raise InputError(
            f"the edges have no time, travel_time or weight, only: {listed(names) or 'nothing'}. Name one "
            'with time=, or get times from lengths with units=stvopt.Units(default_speed="1.2m/s").'
        )
    return None if has_speeds and found in (None, "weight") else found


def _time(data: Mapping[str, Any], time: str | None, arc: str, units: Units) -> Any:
    if (needed := time or "length") not in data:
        raise InputError(f"edge {arc!r} has no {needed!r}; add it, or name another attribute with time=.")
    if time is not None:
        return data[time]
    length = np.array(as_number(data["length"], f"edge {arc!r}: length"))
    if units.default_speed is not None and "speed_kph" not in data:
        return float(crossing_seconds(length, units.length or "m", 1.0, units.default_speed))
    if not (speed := as_number(data.get("speed_kph"), f"edge {arc!r}: speed_kph")) > 0:
        raise InputError(f"edge {arc!r}: speed_kph is {speed:g}; give a positive number.")
    return float(crossing_seconds(length, units.length or "m", speed, "km/h"))


def _numeric(edges: list[_Edge], names: list[str]) -> list[str]:
    def is_amount(value: Any) -> bool:
        return (
            isinstance(value, numbers.Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf
        )

    return [
        name
        for name in names
        if name not in _NO_CRITERIA and all(is_amount(data.get(name)) for *_, data in edges)
    ]
