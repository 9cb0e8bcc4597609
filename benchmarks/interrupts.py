"""Ctrl-C at random moments of each search: ``python -m benchmarks.interrupts [COUNT [SEARCH ...]]``.

Each search runs in a warm process of its own, so a crash is seen. Moments are drawn in processor time, so the
machine's load does not move them. Exits with 1 on a crash, an error, a lost plan or an interrupt ignored.
"""

import random
import signal
import sys
import time
import traceback
from collections import Counter
from concurrent.futures.process import BrokenProcessPool
from functools import partial

import stvopt
from benchmarks.harness import isolated, print_table
from stvopt import instances

# Interrupts fall within this much processor time, or within the whole run if that is shorter.
WINDOW = 0.16
# A run that goes on for this long has ignored its interrupt.
PATIENCE = 2.0


def _aps(nodes, steps, criteria):
    instance = instances.routing(nodes, steps, 2, criteria)
    return instance, partial(stvopt.route, instance, method="aps")


def _flow(instance, objective, **options):
    return instance, partial(stvopt.flow, instance, objective, **options)


def _bound():
    instance = instances.noisy(8, 12)
    return instance, partial(stvopt.bound, instance, "total-time", samples=150)


_SHORT = stvopt.GeneticOptions(generations=30)
SEARCHES = {
    "aps-2": lambda: _aps(120, 20, 2),
    "aps-3": lambda: _aps(40, 12, 3),
    "safety": lambda: _flow(instances.grid_escape(10, rooms=10), "safety"),
    "ga": lambda: _flow(stvopt.read("office"), "total-risk", method="ga", options=_SHORT),
    "nga": lambda: _flow(instances.noisy(8, 12), "total-time", method="nga", options=_SHORT),
    "mnga": lambda: _flow(
        instances.noisy(8, 12), "total-time,expected-flow", combine="pareto", options=_SHORT
    ),
    "auto": lambda: _flow(instances.noisy(8, 12), "total-time"),
    "exact": lambda: _flow(stvopt.read("noisy-four-node"), "total-time", method="exact"),
    "bound": _bound,
    "native": lambda: _flow(instances.grid_escape(24, rooms=50), "total-risk", method="native"),
}


class Trial:
    """One run, with SIGINT raised ``moment`` seconds of processor time after its start."""

    def __init__(self, search, moment):
        self.moment, self.result, self.error = moment, None, None
        self.fired, self.had_answer, self.where = None, False, ""
        self.bound_heard = 0.0
        signal.signal(signal.SIGPROF, self._fire)
        start = time.process_time()
        try:
            signal.setitimer(signal.ITIMER_PROF, moment)
            self.result = search(progress=self._hear)
        except KeyboardInterrupt:
            pass
        except Exception:
            self.error = traceback.format_exc()
        signal.setitimer(signal.ITIMER_PROF, 0)
        self.seconds = time.process_time() - start
        self.delay = 0.0 if self.fired is None else time.process_time() - self.fired

    def _hear(self, progress):
        self.had_answer |= self.fired is None and (progress.value is not None or "APS" in progress.stage)
        self.bound_heard = progress.bound or self.bound_heard

    def _fire(self, _, frame):
        stack = [(f.f_globals["__name__"], line) for f, line in traceback.walk_stack(frame)]
        # Once the search has returned, there is nothing to interrupt.
        if ours := [f"{name}:{line}" for name, line in stack if name.startswith("stvopt.")]:
            self.fired, self.where = time.process_time(), " < ".join(ours)
            signal.raise_signal(signal.SIGINT)

    @property
    def kept(self):
        result = self.result
        if isinstance(result, stvopt.FlowResult):
            return result.plan is not None or bool(result.front)
        if isinstance(result, stvopt.BoundResult):
            # No state is solved during the first ascent; what is in hand then is the proved bound.
            return result.proof is not None and result.proved_bound >= self.bound_heard
        return result is not None and result.status != "no-solution"


def _fault(trial, instance, first_kept):
    if trial.error:
        return "errors"
    # A plan was in hand if the run had said so, or if much earlier interrupts kept one.
    # APS says so after each step, so it needs no such guess.
    late = not isinstance(trial.result, stvopt.RouteResult) and trial.moment > 2 * first_kept + 0.02
    if not trial.kept and (trial.had_answer or late):
        return "lost"
    plan = getattr(trial.result, "plan", None)
    if plan and not stvopt.evaluate(instance, plan, "total-time", samples=1, time_limit=0).valid:
        return "errors"
    return "ignored" if trial.delay > PATIENCE else None


def interrupt(name, count):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    instance, search = SEARCHES[name]()
    time.perf_counter = time.process_time
    search(time_limit=0.5)
    # Every other run is short, so that interrupts also fall in a search's last steps.
    runs = [partial(search, time_limit=limit) for limit in (20, 0.6 * WINDOW)]
    windows, rng, trials = [min(WINDOW, Trial(run, WINDOW).seconds) for run in runs], random.Random(0), []
    while len(trials) < count:
        turn = len(trials) % 2
        if (trial := Trial(runs[turn], rng.uniform(1e-4, windows[turn]))).fired is not None:
            trials.append(trial)
    window = windows[0]
    first_kept = min((trial.moment for trial in trials if trial.kept), default=window)
    tally = Counter(dict.fromkeys(("errors", "lost", "ignored"), 0))
    for trial in trials:
        if fault := _fault(trial, instance, first_kept):
            tally[fault] += 1
            print(
                f"{name}: {fault} at {trial.moment:.3f} s in {trial.where}\n{trial.error or ''}",
                file=sys.stderr,
            )
    kept, slowest = sum(trial.kept for trial in trials), max(trial.delay for trial in trials)
    return {"interrupts": count, "within seconds": window, "kept": kept, **tally, "slowest stop": slowest}


def main(count=200, *names):
    rows = []
    for name in names or SEARCHES:
        try:
            rows.append({"search": name, "crashed": False} | isolated(interrupt, name, int(count))[0])
        except BrokenProcessPool:
            rows.append({"search": name, "crashed": True})
    print_table("Interrupts", rows)
    return any(row["crashed"] or row["errors"] or row["lost"] or row["ignored"] for row in rows)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
