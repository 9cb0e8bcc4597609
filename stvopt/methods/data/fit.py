"""Travel-time distributions by time of day, from observed traversals."""

import math
from bisect import bisect_left
from typing import Any

import numpy as np

from stvopt.io.flags import accounting
from stvopt.io.json_files import collector_paused
from stvopt.io.notes import listed, note, warn
from stvopt.io.roads.measures import seconds
from stvopt.io.roads.steps import with_whole_times
from stvopt.io.roads.units import Units
from stvopt.io.tables.observations import Observed, observation_table, read_times, time_of_day
from stvopt.io.tables.observed_arcs import observed_arcs
from stvopt.io.tables.options import TableOptions
from stvopt.network.attribute import Attribute
from stvopt.network.distributions import from_samples
from stvopt.network.durations import DAY, HOUR, MINUTE
from stvopt.network.fields import as_whole
from stvopt.network.instance import Instance
from stvopt.network.reshaping import from_outcomes
from stvopt.results.fit_result import FitResult, FittedPeriod
from stvopt.runtime.arrays import Floats, Ints, grouped
from stvopt.runtime.errors import InputError
from stvopt.runtime.limits import check_cells

_PERIOD_STEPS = 60
_NOISE = 1e-9


@collector_paused()
def fit(
    observations: Observed,
    network: Instance | None = None,
    *,
    period: int | str | None = None,
    start: str | None = None,
    min_count: int = 5,
    points: int = 10,
    units: Units | None = None,
    table: TableOptions | None = None,
) -> FitResult:
    """Give each arc the distribution of its observed durations in each period of the day.

    Parameters
    ----------
    observations
        A table's path, a DataFrame or dicts, with ``entry``, ``duration`` or ``exit``, and ``from`` and
        ``to``.
    network
        An instance whose steps must be as long. With it, ``arc`` can replace the two ends, and everything but
        the observed arcs' times is kept.
    period
        A number of steps or a duration such as ``"15min"``: by default an hour, or 60 steps where no unit is
        known.
    start
        The clock time of step 0, by default midnight.
    min_count
        A period with fewer observations takes in the periods on both sides, one ring at a time, until it has
        that many or all.
    points
        A distribution has at most this many values, and its observations' mean: see `from_samples`.
    units
        The unit of the times, the length of a step, and how times are rounded.
    table
        How to read a table that cannot say so itself.

    Returns
    -------
    FitResult
        The fitted ``instance``, and what each of its periods rests on.

    Examples
    --------
    >>> trips = [{"from": "A", "to": "B", "entry": 0, "duration": steps} for steps in (2, 4)]
    >>> stvopt.fit(trips, min_count=2).instance.time.values.tolist()
    [2.0, 4.0]
    """
    units, min_count = units or Units(), as_whole(min_count, "min_count", least=1)
    if units != Units(step=units.step, time=units.time, round_times=units.round_times):
        raise InputError(
            "observations have no lengths, speeds or capacities; give only step, time and round_times."
        )
    with accounting("the observations", table, Units(time=units.time)):
        source = observation_table(observations, table or TableOptions())
        times = read_times(source, units.time)
        network, rows, arcs = observed_arcs(source, network)
    entries, step = times.entries[rows], 1.0
    if times.in_seconds:
        step = seconds(units.step) if units.step else network.step_seconds or MINUTE
        if network.step_seconds not in (None, step):
            raise InputError(f"the network's steps are {network.step_seconds:g} s long; fit with that step.")
        entries = (entries - _start(start)) % DAY
    elif units.step or start or (isinstance(period, str) and not period.isdecimal()):
        raise InputError(
            f"{source.place}: the times have no unit, so they count steps; give one, as in --time-unit s."
        )
    length = _period_steps(period, step if times.in_seconds else None)
    slots = np.floor(entries / step / length + _NOISE).astype(np.int64)
    check_cells(len(network.arcs), count := int(slots.max()) + 1)
    pointers, members = grouped(arcs * count + slots, len(network.arcs) * count)
    time, fits = _fitted(network, pointers, times.durations[rows][members] / step, length, min_count, points)
    fitted = network.replace(
        time=time,
        horizon=max(count * length, network.horizon),
        step_seconds=step if times.in_seconds else network.step_seconds,
    )
    result = FitResult(
        instance=with_whole_times(fitted, units.round_times),
        periods=tuple(fits),
        unobserved=tuple(np.array(network.arcs, dtype=object)[np.diff(pointers[::count]) == 0]),
        step_seconds=step if times.in_seconds else None,
        period_steps=length,
        min_count=min_count,
    )
    _state_rule(result, start)
    return result


