"""Checks an attribute's tables and brings them to the one form that the algorithms rely on."""

from collections.abc import Sequence

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.runtime.arrays import Bools, Floats, Ints, offsets, owners
from stvopt.runtime.errors import InputError

LARGEST_VALUE = 1e100
_FLOAT_NOISE = 1e-12
_ALWAYS_ROUNDING = 1e-6
_NEVER_ROUNDING = 5e-3


class PeriodError(InputError):
    """A fault in one period. A reader of tables finds its line by the attribute, arc index and step."""

    period: tuple[str, int, int]


def canonical(attribute: Attribute, name: str, arcs: Sequence[str]) -> Attribute:
    """The same distributions with sorted, distinct values of positive probability that sums to 1."""
    if getattr(attribute, "_checked_as", None) == (name, len(arcs)):
        return attribute

    def refuse(period: int, fault: str) -> InputError:
        arc, step = attribute.locate(period)
        error = PeriodError(f"arc {arcs[arc]!r}, {name} at step {step}: {fault}")
        error.period = (name, arc, step)
        return error

    arc_ptr, starts, period_ptr, values, probs = attribute.arrays
    if not (
        all(array.ndim == 1 for array in attribute.arrays)
        and _partitions(arc_ptr, len(arcs), len(starts))
        and _partitions(period_ptr, len(starts), len(values))
        and len(values) == len(probs)
    ):
        raise InputError(f"the tables of {name} do not fit the arcs: each needs a period with an outcome.")
    if (late := starts[arc_ptr[:-1]] != 0).any():
        raise refuse(arc_ptr[late.argmax()], "the first period must start at step 0; add one that does.")
    if (disorder := _not_rising(starts, arc_ptr)).any():
        raise refuse(int(disorder.argmax()), "list the periods by rising start, each start once.")
    top = np.inf if name == "capacity" else LARGEST_VALUE
    if (bad := ~((values >= 0) & (values <= top))).any():
        value = values[bad.argmax()]
        mend = f"a finite number up to {top:g}" if value > top else "a number that is not negative"
        raise refuse(attribute.period_of(int(bad.argmax())), f"the value is {value:g}; give {mend}.")
    if (bad := ~((probs >= 0) & (probs <= 1 + _ALWAYS_ROUNDING))).any():
        fault = f"a probability is {probs[bad.argmax()]:g}; give a number from 0 to 1."
        raise refuse(attribute.period_of(int(bad.argmax())), fault)

    sums = np.add.reduceat(probs, period_ptr[:-1]) if len(starts) else probs
    for period in np.flatnonzero(np.abs(sums - 1) > _ALWAYS_ROUNDING):
        if not _is_rounding(probs[period_ptr[period] : period_ptr[period + 1]]):
            raise refuse(int(period), f"the probabilities sum to {sums[period]:.9g}; make them sum to 1.")
    exact = (np.abs(sums - 1) <= _FLOAT_NOISE) & ((sums == 1) | (np.diff(period_ptr) > 1))
    if not exact.all() or not probs.all() or _not_rising(values, period_ptr).any():
        attribute = _tidied(attribute, probs / np.repeat(np.where(exact, 1, sums), np.diff(period_ptr)))
    object.__setattr__(attribute, "_checked_as", (name, len(arcs)))
    return attribute


def _partitions(pointers: Ints, groups: int, members: int) -> bool:
    return bool(
        len(pointers) == groups + 1
        and pointers[0] == 0
        and pointers[-1] == members
        and (np.diff(pointers) > 0).all()
    )


def _not_rising(members: Ints | Floats, pointers: Ints) -> Bools:
    """The members that do not exceed the one before them in their group."""
    flags = np.zeros(len(members), dtype=np.bool_)
    flags[1:] = members[1:] <= members[:-1]
    flags[pointers[:-1]] = False
    return flags


def _is_rounding(probs: Floats) -> bool:
    """Whether rounding to the decimals given, three or more, explains the sum: 0.333 thrice is fine."""
    decimals = next((d for d in range(10) if np.abs(probs.round(d) - probs).max() < _FLOAT_NOISE), 10)
    allowed = min(_NEVER_ROUNDING, len(probs) * 0.5 * 10.0**-decimals)
    return decimals >= 3 and bool(abs(probs.sum() - 1) < allowed - _FLOAT_NOISE)


def _tidied(attribute: Attribute, probs: Floats) -> Attribute:
    possible = probs > 0
    period, values, probs = (
        owners(attribute.period_ptr)[possible],
        attribute.values[possible],
        probs[possible],
    )
    if ((values[1:] < values[:-1]) & (period[1:] == period[:-1])).any():
        order = np.lexsort((values, period))
        values, probs = values[order], probs[order]
    first = np.flatnonzero(np.r_[True, (period[1:] != period[:-1]) | (values[1:] != values[:-1])])
    counts = np.bincount(period[first], minlength=len(attribute.starts))
    probs = np.add.reduceat(probs, first)
    probs[np.repeat(counts == 1, counts)] = 1
    return Attribute(attribute.arc_ptr, attribute.starts, offsets(counts), values[first], probs)
