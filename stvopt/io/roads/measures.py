"""The units of length, speed and flow, as headers, cells and flags spell them."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from stvopt.network.durations import DAY, HOUR, SECONDS
from stvopt.runtime.errors import InputError


def _spellings(sizes: Mapping[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


METRES = _spellings(
    {
        "m meter meters metre metres": 1,
        "km kilometer kilometers kilometre kilometres": 1000,
        "ft foot feet": 0.3048,
        "mi mile miles": 1609.344,
    }
)
METRES_A_SECOND = _spellings(
    {"m/s mps": 1, "km/h kph kmh kmph km/hr": 1 / 3.6, "mph mi/h": 0.44704, "ft/s fps": 0.3048}
)
# What a flow counts.
MOVERS = "vehicles?|vehs?|persons?|people|pers|pedestrians?|peds?|pax|pcu|pce|units?|cars?|evacuees|p|v"
_SHORT_FLOWS = {"vph": "veh/h", "pph": "p/h", "vphpl": "veh/h/lane", "pcphpl": "veh/h/lane", "hourly": "/h"}
_ACROSS = {"lane": "lanes", "ln": "lanes"} | {name: "width" for name, size in METRES.items() if size == 1}
_AMOUNT = re.compile(r"(\d+\.?\d*|\.\d+)?\s*([a-z/]+)")


class FlowUnit(NamedTuple):
    """So many in ``seconds``, or in a step if that is None. ``across`` is the column that multiplies it."""

    seconds: float | None
    across: str | None = None


def size_of(text: str | None, sizes: Mapping[str, float]) -> float | None:
    """A positive amount such as ``30s``, ``0.01 h`` or ``min`` in the base unit of ``sizes``, or None."""
    found = _AMOUNT.fullmatch(str(text).strip().lower())
    if not found or found[2] not in sizes or not 0 < float(found[1] or 1) < math.inf:
        return None
    return float(found[1] or 1) * sizes[found[2]]


def measure(text: str, sizes: Mapping[str, float], what: str) -> float:
    if (size := size_of(text, sizes)) is None:
        names = ", ".join({size: name for name, size in reversed(list(sizes.items()))}.values())
        raise InputError(f"the {what} is {text!r}; give a positive amount with its unit, one of: {names}.")
    return size


def seconds(text: str) -> float:
    return measure(text, SECONDS, "duration")


def flow_unit(text: str | None) -> FlowUnit | None:
    """The meaning of ``persons/s``, ``veh per hour``, ``veh/h/lane``, ``/15min`` or ``vph``, or None."""
    words = _SHORT_FLOWS.get(plain := str(text).strip().lower(), plain)
    words = re.sub(rf"^({MOVERS})[\s_-]+(?!per\b|per_|[\s/])", r"\1/", words)
    below = [word.strip(" ()._") for word in re.split(r"/|(?:^|[\s_-])per[\s_-]|[*\xb7]", words)[1:]]
    across = [_ACROSS[word] for word in below if word in _ACROSS]
    spans = [word for word in below if word not in _ACROSS]
    # A bare "/m" could be minutes or metres, and so is neither.
    if len(spans) != 1 or len(across) > 1:
        return None
    span = size_of(spans[0], {**SECONDS, "d": DAY, "day": DAY, "std": HOUR})
    return FlowUnit(span, *across) if span or spans[0] == "step" else None


def may_be_rate(unit: str | None) -> bool:
    """Whether something called "rate" in this unit can be a flow: not in EUR/h, or in percent."""
    counted = re.match(rf"(?:{MOVERS}|1|per)(?![a-z])|/", _SHORT_FLOWS.get(unit or "", unit or ""))
    return unit is None or bool(counted and flow_unit(unit))
