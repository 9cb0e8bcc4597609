"""The attributes of a graph's edges, matched to roles as a table's columns are."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stvopt.io.flags import applied
from stvopt.io.notes import listed, note, warn
from stvopt.io.roads.measures import METRES, METRES_A_SECOND, may_be_rate, size_of
from stvopt.io.roads.units import FileUnits, Units, crossing_seconds, file_units
from stvopt.io.tables.headers import is_ignored, key, unit
from stvopt.io.tables.layouts import GRAPH_EDGES
from stvopt.io.tables.options import TableOptions
from stvopt.io.tables.table import TRUTHS
from stvopt.network.fields import as_number, shown
from stvopt.runtime.arrays import Bools, Floats
from stvopt.runtime.errors import InputError, unknown_name

_NO_CRITERIA = {
    "id", "key", "osmid", "oneway", "reversed", "lanes", "maxspeed", "speed_kph", "bearing", "width", "ref",
}  # fmt: skip


def _truth(value: object) -> bool | None:
    return TRUTHS.get(str(value).strip().lower().removesuffix(".0"))


def as_truth(value: object, place: str) -> bool:
    if (truth := _truth(value)) is None:
        raise InputError(f"{place} is {shown(value)}; give true or false.")
    return truth


def _is_amount(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf


class Edges:
    """``criteria`` of None stands for every attribute without a role that is an amount on all edges."""

    def __init__(
        self,
        ids: list[str],
        records: Sequence[Mapping[Any, Any]],
        options: TableOptions,
        criteria: Sequence[str] | None,
        place: str,
    ) -> None:
        self._ids, self._records, self._criteria, self._in_file = ids, records, criteria, bool(place)
        self._place = place or "the graph"
        names = list(dict.fromkeys(name for data in records for name in data))
        chosen = {role: name for role, name in options.columns.items() if role in GRAPH_EDGES.roles}
        # The usual names win over other spellings, and a named criterion plays no role unless it is chosen.
        usual = {"time": "travel_time", **{role: role for role in GRAPH_EDGES.roles if role in names}}
        free = [
            name
            for name in names
            if name in chosen.values() or name not in (criteria or ()) or name == "length"
        ]
        exact = {
            role: name
            for role, name in usual.items()
            if name in free and name not in chosen.values() and not is_ignored(name, options)
        }
        found = GRAPH_EDGES.settle(
            self._place, list(map(str, free)), replace(options, columns=exact | chosen)
        )
        self._roles = {role: free[at] for role, at in found.items()}
        for role, name in chosen.items():
            if role not in self._roles or key(str(self._roles[role])) != key(str(name)):
                raise unknown_name("edge attribute", name, map(str, names))
        for name in criteria or ():
            if name not in names:
                raise unknown_name("edge attribute", name, map(str, names))
        self._names = [name for name in names if not is_ignored(str(name), options)]
        if "rate" in self._roles and "rate" not in chosen and not self._has_rates():
            del self._roles["rate"]

    def _has_rates(self) -> bool:
        rate, capacity = self._roles["rate"], self._roles.get("capacity")
        return may_be_rate(unit(str(rate))) and not any(
            rate in data and capacity in data for data in self._records
        )

    def arcs(self, units: Units) -> tuple[list[dict[str, Any]], FileUnits]:
        """Each edge as an arc of a document, but for its ends; and the units of their numbers."""
        has_speeds = "length" in self._roles and (self._speed_size(units) or units.default_speed)
        time = self._roles.get("time", "weight" if "weight" in self._names and not has_speeds else None)
        if time is None and not has_speeds:
            raise InputError(
                f"the edges have no time, travel_time or weight, only: "
                f"{listed(self._names) or 'nothing'}. "
                f"Name one with {self._advice('--column time=NAME', 'time=')}, or get them from lengths with "
                + self._advice("--default-speed 1.2m/s.", 'units=stvopt.Units(default_speed="1.2m/s").')
            )
        times = self._seconds(units).tolist() if time is None else self._column(time)
        limits = {role: self._roles[role] for role in ("capacity", "rate") if role in self._roles}
        taken = {time, *limits.values()}
        criteria = self._numeric(taken) if self._criteria is None else self._criteria
        taken |= {*criteria, "id", *(self._roles.get(role) for role in ("length", "speed") if time is None)}
        unused = [name for name in self._names if name not in taken]
        if unused or time != "time":
            rest = f"; unused edge attributes: {listed(unused)}" if unused else ""
            note(f"{self._place}: time comes from {time or 'length and speed'}{rest}.")
        arcs = [
            {"id": arc, "time": steps, "criteria": {name: data[name] for name in criteria if name in data}}
            | {role: data[name] for role, name in limits.items() if name in data}
            for arc, steps, data in zip(self._ids, times, self._records, strict=True)
        ]
        named: dict[str, str | None] = {role: unit(str(name)) for role, name in limits.items()}
        # OSMnx's travel_time is in seconds.
        named["time"] = "s" if time == "travel_time" and not units.time else unit(str(time))
        return arcs, replace(file_units(self._place, named), from_lengths=time is None)

    def directions(self) -> tuple[str | None, Bools, Bools]:
        """The attribute that states directions, if any, and the edges that it calls two-way and one-way."""
        role = "directed" if "directed" in self._roles else "twoway"
        truths = [_truth(data.get(self._roles.get(role))) for data in self._records]
        yes, no = (np.array([truth is value for truth in truths], dtype=np.bool_) for value in (True, False))
        return (self._roles.get(role), no, yes) if role == "directed" else (self._roles.get(role), yes, no)

    def _advice(self, flag: str, argument: str) -> str:
        return flag if self._in_file else argument

    def _column(self, name: str) -> list[Any]:
        for arc, data in zip(self._ids, self._records, strict=True):
            if name not in data:
                mend = (
                    f"add it, or name another attribute with {self._advice('--column time=NAME', 'time=')}."
                )
                raise InputError(f"edge {arc!r} has no {name!r}; {mend}")
        return [data[name] for data in self._records]

    def _speed_size(self, units: Units) -> float | None:
        if "speed" not in self._roles:
            return None
        return size_of(units.speed or unit(str(self._roles["speed"])), METRES_A_SECOND)

    def _seconds(self, units: Units) -> Floats:
        length, speed, size = self._roles["length"], self._roles.get("speed"), self._speed_size(units)
        applied("--length-unit", *(["--speed-unit"] if size else []))
        if not (metres := size_of(named := units.length or unit(str(length)) or "m", METRES)):
            mend = self._advice("--length-unit", "units=stvopt.Units(length=...)")
            raise InputError(f"{length!r} has the unknown length unit {named!r}; give one with {mend}.")
        lengths, speeds = np.empty(len(self._ids)), np.full(len(self._ids), np.nan)
        for at, (arc, data, value) in enumerate(
            zip(self._ids, self._records, self._column(length), strict=True)
        ):
            lengths[at] = as_number(value, f"edge {arc!r}: {length}") * metres
            if size and (speed in data or units.default_speed is None):
                if not (own := as_number(data.get(speed), f"edge {arc!r}: {speed}")) > 0:
                    raise InputError(f"edge {arc!r}: {speed} is {own:g}; give a positive number.")
                speeds[at] = own * size
        if speed is not None and not size:
            warn(f"{self._place}: {speed!r} has no unit, so times ignore it; see --speed-unit.")
        return crossing_seconds(self._place, lengths, speeds, units)

    def _numeric(self, taken: set[Any]) -> list[str]:
        return [
            name
            for name in self._names
            if name not in {*taken, *_NO_CRITERIA, "time", "capacity"}
            and all(_is_amount(data.get(name)) for data in self._records)
        ]
