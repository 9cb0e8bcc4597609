"""How loaded each link is at the top of a peak."""

from collections import defaultdict, deque
from pathlib import Path

import numpy as np

from stvopt.io.notes import listed, note, warn
from stvopt.io.roads.peak import Peak
from stvopt.io.roads.tntp_text import simple_table
from stvopt.io.tables.finding import side_file
from stvopt.io.tables.layouts import VOLUMES
from stvopt.io.tables.options import TableOptions
from stvopt.io.text import PathLike
from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError


def link_loads(network: Instance, peak: Peak, own: PathLike | Floats | None, options: TableOptions) -> Floats:
    """Volume over capacity, in the file's units. ``own`` is the network's flow file or its volumes."""
    source = own if peak.volumes is None else peak.volumes
    if peak.load is not None or source is None:
        if peak.load is None:
            warn("there are no link volumes, so each link peaks at capacity; see --volumes and --peak-load.")
        return np.full(len(network.arcs), 1.0 if peak.load is None else float(peak.load))
    volumes = source if isinstance(source, np.ndarray) else _read_volumes(source, network, options)
    if np.isnan(volumes).any():
        names = [repr(network.arcs[arc]) for arc in np.flatnonzero(np.isnan(volumes))]
        warn(f"{len(names):,} link(s) have no volume and keep their free-flow time: {listed(names)}.")
    capacities = network.stated_attributes["capacity"].values
    usable = (capacities > 0) & ~np.isnan(volumes)
    loads: Floats = np.divide(volumes, capacities, out=np.zeros(len(volumes)), where=usable)
    note(f"Volume over capacity has a median of {np.median(loads):.2f} and reaches {loads.max():.2f}.")
    return loads


def _read_volumes(path: PathLike, network: Instance, options: TableOptions) -> Floats:
    if Path(path).suffix.lower() == ".tntp":
        table = simple_table(path, VOLUMES, ("from", "to", "volume"), options)
    else:
        table = side_file(path, options).table(VOLUMES)
    # Parallel links take their volumes in the order of the two files.
    waiting: defaultdict[object, deque[int]] = defaultdict(deque)
    for arc, (tail, head) in enumerate(zip(network.tails.tolist(), network.heads.tolist(), strict=True)):
        waiting[network.arcs[arc] if "arc" in table else (network.nodes[tail], network.nodes[head])].append(
            arc
        )
    names = list(table.ids("arc") if "arc" in table else zip(table.ids("from"), table.ids("to"), strict=True))
    given = table.numbers("volume")
    volumes, strange = np.full(len(network.arcs), np.nan), []
    for row in table.good_rows():
        if waiting[names[row]]:
            volumes[waiting[names[row]].popleft()] = given[row]
        else:
            strange.append(table.lines[row])
    if np.isnan(volumes).all():
        raise InputError(f"{path}: no row names a link of the network; is this the right file?")
    if strange:
        warn(f"{path}: {len(strange):,} row(s) match no open link, on line {listed(strange)}.")
    note(f"Link volumes come from {path}.")
    return volumes
