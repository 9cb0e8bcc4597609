"""Builds an instance arc by arc."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from stvopt.network.arrays import offsets
from stvopt.network.attribute import Attribute, Period
from stvopt.network.fields import LARGEST_WHOLE, as_id, as_list, as_number, as_record, as_whole, shown
from stvopt.network.instance import Instance, Supply, Waiting
from stvopt.runtime.errors import InputError, InputWarning

Distribution = float | Mapping[Any, float]
AttributeLike = Distribution | Sequence[tuple[int, Distribution] | Period | Mapping[str, Any]]
_Periods = list[tuple[int, Sequence[float], Sequence[float]]]
_PLAIN = {int, float}


class Builder:
    """Collects arcs, supply and sinks; each ``add_`` method returns the builder, so calls chain.

    An attribute is a number, a ``{value: probability}`` mapping, or a list of periods. A period is
    ``(start, number or mapping)`` or, as in a file, ``{"start": ..., "values": ..., "probs": ...}``.
    """

    def __init__(self, name: str = "") -> None:
        self._name = name
        self._nodes: dict[str, int] = {}
        self._described: dict[int, tuple[float, float, bool]] = {}
        self._arcs: dict[str, tuple[int, int]] = {}
        self._time: list[_Periods] = []
        self._capacity: list[_Periods] = []
        self._criteria: dict[str, dict[int, _Periods]] = {}
        self._supply: list[Supply] = []
        self._sinks: list[str] = []

    def add_node(
        self, id: str | int, *, x: float | None = None, y: float | None = None, through: bool = True
    ) -> Self:
        """Place a node or close it to through traffic. Other nodes need no call: arcs create them."""
        name = as_id(id, "a node's id")
        if not isinstance(through, bool | np.bool_):
            raise InputError(f"node {name!r}: through is {shown(through)}; give true or false.")
        place = [math.nan if at is None else as_number(at, f"node {name!r}: a coordinate") for at in (x, y)]
        if (x, y) != (None, None) and not all(map(math.isfinite, place)):
            raise InputError(f"node {name!r} is at ({x}, {y}); give two finite coordinates, or none.")
        if self._node(name) in self._described:
            raise InputError(f"duplicate node id {name!r}; list each node once.")
        self._described[self._node(name)] = (place[0], place[1], bool(through))
        return self

    def add_arc(
        self,
        tail: str | int,
        head: str | int,
        time: AttributeLike,
        capacity: AttributeLike | None = None,
        *,
        criteria: Mapping[str, AttributeLike] | None = None,
        id: str | int | None = None,
    ) -> Self:
        """Add an arc. No capacity means unlimited. The id defaults to ``tail-head``, numbered if taken."""
        where = f"arc number {len(self._arcs) + 1}" if id is None else f"arc {shown(id)}"
        ends = as_id(tail, f"{where}: from"), as_id(head, f"{where}: to")
        name = self._free_id("-".join(ends)) if id is None else as_id(id, "an arc's id")
        if name in self._arcs:
            raise InputError(f"duplicate arc id {name!r}; give each arc an id of its own.")
        if not isinstance(criteria, Mapping | None):
            raise InputError(f'arc {name!r}: criteria is {shown(criteria)}; give names, as in {{"cost": 3}}.')
        times = _periods(time, f"arc {name!r}, time")
        capacities = _periods(math.inf if capacity is None else capacity, f"arc {name!r}, capacity")
        others = {
            as_id(key, f"arc {name!r}: a criterion's name"): _periods(value, f"arc {name!r}, {key}")
            for key, value in (criteria or {}).items()
        }
        for key, periods in others.items():
            self._criteria.setdefault(key, {})[len(self._arcs)] = periods
        self._time.append(times)
        self._capacity.append(capacities)
        self._arcs[name] = (self._node(ends[0]), self._node(ends[1]))
        return self

    def add_supply(self, node: str | int, units: int, *, step: int = 0) -> Self:
        self._supply.append(Supply(as_id(node, "supply: a node"), step, units))
        return self

    def add_sink(self, node: str | int) -> Self:
        self._sinks.append(as_id(node, "sinks: a node"))
        return self

    def build(
        self, *, deadline: int | None = None, waiting: Waiting = "none", horizon: int | None = None
    ) -> Instance:
        coordinates = np.full((len(self._nodes), 2), np.nan)
        through = np.ones(len(self._nodes), dtype=np.bool_)
        for node, (x, y, crossable) in self._described.items():
            coordinates[node], through[node] = (x, y), crossable
        ends = np.array(list(self._arcs.values()), dtype=np.int64).reshape(-1, 2)
        return Instance(
            name=self._name,
            nodes=tuple(self._nodes),
            arcs=tuple(self._arcs),
            tails=ends[:, 0],
            heads=ends[:, 1],
            time=_table(self._time),
            capacity=_table(self._capacity),
            criteria={name: self._criterion(name) for name in self._criteria},
            through=through,
            coordinates=coordinates,
            supply=tuple(self._supply),
            sinks=tuple(self._sinks),
            deadline=deadline,
            waiting=waiting,
            horizon=0 if horizon is None else as_whole(horizon, "the horizon", least=1),
        )

    def _node(self, name: str) -> int:
        return self._nodes.setdefault(name, len(self._nodes))

    def _free_id(self, stem: str) -> str:
        name, copies = stem, 1
        while name in self._arcs:
            copies += 1
            name = f"{stem}#{copies}"
        return name

    def _criterion(self, name: str) -> Attribute:
        given = self._criteria[name]
        if lacking := [arc for index, arc in enumerate(self._arcs) if index not in given]:
            message = (
                f"{name!r} is missing on {len(lacking)} arc(s), first {lacking[0]!r}; it counts as 0 there."
            )
            warnings.warn(message, InputWarning, stacklevel=4)
        return _table([given.get(arc, [(0, [0], [1])]) for arc in range(len(self._arcs))])


def _table(arcs: list[_Periods]) -> Attribute:
    periods = [period for arc in arcs for period in arc]
    return Attribute(
        offsets([len(arc) for arc in arcs]),
        np.array([period[0] for period in periods], dtype=np.int64),
        offsets([len(period[1]) for period in periods]),
        np.array([value for period in periods for value in period[1]], dtype=np.float64),
        np.array([prob for period in periods for prob in period[2]], dtype=np.float64),
    )


def _periods(attribute: object, place: str) -> _Periods:
    if not isinstance(attribute, list | tuple):
        return [_period((0, attribute), place)]
    if not attribute:
        raise InputError(f"{place} has no periods; give a number, or a period that starts at step 0.")
    return [_period(period, place) for period in attribute]


def _period(period: object, place: str) -> tuple[int, Sequence[float], Sequence[float]]:
    values: Any
    probs: Any
    if isinstance(period, dict | Mapping):
        if not ("start" in period and "values" in period and len(period) == 2 + ("probs" in period)):
            as_record(period, f"{place} at step {period.get('start', '?')}", ("start", "values"), ("probs",))
        start, values, probs = period["start"], period["values"], period.get("probs")
    elif isinstance(period, Period):
        start, values, probs = period
    elif isinstance(period, list | tuple) and len(period) == 2:
        start, drawn = period
        values, probs = (list(drawn), list(drawn.values())) if isinstance(drawn, Mapping) else ([drawn], None)
    else:
        raise InputError(f"{place}: {shown(period)} is no period; give its start, values and probs.")
    if type(start) is not int or not 0 <= start <= LARGEST_WHOLE:
        start = as_whole(start, f"{place}: a period's start")
    values = _numbers(values, place, start, "values")
    probs = [1.0] if probs is None and len(values) == 1 else _numbers(probs or [], place, start, "probs")
    if not values or len(values) != len(probs):
        raise InputError(
            f"{place} at step {start}: {len(values)} values and {len(probs)} probs; "
            "give at least one value, and a probability for each."
        )
    return start, values, probs


def _numbers(items: Any, place: str, start: int, key: str) -> list[float]:
    if type(items) is list and _PLAIN.issuperset(map(type, items)):
        try:
            return list(map(float, items))
        except OverflowError:
            pass
    where = f"{place} at step {start}"
    items = as_list(items.tolist() if isinstance(items, np.ndarray) else items, f"{where}: {key}")
    return [as_number(item, f"{where}: one of the {key}") for item in items]
