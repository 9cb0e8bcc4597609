"""GMNS networks: ``link.csv``, with ``node.csv`` and ``config.csv`` beside it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from stvopt.io.flags import applied
from stvopt.io.notes import listed, note, warn
from stvopt.io.roads.directions import to_mirror
from stvopt.io.roads.gmns_nodes import check_lengths, with_nodes
from stvopt.io.roads.link_columns import amounts, directions, own_ids, speeds_of, stated_unit
from stvopt.io.roads.measures import METRES, METRES_A_SECOND, FlowUnit, measure, size_of
from stvopt.io.roads.peak import BPR_FACTOR, BPR_POWER, Peak, with_peak
from stvopt.io.roads.steps import in_steps
from stvopt.io.roads.units import Units, crossing_seconds, file_units
from stvopt.io.roads.volumes import link_loads
from stvopt.io.tables.arcs import topology
from stvopt.io.tables.finding import TableFile, side_file
from stvopt.io.tables.headers import key
from stvopt.io.tables.layouts import ARCS, GMNS_CONFIG, GMNS_LINKS
from stvopt.io.tables.table import Table
from stvopt.io.text import beside
from stvopt.network.attribute import Attribute
from stvopt.network.durations import MINUTE, SECONDS
from stvopt.network.instance import Instance
from stvopt.network.reshaping import with_reverse_arcs
from stvopt.runtime.arrays import Bools, Floats
from stvopt.runtime.errors import InputError, unknown_name

# Congestion or another unit of length explains a smaller factor; seconds or hours are 60 times off.
_PLAUSIBLE = 10
_ON_FOOT = {"walk", "walking", "foot", "ped", "pedestrian"}
_SLOW = _ON_FOOT | {"bike", "bicycle", "cycle"}


def is_gmns(file: TableFile) -> bool:
    """GMNS names its ends from_node_id and to_node_id. A table with times needs a further sign."""
    header = file.headers(ARCS)
    names, roles = set(map(key, header)), ARCS.match(header, file.options)
    if "value" in roles:
        return False
    if "time" not in roles:
        return "freespeed" in names or {"linkid", "tonodeid"} <= names
    in_folder = Path(file.path).name.lower() == "link.csv" and (
        "lanes" in names or beside(file.path, "node.csv", "config.csv")
    )
    has_periods = roles.keys() & {"step", "probability"}
    return bool(names & {"tonodeid", "tonode"} and ("freespeed" in names or in_folder) and not has_periods)


def read_gmns(file: TableFile, units: Units, peak: Peak | None, uses: str | None) -> Instance:
    table, config = file.table(GMNS_LINKS), _config(file)
    wanted, shared = _allowing(table, uses)
    ids, tails, heads = (
        table.ids(role, optional=role == "arc", rows=wanted) for role in ("arc", "from", "to")
    )
    times, lengths, length_unit = _seconds(table, config, units, wanted, shared)
    capacities = table.numbers("capacity", blank=np.inf, rows=wanted, infinite=True)
    capacities *= np.maximum(table.numbers("lanes", blank=1, rows=wanted), 1)
    criteria = {"length": lengths, "toll": table.numbers("toll", blank=0, rows=wanted)}
    two_way, halves = directions(table, ids, wanted)
    volumes = table.numbers("volume", blank=np.nan, rows=wanted) if peak and "volume" in table else None
    rows = table.good_rows(wanted)
    links = Instance(
        name=Path(file.path).resolve().parent.name,
        **topology(table, own_ids(table, rows, ids, tails, heads)[rows], tails[rows], heads[rows]),
        time=Attribute.constant(times[rows]),
        capacity=Attribute.constant(capacities[rows]),
        criteria={
            name: Attribute.constant(values[rows]) for name, values in criteria.items() if name in table
        },
    )
    mirrored = to_mirror(links, two_way[rows], halves[rows])
    network = with_reverse_arcs(with_nodes(links, file.path, file.options), mirrored)
    note(
        f"{file.path}: {len(rows):,} links, {two_way[rows].sum():,} of them two-way. Capacity is per lane; "
        f"it is blank, so unlimited, on {np.isinf(capacities[rows]).sum():,} links and 0 on "
        f"{(capacities[rows] == 0).sum():,}. "
        "Blank or 0 lanes count as 1, a blank toll as 0, and a blank 'directed' as one-way."
    )
    if length_unit:
        check_lengths(network, length_unit, config.get("crs", ""))
    named = file_units(table.place, {"capacity": table.unit("capacity")})
    flow = named.capacity and FlowUnit(named.capacity.seconds)
    stated = replace(named, capacity=flow, from_lengths=True, usual_step=MINUTE, hourly=True)
    instance = in_steps(network, units, stated)
    if peak is None:
        return instance
    if volumes is not None:
        volumes = np.concatenate([volumes[rows], volumes[rows][mirrored]])
    loads = link_loads(network, peak, volumes, file.options)
    return with_peak(instance, peak, loads, np.full(len(loads), BPR_FACTOR), np.full(len(loads), BPR_POWER))


def _seconds(
    table: Table, config: Mapping[str, str], units: Units, wanted: Bools, shared: Bools
) -> tuple[Floats, Floats, str | None]:
    """Each link's time and length, and the lengths' unit if a time rests on it."""
    given = _given_seconds(table, units, wanted)
    # A time or a speed on a link that faster traffic shares is that traffic's.
    slowed = shared if units.default_speed else np.zeros_like(shared)
    if shared.any() and not units.default_speed:
        warn(
            f"{table.place}: {shared.sum():,} link(s) are shared with faster traffic, and keep its speed; "
            "give your own with --default-speed, such as 1.2m/s."
        )
    untimed = wanted & np.isnan(given)
    if "time" in table and not (units.time or stated_unit(table, "time", SECONDS)):
        _check_minutes(table, given, config)
    if not (untimed | slowed).any():
        unit = units.length or config.get("length")
        return given, amounts(table, "length", METRES, unit, blank=0, rows=wanted)[0], None
    if "length" not in table:
        raise table.error(
            int((untimed | slowed).argmax()), "time", "the link needs a length; add that column."
        )
    length_unit = _unit(table, "length", units.length, config, METRES, "mile")
    speed_unit = _unit(table, "speed", units.speed, config, METRES_A_SECOND, "mph")
    lengths = amounts(table, "length", METRES, length_unit, rows=wanted)[0]
    metres = np.where(wanted, lengths, np.nan) * measure(length_unit, METRES, "length unit")
    mend = "fill it in, give --default-speed (such as 1.2m/s), or keep one use with --uses."
    speeds = speeds_of(table, speed_unit, units, untimed, mend)
    note(f"{table.place}: time is length ({length_unit}) over free_speed ({speed_unit}).")
    times = np.where(
        untimed, crossing_seconds(table.place, np.where(untimed, metres, np.nan), speeds, units), given
    )
    slow = crossing_seconds(
        table.place, np.where(slowed & ~(untimed & np.isnan(speeds)), metres, np.nan), metres * np.nan, units
    )
    return np.fmax(times, slow), lengths, length_unit


def _given_seconds(table: Table, units: Units, wanted: Bools) -> Floats:
    """The links' own times, which GMNS itself has no column for. NaN where there is none."""
    if "time" not in table:
        return np.full(len(table), np.nan)
    applied("--time-unit")
    named = stated_unit(table, "time", SECONDS)
    unit = units.time or (named if file_units(table.place, {"time": named}).time else None) or "min"
    note(f"{table.place}: time is {table.title('time')!r}, in {unit}; --time-unit changes that.")
    return amounts(table, "time", SECONDS, unit, blank=np.nan, rows=wanted)[0] * measure(
        unit, SECONDS, "time unit"
    )


