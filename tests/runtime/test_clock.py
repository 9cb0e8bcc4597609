import pytest

from stvopt.runtime import clock
from stvopt.runtime.clock import Clock, start_up


def test_start_up_is_off_the_clock_also_when_nested_or_interrupted(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock.time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(start_up, "seconds", 0.0)

    def load():
        with start_up:
            now[0] += 20
            with start_up:
                now[0] += 300
                raise KeyboardInterrupt

    run = Clock(5)
    with pytest.raises(KeyboardInterrupt):
        load()
    now[0] += 1
    assert (run.elapsed, run.remaining) == (1, 4)
