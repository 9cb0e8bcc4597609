"""Instances from networkx graphs."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stvopt.io.flags import accounting
from stvopt.io.graph_edges import Edges, as_truth
from stvopt.io.graph_output import OWN
from stvopt.io.instance_json import INSTANCE_FORMAT, from_dict
from stvopt.io.json_files import collector_paused
from stvopt.io.notes import listed, note, state_twins, warn
from stvopt.io.roads.capacities import state_lost_fractions
from stvopt.io.roads.directions import paired
from stvopt.io.roads.steps import in_steps, with_whole_times
from stvopt.io.roads.units import Units
from stvopt.io.tables.layouts import GRAPH_NODES
from stvopt.io.tables.options import TableOptions
from stvopt.network.fields import as_id
from stvopt.network.instance import Instance
from stvopt.network.reshaping import free_ids, with_reverse_arcs
from stvopt.runtime.arrays import Bools
from stvopt.runtime.errors import InputError
from stvopt.runtime.extras import require

# Marks the undirected edges of a graph that has both kinds.
TWO_WAY = "stvopt:two-way"
_Edge = tuple[Any, Any, Any, Mapping[str, Any]]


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
        Its nodes may have ``x`` and ``y`` or ``pos``, ``through``, ``capacity``, ``sink`` and ``supply``.
    time, capacity, criteria
        The names of edge attributes, which hold whatever `Builder` takes. By default, time is ``time``,
        OSMnx's ``travel_time``, its ``length`` over ``speed_kph``, or ``weight``, and every other attribute
        that is a number from 0 up on all edges is a criterion. ``rate`` may replace ``capacity``. Names match
        in any case, and may hold a unit, as a table's headers do.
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
    units = units or Units()
    columns = ({"time": time} if time else {}) | ({} if capacity == "capacity" else {"capacity": capacity})
    with accounting("the graph", units):
        chosen = [criteria] if isinstance(criteria, str) else criteria
        instance = read_graph(graph, units, TableOptions(columns=columns), chosen)
        state_lost_fractions(instance)
        return with_whole_times(instance, units.round_times)


def read_graph(
    graph: Any, units: Units, options: TableOptions, criteria: Sequence[str] | None = None, place: str = ""
) -> Instance:
    """``place`` is the file, if there is one; advice then names flags rather than arguments."""
    own = graph.graph.get(OWN, {})
    if not isinstance(own, Mapping) or not all(
        _lists_names(own.get(key, ())) for key in ("arcs", "criteria", "rated")
    ):
        raise InputError(f"the graph's attribute {OWN!r} is damaged; remove it, or save the graph again.")
    own = dict(own)
    edges: list[_Edge] = (
        list(graph.edges(keys=True, data=True))
        if graph.is_multigraph()
        else [(u, v, None, data) for u, v, data in graph.edges(data=True)]
    )
    order = {arc: number for number, arc in enumerate(own.pop("arcs", ()))}
    edges.sort(key=lambda edge: order.get(edge[2], len(order)))
    ids, saved, rated = (
        _arc_ids(edges, by_key=bool(order)),
        own.pop("criteria", None),
        set(own.pop("rated", ())),
    )
    records = [{name: value for name, value in data.items() if name != TWO_WAY} for *_, data in edges]
    columns = Edges(ids, records, options, criteria if criteria is not None else saved or None, place)
    arcs, stated = columns.arcs(units)
    for arc, (tail, head, *_) in zip(arcs, edges, strict=True):
        arc |= {"from": _id(tail), "to": _id(head)}
        if arc["id"] in rated:
            arc["rate"] = arc.pop("capacity", "inf")
    nodes = _nodes(graph, options, place or "the graph")
    step = {key: graph.graph[key] for key in graph.graph.keys() & {"step_seconds"}}
    instance = from_dict(
        {"format": INSTANCE_FORMAT, **own, **step, "name": str(graph.name), **nodes, "arcs": arcs}
    )
    state_twins(place or "the graph", instance.nodes, instance.nodes if own else ())
    two_way = np.array([not graph.is_directed() or bool(data.get(TWO_WAY)) for *_, data in edges])
    _check_directions(instance, two_way, columns)
    return in_steps(with_reverse_arcs(instance, two_way), units, stated)


def _lists_names(value: object) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(name, str) for name in value)


def _check_directions(instance: Instance, two_way: Bools, columns: Edges) -> None:
    """The graph itself says which way its edges run. An attribute that says otherwise is reported."""
    name, says_two_way, says_one_way = columns.directions()
    alone = says_two_way & ~two_way & (instance.tails != instance.heads)
    if (alone := alone & ~paired(instance, alone)).any():
        warn(
            f"by {name!r}, {alone.sum():,} directed edge(s), first {instance.arcs[alone.argmax()]!r}, are "
            "two-way, but they have no opposite edge and are read as one-way."
        )
    if (both := says_one_way & two_way).any():
        warn(
            f"by {name!r}, {both.sum():,} undirected edge(s), first {instance.arcs[both.argmax()]!r}, are "
            "one-way, but they are read as two-way."
        )


def _id(node: Any) -> str:
    return as_id(
        node if isinstance(node, str | numbers.Real) and not isinstance(node, bool) else str(node), "a node"
    )


def _nodes(graph: Any, options: TableOptions, place: str) -> dict[str, Any]:
    """The ``nodes`` of a document, and its ``sinks`` and ``supply`` if the nodes state them."""
    names = list(dict.fromkeys(name for _, data in graph.nodes(data=True) for name in data))
    roles = {
        role: names[at] for role, at in GRAPH_NODES.settle(place, list(map(str, names)), options).items()
    }
    if unused := [name for name in names if name not in (*roles.values(), "pos")]:
        note(f"{place}: unused node attributes: {listed(unused)}.")
    found: dict[str, Any] = {"nodes": []} | {
        key: [] for key, role in (("sinks", "sink"), ("supply", "supply")) if role in roles
    }
    for node, data in graph.nodes(data=True):
        own = {role.removeprefix("node_"): data[name] for role, name in roles.items() if name in data}
        if as_truth(own.pop("sink", False), f"node {_id(node)!r}: sink"):
            found["sinks"].append(_id(node))
        if count := own.pop("supply", 0):
            found["supply"].append({"node": _id(node), "units": count})
        if "through" in own:
            own["through"] = as_truth(own["through"], f"node {_id(node)!r}: through")
        at = data.get("pos", ())
        placed = dict(zip("xy", at, strict=False)) if isinstance(at, tuple | list | np.ndarray) else {}
        found["nodes"].append({"id": _id(node)} | placed | own)
    return found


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
