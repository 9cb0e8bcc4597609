"""Worker processes of our own. joblib's shared executor belongs to the user's `joblib.Parallel`."""

import multiprocessing
import os
import signal
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputWarning

_IDLE_SECONDS, _HAND_OUT_SECONDS = 10, 0.5
# Workers take a second or two to start, so the last executor is kept, by process and width.
_idle: dict[tuple[int, int], Any] = {}


def process_count(jobs: int) -> int:
    """How many processes ``jobs`` means here."""
    if jobs == -1:
        import joblib

        jobs = joblib.cpu_count()
    if jobs > 1 and multiprocessing.current_process().daemon:
        message = "a worker of multiprocessing.Pool cannot start processes, so its tasks run one at a time."
        warnings.warn(message, InputWarning, stacklevel=2)
        return 1
    return int(jobs)


@contextmanager
def workers(width: int, running: set[Any]) -> Iterator[Any]:
    """An executor. On leaving, the futures that are still in ``running`` are killed."""
    from joblib.externals import loky

    key = os.getpid(), width
    executor = _idle.pop(key, None)
    for other in [other for other in list(_idle) if other[0] == key[0]]:
        _idle.pop(other).shutdown()
    if executor is None or executor._flags.broken:
        executor = loky.ProcessPoolExecutor(width, timeout=_IDLE_SECONDS, initializer=_ignore_interrupts)
    try:
        yield executor
    finally:
        if running:
            _kill(executor, running)
        # A child process would wait for idle workers before it ends.
        elif multiprocessing.parent_process() is not None or _idle.setdefault(key, executor) is not executor:
            executor.shutdown()


def _kill(executor: Any, futures: set[Any]) -> None:
    """loky's own thread dies with a traceback if it is shut down before it has handed out every task."""
    clock = Clock(_HAND_OUT_SECONDS)
    while not clock.expired and not all(future.running() or future.done() for future in futures):
        time.sleep(0.001)
    executor.shutdown(kill_workers=True)


def _ignore_interrupts() -> None:
    """Ctrl-C reaches every process of the terminal; only the caller should act on it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
