import os
import socket
import time
from contextlib import closing

import pytest

import stvopt
from stvopt.runtime import parallel
from stvopt.runtime.limits import current_cell_limit
from stvopt.runtime.parallel import run_tasks, task_pool


@pytest.mark.parametrize("jobs", [1, 2])
def test_answers_come_in_order_and_as_they_end(jobs):
    seen = {}
    with stvopt.cell_limit(77):
        answers = run_tasks(
            lambda n: (n * n, current_cell_limit()), range(7), jobs=jobs, on_result=seen.__setitem__
        )
    assert answers == [(n * n, 77) for n in range(7)]
    assert seen == dict(enumerate(answers))
    assert run_tasks(abs, [], jobs=jobs) == []


def test_a_slow_task_does_not_hold_back_later_answers(tmp_path):
    def work(index):
        while index == 0 and not (tmp_path / "1").exists():
            time.sleep(0.01)
        return os.getpid()

    pids = run_tasks(work, range(2), jobs=2, on_result=lambda index, _: (tmp_path / str(index)).touch())
    assert len({*pids, os.getpid()}) == 3


@pytest.mark.parametrize("jobs", [1, 2])
def test_tasks_are_drawn_only_when_they_can_start(jobs):
    tasks = iter(range(100))
    with task_pool(jobs) as pool, closing(pool.completed(abs, tasks)) as stream:
        next(stream)
    assert next(tasks) == jobs


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_exception_reaches_the_caller(jobs):
    with pytest.raises(ZeroDivisionError):
        run_tasks(lambda n: 1 / n, [1, 0, 2], jobs=jobs)


def test_a_process_that_dies_is_an_error_not_a_hang():
    with pytest.raises(stvopt.SolverError, match="worker process failed"):
        run_tasks(os._exit, [1], jobs=2)


@pytest.mark.parametrize("jobs", [0, -2, 1.5, True])
def test_bad_jobs_are_refused(jobs):
    with pytest.raises(stvopt.InputError, match="give 1 or more"):
        run_tasks(abs, [1], jobs=jobs)


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(stvopt.InputError, match="no Dask scheduler answers"):
            run_tasks(abs, [1], scheduler=address)
        with pytest.raises(stvopt.InputError, match="not both"):
            run_tasks(abs, [1], jobs=2, scheduler=address)