def _check_minutes(table: Table, seconds: Floats, config: Mapping[str, str]) -> None:
    """Lengths and speeds show when times without a unit are not minutes."""
    lengths, speeds = (
        np.array([float(cell) if re.fullmatch(r"\d+\.?\d*", cell) else np.nan for cell in table.cells(role)])
        * (size_of(table.unit(role) or config.get(role), sizes) or sizes[usual])
        for role, sizes, usual in (("length", METRES, "mile"), ("speed", METRES_A_SECOND, "mph"))
    )
    if (known := (seconds > 0) & (lengths > 0) & (speeds > 0)).any():
        ratio = float(np.median(seconds[known] * speeds[known] / lengths[known]))
        if not 1 / _PLAUSIBLE < ratio < _PLAUSIBLE:
            fault = f"read in minutes, the times are {ratio:,.3g} times length over speed"
            warn(f"{table.place}: {fault}. If they have another unit, pass --time-unit.")


def _config(file: TableFile) -> dict[str, str]:
    if unread := beside(file.path, "link_tod.csv", "movement.csv"):
        warn(f"{unread} is not read: links keep their all-day values, and every turn is allowed.")
    if not (path := beside(file.path, "config.csv")):
        return {}
    table = side_file(path, replace(file.options, columns={})).table(GMNS_CONFIG)
    return {role: table.ids(role, optional=True)[0] for role in table.roles if len(table)}


def _unit(
    table: Table,
    role: str,
    chosen: str | None,
    config: Mapping[str, str],
    sizes: Mapping[str, float],
    usual: str,
) -> str:
    """By the flag, the column itself, the config or custom."""
    if role in table:
        applied(f"--{role}-unit")
    stated = chosen or stated_unit(table, role, sizes) or config.get(role)
    if stated and not size_of(stated, sizes):
        raise InputError(
            f"{table.place}: the network has the unknown {role} unit {stated!r}; pass --{role}-unit."
        )
    if not stated and role in table:
        warn(f"{table.place}: no config.csv states the {role} unit, so it is {usual}; see --{role}-unit.")
    return stated or usual


def _allowing(table: Table, uses: str | None) -> tuple[Bools, Bools]:
    """The links for this use and, if it is a slow one, those of them that faster traffic shares."""
    allowed = [
        set(re.findall(r"[^\s,;|]+", cell.lower())) or {"all"} for cell in table.ids("uses", optional=True)
    ]
    known, nowhere = sorted(set().union(*allowed) - {"all"}), np.zeros(len(table), dtype=np.bool_)
    if uses is None:
        if len(known) > 1 or (known and {"all"} in allowed):
            note(f"{table.place}: links for every use are read together ({listed(known)}); --uses picks one.")
        return ~nowhere, nowhere
    use = uses.lower()
    wanted = np.array([bool({use, "all"} & names) for names in allowed], dtype=np.bool_)
    if not wanted.any():
        raise unknown_name("use", uses, known, table.place)
    note(f"{table.place}: {(~wanted).sum():,} links do not allow {uses!r} and are left out.")
    if use not in _SLOW:
        return wanted, nowhere
    no_faster = _ON_FOOT if use in _ON_FOOT else _SLOW
    return wanted, wanted & np.array([not names <= no_faster for names in allowed], dtype=np.bool_)
