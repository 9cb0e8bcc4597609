"""A real Dask scheduler and two worker processes, which the tests start on loopback."""

import os
import subprocess
import sys
import time

import pytest

import stvopt
from stvopt.runtime import parallel
from stvopt.runtime.parallel import run_tasks
from tests.bounds.cases import held_up, two_roads

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Workers have no nanny, so one that is killed stays dead."""
    # Even with no dashboard, Dask serves health checks; they too get a free port on loopback.
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    quiet = {"host": "127.0.0.1", "scheduler_kwargs": no_dashboard, "silence_logs": 100}
    with distributed.LocalCluster(n_workers=0, scheduler_port=0, **quiet) as local:
        folder = tmp_path_factory.mktemp("workers")
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(folder)]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            local.wait_for_workers(2, timeout=120)
            yield local.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def timeless(rows):
    return [row | {"seconds": 0} for row in rows]


def test_results_equal_the_serial_runs_also_when_a_worker_is_killed(cluster, monkeypatch, tmp_path):
    address, workers = cluster

    def pid_once_both_work(_):
        """Dask may give every task to one worker if tasks end at once."""
        (tmp_path / str(os.getpid())).touch()
        give_up = time.monotonic() + 5
        while len(os.listdir(tmp_path)) < 2 and time.monotonic() < give_up:
            time.sleep(0.01)
        return os.getpid()

    assert set(run_tasks(pid_once_both_work, range(8), scheduler=address)) == {w.pid for w in workers}
    tasks = [("a", 1), (abs, -1), "a", {"b": [2]}]
    assert run_tasks(lambda task: task, tasks, scheduler=address) == tasks

    def comparison(**where):
        cases = [held_up(), two_roads()]
        return timeless(stvopt.compare(cases, "exact", "total-time", seeds=range(2), **where).to_records())

    def bound(**where):
        result = stvopt.bound(
            stvopt.read("noisy-four-node"), max_states=40, samples=20, time_limit=600, **where
        )
        return timeless([result.to_dict()])

    def routes(**where):
        return stvopt.route_each(stvopt.read("five-node"), [3, 4, 5], method="apps", **where).to_records()

    assert routes(scheduler=address) == routes()
    assert comparison(scheduler=address) == comparison()
    serial, moments = bound(), []
    assert bound(scheduler=address) == serial

    def kill_one_midway(moment):
        moments.append(moment)
        if len(moments) == 6:
            workers[0].kill()

    assert bound(scheduler=address, progress=kill_one_midway) == serial
    assert workers[0].wait(10) != 0

    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 2)
    with pytest.raises(stvopt.SolverError, match="no worker"):
        run_tasks(lambda _: os._exit(1), [0], scheduler=address)
