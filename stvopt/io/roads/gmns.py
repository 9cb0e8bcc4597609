"""GMNS networks: ``link.csv``, with ``node.csv`` and ``config.csv`` beside it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from stvopt.io.notes import listed, note, warn
from stvopt.io.roads.peak import BPR_FACTOR, BPR_POWER, Peak, with_peak
from stvopt.io.roads.units import METRES, METRES_A_SECOND, Units, crossing_seconds, in_steps, measure
from stvopt.io.roads.volumes import link_loads
from stvopt.io.tables.arcs import refuse_duplicate_ids, topology
from stvopt.io.tables.finding import TableFile, side_file
from stvopt.io.tables.headers import key
from stvopt.io.tables.layouts import ARCS, GMNS_CONFIG, GMNS_LINKS, GMNS_NODES
from stvopt.io.tables.nodes import with_node_table
from stvopt.io.tables.options import TableOptions
from stvopt.io.tables.table import Table
from stvopt.io.text import PathLike, beside
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.network.reshaping import with_reverse_arcs
from stvopt.runtime.arrays import Bools, Floats
from stvopt.runtime.errors import InputError, unknown_name

_EARTH_RADIUS = 6_371_000


def is_gmns(file: TableFile) -> bool:
    """GMNS names its ends from_node_id and to_node_id, and has lengths and speeds in place of times."""
    header = file.headers(ARCS)
    names = set(map(key, header))
    has_own_names = "freespeed" in names or {"linkid", "tonodeid"} <= names
    return has_own_names and not ARCS.match(header, file.options).keys() & {"time", "value"}


def read_gmns(file: TableFile, units: Units, peak: Peak | None, uses: str | None) -> Instance:
    table, config = file.table(GMNS_LINKS), _config(file)
    length_unit = _unit(file, units.length, config.get("length"), "length", METRES, "mile")
    speed_unit = _unit(file, units.speed, config.get("speed"), "speed", METRES_A_SECOND, "mph")
    wanted = _allowing(table, uses)
    ids, tails, heads = (
        table.ids(role, optional=role == "arc", rows=wanted) for role in ("arc", "from", "to")
    )
    lengths, speeds = table.numbers("length", rows=wanted), _speeds(table, wanted, units, speed_unit)
    capacities = table.numbers("capacity", blank=np.inf, rows=wanted, infinite=True)
    capacities *= np.maximum(table.numbers("lanes", blank=1, rows=wanted), 1)
    criteria = {"length": lengths} | (
        {"toll": table.numbers("toll", blank=0, rows=wanted)} if "toll" in table else {}
    )
    directed = table.flags("directed", blank=True, rows=wanted)
    volumes = table.numbers("volume", blank=np.nan, rows=wanted) if peak and "volume" in table else None
    rows = table.good_rows(wanted)
    refuse_duplicate_ids(table, rows, ids)
    network = Instance(
        name=Path(file.path).resolve().parent.name,
        **topology(table, ids[rows], tails[rows], heads[rows]),
        time=Attribute.constant(crossing_seconds(lengths[rows], length_unit, speeds[rows], speed_unit)),
        capacity=Attribute.constant(capacities[rows]),
        criteria={name: Attribute.constant(values[rows]) for name, values in criteria.items()},
    )
    network = with_reverse_arcs(_with_nodes(network, file.path, file.options), ~directed[rows])
    unlimited, shut = np.isinf(capacities[rows]).sum(), (capacities[rows] == 0).sum()
    note(
        f"{file.path}: {len(rows):,} links, {(~directed[rows]).sum():,} of them two-way. Time is length "
        f"({length_unit}) over free_speed ({speed_unit}). Capacity is per lane and hour; it is blank, so "
        f"unlimited, on {unlimited:,} links and 0 on {shut:,}. "
        "Blank or 0 lanes count as 1, a blank toll as 0, and a blank 'directed' as one-way."
    )
    if re.search(r"\b4326\b", config.get("crs", "")):
        _check_lengths(network, length_unit)
    instance = in_steps(network, replace(units, time=None, step=units.step or "1min"), "s", hourly=True)
    if peak is None:
        return instance
    if volumes is not None:
        volumes = np.concatenate(
            [volumes[rows], volumes[rows][~directed[rows] & (tails[rows] != heads[rows])]]
        )
    loads = link_loads(network, peak, volumes, file.options)
    return with_peak(instance, peak, loads, np.full(len(loads), BPR_FACTOR), np.full(len(loads), BPR_POWER))


def _config(file: TableFile) -> dict[str, str]:
    if unread := beside(file.path, "link_tod.csv", "movement.csv"):
        warn(f"{unread} is not read: links keep their all-day values, and every turn is allowed.")
    if not (path := beside(file.path, "config.csv")):
        return {}
    table = side_file(path, replace(file.options, columns={})).table(GMNS_CONFIG)
    return {role: table.ids(role, optional=True)[0] for role in table.roles if len(table)}


def _unit(
    file: TableFile, chosen: str | None, stated: str | None, kind: str, sizes: dict[str, float], usual: str
) -> str:
    if chosen:
        return chosen
    if not stated:
        warn(f"{file.path}: no config.csv states the {kind} unit, so it is {usual}; see --{kind}-unit.")
    elif stated.lower() not in sizes:
        raise InputError(
            f"{file.path}: config.csv gives the unknown {kind} unit {stated!r}; pass --{kind}-unit."
        )
    return stated or usual


def _allowing(table: Table, uses: str | None) -> Bools:
    allowed = [set(re.findall(r"[^\s,;|]+", cell.lower())) or {"all"} for cell in table.cells("uses")]
    known = sorted(set().union(*allowed) - {"all"})
    if uses is None:
        if len(known) > 1 or (known and {"all"} in allowed):
            note(f"{table.place}: links for every use are read together ({listed(known)}); --uses picks one.")
        return np.ones(len(table), dtype=np.bool_)
    wanted = np.array([bool({uses.lower(), "all"} & names) for names in allowed], dtype=np.bool_)
    if not wanted.any():
        raise unknown_name("use", uses, known, table.place)
    note(f"{table.place}: {(~wanted).sum():,} links do not allow {uses!r} and are left out.")
    return wanted


def _speeds(table: Table, wanted: Bools, units: Units, speed_unit: str) -> Floats:
    speeds = table.numbers("speed", blank=0, rows=wanted)
    lacking = np.flatnonzero(wanted & (speeds == 0))
    if units.default_speed is None:
        for row in lacking.tolist():
            mend = "fill it in, give --default-speed (such as 1.2m/s), or keep one use with --uses."
            table.reject(row, "speed", f"it is blank or 0; {mend}")
    elif len(lacking):
        note(f"{table.place}: {len(lacking):,} links have no free_speed and take {units.default_speed}.")
        speeds[lacking] = measure(units.default_speed, METRES_A_SECOND, "speed") / measure(
            speed_unit, METRES_A_SECOND, "speed"
        )
    return speeds


def _with_nodes(network: Instance, links: PathLike, options: TableOptions) -> Instance:
    if not (path := beside(links, "node.csv")):
        warn(f"{links}: there is no node.csv beside it, so there are no coordinates or zones.")
        return network
    table = side_file(path, options).table(GMNS_NODES)
    if unlisted := sorted(set(network.nodes) - set(table.ids("node"))):
        warn(f"{path} lacks nodes that links use: {listed(map(repr, unlisted))}.")
    through = np.array(["centroid" not in cell.lower() for cell in table.cells("type")], dtype=np.bool_)
    return with_node_table(network, table, adds=True, through=through)


def _check_lengths(network: Instance, length_unit: str) -> None:
    """Longitudes and latitudes show when a config names the wrong unit."""
    (x, y), (to_x, to_y) = (
        np.radians(network.coordinates[ends]).T for ends in (network.tails, network.heads)
    )
    straight = _EARTH_RADIUS * np.hypot((to_x - x) * np.cos(y), to_y - y)
    if (apart := straight > 0).any():
        metres = network.criteria["length"].values[apart] * measure(length_unit, METRES, "length unit")
        if not 0.7 < (ratio := float(np.median(metres / straight[apart]))) < 2.5:
            warn(
                f"read in {length_unit}, lengths are {ratio:,.4g} times the distances between their nodes; "
                "the unit is probably wrong. Pass --length-unit with m, km, ft or mi."
            )
