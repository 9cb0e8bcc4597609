"""Time limits and progress reports."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from stvopt.runtime.errors import InputError


class OutOfTime(Exception):
    """Raised by `Clock.check`, to leave work that has no use half done."""


class _StartUp:
    """A context for compiling kernels and importing heavy libraries. No `Clock` counts its ``seconds``."""

    seconds, _depth, _began = 0.0, 0, 0.0

    def __enter__(self) -> None:
        if not self._depth:
            self._began = time.perf_counter()
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth:
            self.seconds += time.perf_counter() - self._began


start_up = _StartUp()


class Clock:
    """Wall time since a run began, against its limit in seconds (None: no limit).

    Time spent in `start_up` does not count, so a first run searches as long as any other.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        if time_limit is not None and not time_limit >= 0:
            raise InputError(f"the time limit is {time_limit}; give a number of seconds, 0 or more.")
        self.limit = math.inf if time_limit is None else float(time_limit)
        self._start = time.perf_counter() - start_up.seconds

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - start_up.seconds - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.elapsed >= self.limit

    def part(self, share: float = 1.0) -> "Clock":
        """A clock with the same start, which expires once ``share`` of the remaining time has gone."""
        clock = copy.copy(self)
        clock.limit = min(self.limit, self.elapsed + share * self.remaining)
        return clock

    def check(self) -> None:
        if self.expired:
            raise OutOfTime


@dataclass(frozen=True)
class Progress:
    """A moment of a run: the best value and bound so far, and the share done where that is known."""

    seconds: float
    value: float | None = None
    bound: float | None = None
    stage: str = ""
    fraction: float | None = None


OnProgress = Callable[[Progress], None]
