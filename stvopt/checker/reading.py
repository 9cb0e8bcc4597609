"""Reads JSON values as exact numbers, and says where a file is damaged."""

import json
import math
import re
from collections.abc import Collection
from fractions import Fraction
from pathlib import Path
from typing import Any

Number = int | Fraction
_RATIO = re.compile(r"-?[0-9]{1,2000}(/[1-9][0-9]{0,2000})?")


class Damaged(ValueError):
    """A file that is not what its format describes."""


class Unproved(Exception):
    """A well-formed certificate that proves nothing about the instance given."""


def refuse(value: object, place: str, wanted: str) -> Damaged:
    return Damaged(f"{place} is {'missing' if value is None else repr(value)[:60]}; it must be {wanted}.")


def load(path: str | Path) -> Any:
    try:
        return json.loads(Path(path).read_bytes(), object_pairs_hook=_without_repeats)
    except OSError as error:
        raise Damaged(f"cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise Damaged(f"{path} is not valid JSON: {error}.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("a key stands twice in one object")
    return found


def plain(value: Fraction) -> Number:
    """Whole numbers as ``int``, which computes many times faster."""
    return value.numerator if value.denominator == 1 else value


def number(value: object, place: str, least: int | None = 0) -> Number:
    """An integer, the exact value of a double, or a text such as "2/3". ``least=None`` allows any sign."""
    if type(value) is int:
        exact: Number = value
    elif (isinstance(value, float) and math.isfinite(value)) or (
        isinstance(value, str) and _RATIO.fullmatch(value)
    ):
        exact = plain(Fraction(value))
    else:
        raise refuse(value, place, "a finite number")
    if least is not None and exact < least:
        raise refuse(value, place, f"{least} or more")
    return exact


def whole(value: object, place: str, least: int | None = 0) -> int:
    if not isinstance(exact := number(value, place, least), int):
        raise refuse(value, place, "a whole number")
    return exact


def text(value: object, place: str) -> str:
    """A name or an id, for which a number stands as its text."""
    if type(value) in (int, float):
        return repr(value).removesuffix(".0")
    if not isinstance(value, str) or not value:
        raise refuse(value, place, "a text")
    return value


def flag(value: object, place: str) -> bool:
    if not isinstance(value, bool):
        raise refuse(value, place, "true or false")
    return value


def items(value: object, place: str, length: int | None = None) -> list[Any]:
    if not isinstance(value, list) or length not in (None, len(value)):
        raise refuse(value, place, "a list" if length is None else f"a list of {length}")
    return value


def rows(value: object, place: str, width: int) -> list[list[Any]]:
    return [items(row, f"a row of {place}", width) for row in items(value, place)]


def record(value: object, place: str, keys: Collection[str] | None = None) -> dict[str, Any]:
    """An object with no key but ``keys``: one that the checker does not know might change the meaning."""
    if not isinstance(value, dict):
        raise refuse(value, place, "an object")
    if keys is not None and (strange := [key for key in value if key not in keys]):
        raise Damaged(f"{place} has the unknown key {strange[0]!r}; its keys are {', '.join(keys)}.")
    return value
