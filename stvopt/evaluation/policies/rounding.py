"""How much of a trip's spread, and of its chance of being on time, comes from counting time in steps."""

import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from stvopt.evaluation.policies.chain import Chain
from stvopt.network.durations import clock_time
from stvopt.network.instance import Instance
from stvopt.problems.routing import periods_at
from stvopt.runtime.arrays import Floats, Ints, draw

# The arcs of all sampled trips together, and the most trips.
_LEGS, _TRIPS = 1_000_000, 20_000
_FEWEST_TRIPS = 200
# A step serves if it moves the chance by no more than the first share. It may move the standard deviation by
# the second share of itself, and that or the mean by the third share of the trip's length.
_CHANCE, _SPREAD, _LENGTH = 0.02, 0.1, 0.01
_SECONDS = (1800, 900, 600, 300, 120, 60, 30, 20, 15, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01)
_PARTS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
_NOISE = 1e-9
_CUT = "an arc moves the clock by only the whole steps of its time"
_CAUSES = {
    None: _CUT,
    "mean": "each time was split at random between two whole steps",
    "up": "each time was rounded up",
    "nearest": "each time was rounded to the nearest step",
}


@dataclass(frozen=True, kw_only=True)
class Rounding:
    """A trip's length in steps: exactly, on the model's clock, and ``unrounded``, from ``trips`` samples.

    The samples take the arcs that the policy takes, but add up the times as they were before any rounding.
    If the difference ``matters``, ``step`` is the longest step tried at which it would not, as a share of the
    present one. ``message`` says all this in words.
    """

    mean: float
    sd: float
    chance: float | None
    unrounded_mean: float
    unrounded_sd: float
    unrounded_chance: float | None
    mean_stderr: float
    chance_stderr: float | None
    trips: int
    matters: bool
    step: float | None
    message: str

    @property
    def verdict(self) -> str:
        """For a line of a summary."""
        return "matters; see the warning" if self.matters else "changes little"

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


class Sample(NamedTuple):
    """Each leg's ``trip`` and unrounded ``time``; and each trip's length, ``unrounded`` and ``in_steps``."""

    trip: Ints
    time: Floats
    unrounded: Floats
    in_steps: Floats


class Spread(NamedTuple):
    mean: float
    sd: float
    chance: float | None


def is_rounded(instance: Instance, chain: Chain) -> bool:
    return instance.unrounded is not None or bool((chain.time % 1).any())


def sample(instance: Instance, chain: Chain, step: int) -> Sample | None:
    """None if a trip has too many arcs. A leg's two times are the same quantile of their distributions."""
    if (count := min(_TRIPS, int(_LEGS / chain.visits().sum()))) < _FEWEST_TRIPS:
        return None
    true = instance.time if instance.unrounded is None else instance.unrounded.time
    rng, twin, (unrounded, in_steps) = (
        np.random.default_rng(0),
        np.random.default_rng(0),
        np.zeros((2, count)),
    )
    trips, state = np.arange(count), np.full(count, chain.starts[0])
    legs, times = [trips[:0]], [unrounded[:0]]
    while (moving := chain.arc[state] >= 0).any():
        trips, state = trips[moving], state[moving]
        now = np.minimum(step + unrounded[trips] + _NOISE, true.last_change).astype(np.int64)
        periods = periods_at(true, chain.arc[state], now)
        legs.append(trips)
        times.append(
            true.values[draw(true.probs, true.period_ptr[periods], true.period_ptr[periods + 1], twin)]
        )
        moves = draw(chain.prob, chain.move_ptr[state], chain.move_ptr[state + 1], rng)
        unrounded[trips] += times[-1]
        in_steps[trips] += np.floor(chain.time[moves])
        state = chain.to[moves]
    return Sample(np.concatenate(legs), np.concatenate(times), unrounded, in_steps)


def measured(instance: Instance, drawn: Sample, exact: Spread, step: int, by: float | None) -> Rounding:
    """``exact`` is the trip's length on the model's clock, from its departure in ``step``."""
    allowed, count = None if by is None else by - step, len(drawn.unrounded)
    true, rule = _spread(drawn.unrounded, allowed), instance.unrounded and instance.unrounded.rule
    matters = not _serves(_spread(drawn.in_steps, allowed), true)
    shares = (
        share for share in _finer(instance) if _serves(_spread(_lengths(drawn, share, rule), allowed), true)
    )
    finer = next(shares, None) if matters else None
    error = None if true.chance is None else math.sqrt(true.chance * (1 - true.chance) / count)
    message = (
        f"On the steps' clock the trip lasts {exact.mean:.4g} steps, with a standard deviation of "
        f"{exact.sd:.2g}; on unrounded times, {true.mean:.4g} and {true.sd:.2g}, in {count:,} samples."
    )
    if error is not None:
        message += (
            f" The chance of arriving by step {by:g} is {exact.chance:.3g} on the steps' clock, and "
            f"{true.chance:.3g} unrounded (standard error {error:.1g})."
        )
    if matters:
        message = (
            f"Rounding to steps distorts the trip: {_CAUSES[rule]}. {message} {_advice(instance, finer)}"
        )
    return Rounding(
        mean=exact.mean,
        sd=exact.sd,
        chance=exact.chance,
        unrounded_mean=true.mean,
        unrounded_sd=true.sd,
        unrounded_chance=true.chance,
        mean_stderr=true.sd / math.sqrt(count),
        chance_stderr=error,
        trips=count,
        matters=matters,
        step=finer,
        message=message if matters else f"Rounding to steps changes little. {message}",
    )


def _spread(lengths: Floats, allowed: float | None) -> Spread:
    chance = None if allowed is None else float(np.mean(lengths <= allowed + _NOISE))
    return Spread(float(lengths.mean()), float((lengths - lengths[0]).std()), chance)


def _serves(rounded: Spread, true: Spread) -> bool:
    return (
        abs(rounded.mean - true.mean) <= max(_LENGTH * true.mean, _SPREAD * true.sd)
        and abs(rounded.sd - true.sd) <= max(_LENGTH * true.mean / 2, _SPREAD * true.sd)
        and abs((rounded.chance or 0) - (true.chance or 0)) <= _CHANCE
    )


def _finer(instance: Instance) -> list[float]:
    seconds = instance.step_seconds
    return (
        [1 / part for part in _PARTS] if seconds is None else [s / seconds for s in _SECONDS if s < seconds]
    )


def _lengths(drawn: Sample, share: float, rule: str | None) -> Floats:
    """The same trips, rounded by the same rule to steps that are this share of the present ones."""
    shifts = {None: _NOISE, "up": 1 - _NOISE, "nearest": 0.5}
    shift = np.random.default_rng(1).random(len(drawn.time)) if rule == "mean" else shifts[rule]
    return np.asarray(
        share * np.bincount(drawn.trip, np.floor(drawn.time / share + shift), len(drawn.unrounded))
    )


def _advice(instance: Instance, share: float | None) -> str:
    if share is None:
        return "Use much shorter steps; none of those tried would serve."
    if instance.step_seconds is None:
        length = f"1/{1 / share:.0f} of this one would serve: multiply the times by {1 / share:.0f}"
    else:
        seconds = share * instance.step_seconds
        length = f"{clock_time(seconds, 1)} would serve: use --step {seconds:g}s"
    return f"A step of {length}, and count departures, deadlines and periods in the new steps."
