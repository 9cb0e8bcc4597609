"""An instance as a networkx graph."""

import math
from itertools import compress
from typing import Any

from stvopt.io.instance_json import attribute_entries, format_of, task_to_dict
from stvopt.io.json_files import collector_paused
from stvopt.network.instance import Instance
from stvopt.runtime.extras import require

OWN = "stvopt"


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
        A graph whose edges have ``time``, ``rate`` or a limited ``capacity``, and each criterion: a number
        where it is fixed, or else a list of periods as in a file. Nodes have ``through`` and any ``x``, ``y``
        and ``capacity``. ``graph.graph["stvopt"]`` holds the supply, the sinks and the rest.

    Examples
    --------
    >>> stvopt.to_networkx(stvopt.read("min-cost")).number_of_edges()
    8
    """
    graph = require("networkx", "networkx").MultiDiGraph(name=instance.name)
    task = {key: value for key, value in task_to_dict(instance).items() if key != "name"}
    graph.graph[OWN] = {
        "format": format_of(instance),
        **task,
        "arcs": [*instance.arcs],
        "criteria": [*instance.criteria],
    }
    for node, through, (x, y) in zip(
        instance.nodes, instance.through.tolist(), instance.coordinates.tolist(), strict=True
    ):
        graph.add_node(node, through=through, **({} if math.isnan(x + y) else {"x": x, "y": y}))
    for node, limit in zip(instance.nodes, instance.node_capacity.tolist(), strict=True):
        if limit < math.inf:
            graph.nodes[node]["capacity"] = limit
    entries = {name: attribute_entries(table) for name, table in instance.stated_attributes.items()}
    # Where a criterion has taken the name "rate", rates stay under "capacity", and their arcs are listed.
    if (name_is_taken := "rate" in instance.criteria) and instance.rated.any():
        graph.graph[OWN]["rated"] = list(compress(instance.arcs, instance.rated))
    for arc, (tail, head) in enumerate(zip(instance.tails.tolist(), instance.heads.tolist(), strict=True)):
        data = {name: column[arc] for name, column in entries.items()}
        if instance.rated[arc] and not name_is_taken:
            data["rate"] = data.pop("capacity")
        elif data["capacity"] == "inf":
            del data["capacity"]
        graph.add_edges_from([(instance.nodes[tail], instance.nodes[head], instance.arcs[arc], data)])
    return graph
