"""An arc's attribute as a user gives it, checked and laid out in columns."""

import contextlib
from array import array
from collections.abc import Mapping, Sequence
from itertools import chain, repeat
from typing import Any, NamedTuple, Protocol

import numpy as np

from stvopt.network.attribute import Attribute, Period
from stvopt.network.distributions import from_scipy
from stvopt.network.fields import LARGEST_WHOLE, as_list, as_number, as_record, as_whole, shown
from stvopt.runtime.arrays import offsets
from stvopt.runtime.errors import InputError


class ScipyDistribution(Protocol):
    def cdf(self, x: float, /) -> Any: ...


Distribution = float | Mapping[Any, float] | ScipyDistribution
AttributeLike = Distribution | Sequence[tuple[int, Distribution] | Period | Mapping[str, Any]]
_PLAIN = {int, float}
_ABSENT: dict[str, Any] = {"start": None, "values": None, "probs": [1.0]}


class Periods(NamedTuple):
    """Each period's start and number of outcomes, then all their values and probabilities."""

    starts: Sequence[int]
    sizes: Sequence[int]
    values: Sequence[float]
    probs: Sequence[float]


def attribute_of(arcs: Sequence[Periods]) -> Attribute:
    def column(field: int, dtype: type) -> Any:
        return np.fromiter(chain.from_iterable(arc[field] for arc in arcs), dtype=dtype)

    arc_ptr, period_ptr = offsets([len(arc.starts) for arc in arcs]), offsets(column(1, np.int64))
    return Attribute(arc_ptr, column(0, np.int64), period_ptr, column(2, np.float64), column(3, np.float64))


def read_periods(attribute: object, place: str) -> Periods:
    if isinstance(attribute, Periods):
        return attribute
    periods = attribute if isinstance(attribute, list | tuple) else [(0, attribute)]
    if not periods:
        raise InputError(f"{place} has no periods; give a number, or a period that starts at step 0.")
    if len(periods) > 1 and (whole := _faultless(periods)):
        return whole
    starts, values, probs = zip(*(_period(period, place) for period in periods), strict=True)
    return Periods(starts, [*map(len, values)], [*chain(*values)], [*chain(*probs)])


def compacted(attribute: object) -> object:
    """A file's list of periods in little memory, or as it is if it has a fault to be named."""
    return (type(attribute) is list and len(attribute) > 1 and _faultless(attribute)) or attribute


def _faultless(periods: Sequence[Any]) -> Periods | None:
    """A file's periods, checked a column at a time for speed. None leaves `_period` to name the fault."""

    def column(key: str) -> list[Any]:
        return [*map(dict.get, periods, repeat(key), repeat(_ABSENT[key]))]

    with contextlib.suppress(TypeError, OverflowError):
        starts, values, probs = map(column, _ABSENT)
        keys = 2 * len(periods) + sum(map(dict.__contains__, periods, repeat("probs")))
        sizes, numbers = [*map(list.__len__, values)], [*chain(*values, *probs)]
        if (
            sum(map(len, periods)) == keys
            and set(map(type, starts)) == {int}
            and 0 <= min(starts) <= max(starts) <= LARGEST_WHOLE
            and 0 not in sizes
            and sizes == [*map(list.__len__, probs)]
            and _PLAIN.issuperset(map(type, numbers))
        ):
            floats, half = array("d", numbers), len(numbers) // 2
            return Periods(starts, sizes, floats[:half], floats[half:])
    return None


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
        if hasattr(drawn, "cdf"):
            try:
                drawn = from_scipy(drawn)
            except InputError as error:
                raise InputError(f"{place} at step {start}: {error}") from None
        values, probs = (list(drawn), list(drawn.values())) if isinstance(drawn, Mapping) else ([drawn], None)
    else:
        raise InputError(f"{place}: {shown(period)} is no period; give its start, values and probs.")
    if type(start) is not int or not 0 <= start <= LARGEST_WHOLE:
        start = as_whole(start, f"{place}: a period's start")
    values = _numbers(values, place, start, "values")
    probs = (
        [1.0]
        if probs is None and len(values) == 1
        else _numbers([] if probs is None else probs, place, start, "probs")
    )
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
