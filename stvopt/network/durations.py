"""Times as people say them, such as ``3min``, and as steps."""

import math
import re

from stvopt.network.fields import as_whole, shown
from stvopt.runtime.errors import InputError

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), MINUTE),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), HOUR),
}
_PART = r"(\d+\.?\d*|\.\d+)\s*([a-z]+)\s*"
# 0.3 s in steps of 0.1 s is 2.9999999999999996 steps, which must count as 3.
NOISE = 1e-9


def _bare(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _spoken(text: str, what: str, bare_means: str) -> float:
    words = text.strip().lower()
    parts = re.findall(_PART, words) if re.fullmatch(f"(?:{_PART})+", words) else []
    if not parts or any(unit not in SECONDS for _, unit in parts):
        raise InputError(f"{what} is {shown(text)}; give {bare_means}, or a time such as 90s, 3min or 1.5h.")
    return sum(float(amount) * SECONDS[unit] for amount, unit in parts)


def as_seconds(text: str, what: str) -> float:
    """``90s``, ``1min``, ``1h 30min`` or a bare number, in seconds."""
    return _spoken(text, what, "a number of seconds") if (bare := _bare(text)) is None else bare


def as_steps(time: object, step_seconds: float | None, what: str) -> int:
    """A bare number of steps as it is, or the last step that is not later than a time such as ``3min``."""
    if not isinstance(time, str):
        return as_whole(time, what)
    if (bare := _bare(time)) is not None:
        return as_whole(int(bare) if bare.is_integer() else bare, what)
    seconds = _spoken(time, what, "a whole number of steps")
    if step_seconds is None:
        raise InputError(
            f"{what} is {shown(time)}, but the length of a step is not known; give a number of steps, "
            "or say how long the file's steps are, as in --time-unit 10s."
        )
    steps = seconds / step_seconds + NOISE
    return as_whole(math.floor(steps) if math.isfinite(steps) else steps, what)


def clock_time(steps: float, step_seconds: float) -> str:
    """How long these steps take: ``104 s``, ``5 min 26 s`` or ``2 h 5 min``."""
    seconds = steps * step_seconds
    if not 2 * MINUTE <= seconds < math.inf:
        return f"{seconds:.4g} s"
    hours, rest = divmod(round(seconds, 1), HOUR)
    parts = zip((hours, *divmod(rest, MINUTE)), ("h", "min", "s"), strict=True)
    return " ".join(f"{amount:,.1f}".removesuffix(".0") + f" {unit}" for amount, unit in parts if amount)


def with_clock_time(steps: float, step_seconds: float | None) -> str:
    """``22 (110 s)``, or just ``22`` where a step has no known length."""
    count = f"{steps:,.10g}"
    return count if step_seconds is None else f"{count} ({clock_time(steps, step_seconds)})"
