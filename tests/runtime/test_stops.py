import signal
from functools import partial

import numpy as np
import pytest

import stvopt
from stvopt.expansion import sweeps
from stvopt.methods.stochastic import bound
from stvopt.solvers.routing.aps import Search
from tests.bounds.cases import two_roads


@pytest.mark.parametrize(
    ("owner", "name", "job"),
    [
        (Search, "_named", lambda: stvopt.route(stvopt.read("five-node"), method="aps").to_records()),
        (bound, "_realization", lambda: stvopt.bound(two_roads()).bound),
    ],
)
def test_ctrl_c_while_a_result_is_put_together_loses_nothing(monkeypatch, owner, name, job):
    whole, original = job(), getattr(owner, name)

    def interrupted_once(*_):
        monkeypatch.setattr(owner, name, original)
        raise KeyboardInterrupt

    monkeypatch.setattr(owner, name, interrupted_once)
    assert job() == whole
    assert getattr(owner, name) is original


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
@pytest.mark.parametrize("fresh", [True, False])
def test_ctrl_c_in_a_kernel_that_returns_an_array_stays_ctrl_c(fresh):
    count = 300_000
    tail, head, prices = np.arange(count), np.arange(1, count + 1), np.ones(count)
    out_ptr, least = np.minimum(np.arange(count + 2), count), np.zeros(count + 1)
    call = (
        partial(sweeps.to_sink, out_ptr, head, prices)
        if fresh
        else partial(sweeps.onward, tail, head, prices, least)
    )
    call()

    def until_interrupted():
        signal.setitimer(signal.ITIMER_PROF, 0.002)
        for _ in range(10_000):
            call()

    before = signal.signal(signal.SIGPROF, signal.default_int_handler)
    try:
        for _ in range(10):
            with pytest.raises(KeyboardInterrupt):
                until_interrupted()
    finally:
        signal.signal(signal.SIGPROF, before)
