"""What an experiment of `bench` consists of."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from stvopt.runtime.clock import start_up
from stvopt.runtime.stops import INTERRUPTED

Row = dict[str, Any]
T = TypeVar("T")


@dataclass(frozen=True)
class Experiment:
    """Each of ``settings`` gives the row ``summarise(setting, runs)``, with a run for each seed.

    A run is ``measure(setting, seed, quick)``. Quick mode keeps ``quick_settings`` and ``quick_seeds``.
    """

    title: str
    settings: Sequence[Row]
    seeds: int
    measure: Callable[[Row, int, bool], Row]
    summarise: Callable[[Row, list[Row]], Row]
    quick_settings: Sequence[Row]
    quick_seeds: int = 1


def cpu_seconds(work: Callable[[], T]) -> tuple[float, T]:
    """CPU time, as the dissertation reports. A run that had to compile is repeated."""
    compiled, start = start_up.seconds, time.process_time()
    answer = work()
    seconds = time.process_time() - start
    return (seconds, answer) if start_up.seconds < compiled + 1e-3 else cpu_seconds(work)


def uninterrupted(stopped: str | None) -> None:
    """A solver answers Ctrl-C with its best so far, which must not be saved as a measurement."""
    if stopped == INTERRUPTED:
        raise KeyboardInterrupt


def mean_of(runs: list[Row], key: str) -> float | None:
    values = [run[key] for run in runs if run.get(key) is not None]
    return sum(values) / len(values) if values else None
