"""GraphML files, through networkx."""

import contextlib
from dataclasses import replace

from stvopt.io.graphs import from_networkx
from stvopt.io.roads.units import Units
from stvopt.io.text import PathLike, read_bytes
from stvopt.network.instance import Instance
from stvopt.runtime.errors import InputError
from stvopt.runtime.extras import require


def read_graphml(path: PathLike, units: Units) -> Instance:
    """A GraphML file. OSMnx saves every attribute as text, so numbers are restored first."""
    networkx = require("networkx", "networkx")
    data = read_bytes(path)
    try:
        graph = networkx.parse_graphml(data)
    except (networkx.NetworkXError, SyntaxError, KeyError, ValueError) as error:
        raise InputError(f"{path} is not valid GraphML ({error}); save it again.") from None
    for *_, record in (*graph.nodes(data=True), *graph.edges(data=True)):
        for name in record.keys() - {"id"}:
            with contextlib.suppress(ValueError):
                record[name] = float(record[name]) if isinstance(record[name], str) else record[name]
    return from_networkx(graph, units=replace(units, round_times=None))
