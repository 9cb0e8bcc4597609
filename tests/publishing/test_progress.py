"""A user's method that reports as it goes."""

import itertools
import time

import pytest

import stvopt
from stvopt import Route
from stvopt.methods import anytime


def roads(count=3):
    builder = stvopt.Builder("roads").add_supply("s", 1).add_sink("t")
    for steps in range(1, count + 1):
        builder.add_arc("s", "t", steps, id=steps)
    return builder.build(deadline=count)


def by(steps):
    return [Route("s", 0, 1, [steps])]


def run_of(method, count=3, **options):
    return stvopt.compare(roads(count), method, "total-time", **options).runs[0]


def curve(run):
    return [(moment.value, moment.stage) for moment in run.history]


def test_the_best_valid_plan_yielded_is_the_answer():
    run = run_of(lambda instance: (plan for plan in (by(3), [], by(2), by(3))))
    assert (run.status, run.value, curve(run)) == ("feasible", 2, [(3, "checked"), (2, "checked")])
    assert run.note.startswith("1 of the plans")


def test_a_report_is_a_copy_and_a_returned_plan_is_the_answer():
    def method(instance, progress):
        progress(plan := by(3))
        plan[:] = by(1)
        progress(plan)
        return by(2)

    run = run_of(method)
    assert (run.value, curve(run)) == (2, [(3, "checked"), (1, "checked")])


def test_a_bare_value_is_only_a_claim():
    def method(instance, progress=None):
        for value in (9, 12, float("nan"), 0.5):
            progress(value)
        return by(2)

    run = run_of(method)
    assert (run.value, run.bound, curve(run)) == (2, 1, [(9, "claimed"), (0.5, "claimed")])


def test_released_methods_are_called_as_before():
    def flagged(instance, progress=False, **named):
        assert (progress, sorted(named)) == (False, ["objective", "seed", "time_limit"])
        yield from by(1)

    assert run_of(flagged).status == "optimal"


def test_many_reports_keep_the_first_and_the_best():
    run = run_of(lambda instance: map(by, [*range(100, 1, -1), 50]), 100)
    assert (run.history[0].value, run.history[-1].value, run.value) == (100, 2, 2)


def test_judging_is_off_the_methods_clock(monkeypatch):
    real, skipped = time.perf_counter, []
    monkeypatch.setattr(time, "perf_counter", lambda: real() + sum(skipped))
    monkeypatch.setattr(anytime, "evaluate", lambda *a, **k: skipped.append(1000) or stvopt.evaluate(*a, **k))
    run = run_of(lambda instance: map(by, (3, 2)))
    assert len(skipped) == 2
    assert run.history[-1].seconds <= run.seconds < 1000


def test_an_endless_generator_stops_at_the_limit_or_at_ctrl_c():
    def impatient(instance):
        yield by(2)
        raise KeyboardInterrupt

    assert run_of(lambda instance: map(by, itertools.repeat(2)), time_limit=0.01).value == 2
    result = stvopt.compare(roads(), impatient, "total-time")
    assert (result.stopped, result.runs[0].value) == ("interrupted", 2)


@pytest.mark.parametrize(("reports", "status"), [([[]], "invalid"), ([], "no-solution"), (["x"], "error")])
def test_no_good_report_is_no_plan(reports, status):
    assert run_of(lambda instance: iter(reports)).status == status


def test_flow_takes_a_registered_generator():
    stvopt.register_method("walks", lambda instance: map(by, (3, 1, 2)))
    assert stvopt.flow(roads(), "total-time", method="walks").value == 1