def _fitted(
    network: Instance, pointers: Ints, durations: Floats, length: int, min_count: int, points: int
) -> tuple[Attribute, list[FittedPeriod]]:
    """``pointers`` cuts the durations by arc, and within an arc by period."""
    count = (len(pointers) - 1) // len(network.arcs)
    fits: list[FittedPeriod] = []
    outcomes: list[tuple[int, int, float, float]] = []
    for arc, name in enumerate(network.arcs):
        cuts = pointers[arc * count : (arc + 1) * count + 1].tolist()
        if cuts[0] == cuts[-1]:
            kept = network.time.periods(arc)
            outcomes += [
                (arc, at, *pair) for at, values, probs in kept for pair in zip(values, probs, strict=True)
            ]
            continue
        previous, mean = None, math.nan
        for slot in range(count):
            first, end = _window(cuts, slot, min_count)
            if (first, end) != previous:
                drawn = from_samples(durations[first:end], points=points)
                outcomes += [(arc, slot * length, value, prob) for value, prob in drawn.items()]
                previous, mean = (first, end), float(durations[first:end].mean())
            own, used = cuts[slot + 1] - cuts[slot], end - first
            rule: Any = "own" if own >= min_count else "pooled" if used >= min_count else "scarce"
            fits.append(FittedPeriod(name, slot * length, own, used, rule, mean))
    return from_outcomes(len(network.arcs), *map(np.array, zip(*outcomes, strict=True))), fits


def _window(cuts: list[int], slot: int, min_count: int) -> tuple[int, int]:
    """The observations of the fewest rings of periods around ``slot`` that hold enough, or else of all."""

    def within(rings: int) -> tuple[int, int]:
        return cuts[max(slot - rings, 0)], cuts[min(slot + rings + 1, len(cuts) - 1)]

    return within(
        bisect_left(range(len(cuts)), min_count, key=lambda rings: within(rings)[1] - within(rings)[0])
    )


def _start(start: str | None) -> float:
    try:
        return 0.0 if start is None else time_of_day(str(start))
    except ValueError:
        raise InputError(f"the start is {start!r}; give a clock time, such as 07:00.") from None


def _period_steps(period: int | str | None, step: float | None) -> int:
    if period is None:
        return _PERIOD_STEPS if step is None else max(1, round(HOUR / step))
    if not isinstance(period, str) or period.isdecimal():
        return as_whole(int(period) if isinstance(period, str) else period, "the period", least=1)
    if step is None or not math.isclose(steps := seconds(period) / step, round(steps)):
        raise InputError(f"the period {period} is not a whole number of steps; change it or the step.")
    return round(steps)


def _state_rule(result: FitResult, start: str | None) -> None:
    if result.step_seconds is not None:
        note(f"Step 0 is {start or '00:00'}, and a step is {result.step_seconds:g} s. Dates are ignored.")
    if few := sum(period.rule != "own" for period in result.periods):
        note(
            f"{few:,} of {len(result.periods):,} periods have fewer than {result.min_count} observations; "
            "each takes in the periods on both sides until it has that many, or all of its arc's."
        )
    if result.unobserved:
        names = listed(map(repr, result.unobserved))
        warn(
            f"{len(result.unobserved):,} arc(s) were never observed and keep their times, as steps: {names}."
        )
