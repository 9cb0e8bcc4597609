"""The nodes of a GMNS network, and what their coordinates say about its lengths."""

import re

import numpy as np

from stvopt.io.notes import listed, warn
from stvopt.io.roads.measures import METRES, measure
from stvopt.io.tables.finding import side_file
from stvopt.io.tables.layouts import GMNS_NODES
from stvopt.io.tables.nodes import with_node_table
from stvopt.io.tables.options import TableOptions
from stvopt.io.text import PathLike, beside
from stvopt.network.instance import Instance

_EARTH_RADIUS = 6_371_000
# A road is about as long as the straight line between its ends, or somewhat longer.
_DETOURS = (0.7, 2.5)


def with_nodes(network: Instance, links: PathLike, options: TableOptions) -> Instance:
    if not (path := beside(links, "node.csv")):
        warn(f"{links}: there is no node.csv beside it, so there are no coordinates or zones.")
        return network
    table = side_file(path, options).table(GMNS_NODES)
    if unlisted := sorted(set(network.nodes) - set(table.ids("node"))):
        warn(f"{path} lacks nodes that links use: {listed(map(repr, unlisted))}.")
    through = np.array(
        ["centroid" not in kind.lower() for kind in table.ids("type", optional=True)], dtype=np.bool_
    )
    return with_node_table(network, table, adds=True, through=through & ~table.flags("centroid", blank=False))


def check_lengths(network: Instance, length_unit: str, crs: str) -> None:
    """Warn where the lengths fit the coordinates in none of the units that those may have."""
    starts, ends = network.coordinates[network.tails], network.coordinates[network.heads]
    if not (apart := np.hypot(*(ends - starts).T) > 0).any():
        return
    starts, moves = starts[apart], (ends - starts)[apart]
    size, plane = measure(length_unit, METRES, "length unit"), np.hypot(*moves.T)
    readings = [] if re.search(r"\b4326\b", crs) else [plane, plane * METRES["ft"]]
    if not readings or np.abs(starts).max() <= 360:
        east, north = np.radians(moves).T
        on_earth = _EARTH_RADIUS * np.hypot(east * np.cos(np.radians(starts[:, 1])), north)
        # Small coordinates with no stated system may also be a sketch, in the lengths' own unit.
        readings = [on_earth, *readings, *([] if crs else [plane * size])]
    metres = network.criteria["length"].values[apart] * size
    ratios = [float(np.median(metres / np.abs(straight))) for straight in readings]
    if not any(_DETOURS[0] < ratio < _DETOURS[1] for ratio in ratios):
        warn(
            f"read in {length_unit}, the lengths do not fit the coordinates: they are {ratios[0]:,.4g} "
            "times the distances between their nodes, so the unit is probably wrong. "
            "Pass --length-unit with m, km, ft or mi."
        )
