"""Timing, isolation and printing that every benchmark shares."""

import multiprocessing
import os
import platform
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from stvopt.results.result import as_text, columns_of

T = TypeVar("T")
DATA = Path(os.environ.get("STVOPT_DATA", Path(__file__).resolve().parents[1] / "data"))
# On a busy machine, PROCESSOR_TIME=1 counts times and time limits in seconds of the processor.
PROCESSOR_TIME = bool(os.environ.get("PROCESSOR_TIME"))
if PROCESSOR_TIME:
    time.perf_counter = time.process_time


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def best_of(work: Callable[[], T], repeats: int = 5) -> tuple[float, T]:
    """The least wall time of several runs, which is the one least disturbed, and that run's answer."""
    return min((timed(work) for _ in range(repeats)), key=lambda run: run[0])


def isolated(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """Run a module-level function in a new process: its answer, and the process's peak memory in MB."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    answer = work(*arguments)
    if (status := Path("/proc/self/status")).exists():
        # On Linux, ru_maxrss would include the parent's peak.
        return answer, int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return answer, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def print_table(title: str, rows: list[dict[str, Any]]) -> None:
    """Print rows as Markdown, with the machine and how busy it was."""
    columns = columns_of(rows)
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    machine += ", processor time" if PROCESSOR_TIME else ""
    print(f"\n## {title}\n\n{machine}, load {os.getloadavg()[0]:.1f}\n")
    for cells in (
        columns,
        ["---"] * len(columns),
        *([as_text(row.get(c), c) for c in columns] for row in rows),
    ):
        print(f"| {' | '.join(cells)} |", flush=True)
