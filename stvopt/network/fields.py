"""Checks of single values that come from a user."""

import math
import numbers
from collections.abc import Collection, Mapping
from typing import Any

from stvopt.runtime.errors import InputError, unknown_name

LARGEST_WHOLE = 10**12


def shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def as_id(value: object, place: str) -> str:
    """Ids are text; a number stands for its text."""
    if isinstance(value, str) and value:
        if not value.isascii() and any("\ud800" <= letter <= "\udfff" for letter in value):
            raise InputError(f"{place} is {shown(value)}, which is not valid Unicode; retype it.")
        return str(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(int(value))
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return repr(float(value)).removesuffix(".0")
    raise InputError(f"{place} is {shown(value)}; give an id as text or a number.")


def as_number(value: object, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{place} is {shown(value)}; give a number.")
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{place} is {shown(value)}, which is too large; give a smaller number.") from None


def as_whole(value: object, place: str, least: int = 0) -> int:
    number = as_number(value, place)
    if not (number >= least and number.is_integer()):
        raise InputError(f"{place} is {shown(value)}; give a whole number, {least} or more.")
    if number > LARGEST_WHOLE:
        raise InputError(f"{place} is {shown(value)}, above the limit of {LARGEST_WHOLE:,}; give less.")
    return int(number)


def as_list(value: object, place: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{place} is {shown(value)}; give a list, in square brackets.")
    return list(value)


def as_record(
    value: object, place: str, required: Collection[str], optional: Collection[str] = ()
) -> Mapping[str, Any]:
    """A mapping with all the required keys and no strange one."""
    if not isinstance(value, Mapping):
        raise InputError(f"{place} is {shown(value)}; give an object with {', '.join(required)}.")
    for key in value:
        if key not in required and key not in optional:
            raise unknown_name("key", key, [*required, *optional], place)
    for key in required:
        if key not in value:
            raise InputError(f"{place} has no {key!r}; add it.")
    return value
