"""Independent tasks, run here, in processes of this machine, or on a Dask cluster."""

import itertools
import numbers
import queue
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError, SolverError
from stvopt.runtime.extras import require
from stvopt.runtime.limits import cell_limit, current_cell_limit
from stvopt.runtime.processes import process_count, workers

Task = TypeVar("Task")
Answer = TypeVar("Answer")
CONNECT_SECONDS = 10.0
_POLL_SECONDS = 0.5


class LostTaskError(SolverError):
    """A task took its worker down with it."""


def run_tasks(
    work: Callable[[Task], Answer],
    tasks: Iterable[Task],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    on_result: Callable[[int, Answer], None] | None = None,
) -> list[Answer]:
    """``[work(task) for task in tasks]``, in ``jobs`` processes or on the Dask cluster at ``scheduler``.

    ``on_result(index, answer)`` is called in this process as each task ends. An exception, in a task or in
    ``on_result``, cancels the rest and is raised here. A cluster may run a task twice if a worker dies.
    """
    answers: dict[int, Answer] = {}
    with task_pool(jobs, scheduler) as pool, closing(pool.completed(work, tasks)) as stream:
        for index, answer in stream:
            answers[index] = answer
            if on_result is not None:
                on_result(index, answer)
    return [answers[index] for index in range(len(answers))]


@dataclass(frozen=True)
class _Numbered(Generic[Task, Answer]):
    """``work`` as a worker runs it: under the caller's cell limit, and keeping the task's index."""

    work: Callable[[Task], Answer]
    max_cells: int

    def __call__(self, index: int, task: Task) -> tuple[int, Answer]:
        with cell_limit(self.max_cells):
            return index, self.work(task)


class Pool:
    """Somewhere to run ``width`` tasks at a time. Get one from `task_pool`."""

    def __init__(self, width: int, client: Any = None) -> None:
        self.width = width
        self._client = client

    def completed(
        self, work: Callable[[Task], Answer], tasks: Iterable[Task]
    ) -> Generator[tuple[int, Answer], None, None]:
        """Yield (index, answer) as tasks end. Closing the generator cancels the rest.

        A task is drawn from ``tasks`` only when there is room to start it, so it can carry the time left.
        """
        numbered = _Numbered(work, current_cell_limit())
        if self._client is not None:
            yield from self._on_cluster(numbered, enumerate(tasks))
        elif self.width > 1:
            yield from self._in_processes(numbered, enumerate(tasks))
        else:
            yield from itertools.starmap(numbered, enumerate(tasks))

    def _in_processes(self, numbered: Callable[..., Any], tasks: Iterator[Any]) -> Iterator[Any]:
        from concurrent.futures import FIRST_COMPLETED, wait

        from joblib.externals import loky

        running: set[Any] = set()
        try:
            with workers(self.width, running) as executor:
                while True:
                    for task in itertools.islice(tasks, self.width - len(running)):
                        running.add(executor.submit(numbered, *task))
                    if not running:
                        return
                    done = wait(running, return_when=FIRST_COMPLETED).done
                    running -= done
                    yield from (future.result() for future in done)
        except loky.BrokenProcessPool as error:
            raise LostTaskError(
                "a worker process failed: it crashed, lacked memory, or could not load its task."
            ) from error

    def _on_cluster(self, numbered: Callable[..., Any], tasks: Iterator[Any]) -> Iterator[Any]:
        import distributed
        from dask import delayed

        client = self._client
        # One object in the graph, so that the data in `work` travel once and outlive any worker.
        shared = client.compute(delayed(_Sealed(numbered), traverse=False))
        running: set[Any] = set()
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            while True:
                self.width = _cluster_width(client)
                for task in itertools.islice(tasks, max(0, self.width - len(running))):
                    running.add(future := client.submit(_call, shared, _Sealed(task), pure=False))
                    future.add_done_callback(ended.put)
                if not running:
                    return
                try:
                    future = ended.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
                running.remove(future)
                yield future.result()
        except distributed.KilledWorker as error:
            raise LostTaskError(f"a task killed each worker that ran it; see their logs. {error}") from error
        except distributed.CancelledError as error:
            raise SolverError(f"the cluster dropped a task; see the scheduler's log. {error}") from error
        finally:
            for future in running:
                future.release()


class _Sealed:
    """Keeps Dask from reading the tuples, strings and dataclasses of a value as parts of its own graph."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _call(numbered: _Sealed, task: _Sealed) -> Any:
    return numbered.value(*task.value)


def _cluster_width(client: Any) -> int:
    """The cluster's threads, after a short wait for a worker if there is none."""
    clock = Clock(CONNECT_SECONDS)
    while True:
        try:
            if threads := sum(client.nthreads(callback_timeout=CONNECT_SECONDS).values()):
                return int(threads)
        except Exception as error:
            raise SolverError(f"the scheduler no longer answers; see its log. {error}") from error
        if clock.expired:
            raise SolverError(
                f"the cluster has had no worker for {CONNECT_SECONDS:g} seconds; start one with: "
                f"dask worker {client.scheduler.address} --nthreads 1"
            )
        time.sleep(_POLL_SECONDS)


def check_workers(jobs: int, scheduler: str | None) -> None:
    if isinstance(jobs, bool) or not isinstance(jobs, numbers.Integral) or jobs == 0 or jobs < -1:
        raise InputError(f"jobs is {jobs!r}; give 1 or more, or -1 for every core.")
    if scheduler is not None and (not isinstance(scheduler, str) or not scheduler.strip()):
        raise InputError(f"the scheduler is {scheduler!r}; give its address, as in tcp://HOST:8786.")
    if scheduler is not None and jobs != 1:
        raise InputError("a cluster sets its own number of workers; give jobs or a scheduler, not both.")


@contextmanager
def task_pool(jobs: int = 1, scheduler: str | None = None) -> Iterator[Pool]:
    """``jobs`` processes (-1: one for each core; 1: this one), or the Dask cluster at ``scheduler``."""
    check_workers(jobs, scheduler)
    if scheduler is None:
        yield Pool(process_count(jobs))
        return
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler!r}; check the address, as in tcp://HOST:8786. {error}"
        ) from error
    with closing(client):
        yield Pool(_cluster_width(client), client)
