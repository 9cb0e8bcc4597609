"""The GA and NGA beside exact answers: ``python -m benchmarks.genetic [PART ...]``."""

import itertools
import sys
from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

import stvopt
from benchmarks.harness import DATA, print_table
from stvopt import GeneticOptions, Instance
from stvopt.instances.families import flow, noisy
from stvopt.solvers.genetic.states import some_states

SECONDS, INSTANCES = 10.0, 10
PRESETS = ("default", "dissertation")
Rows = list[dict[str, Any]]


def _solved(make: Callable[..., Instance], objective: str) -> Iterator[tuple[Instance, float]]:
    """The first feasible instances of a family, each with its proved optimum."""
    runs = ((instance, stvopt.flow(instance, objective)) for instance in map(make, itertools.count()))
    for instance, best in itertools.islice((run for run in runs if run[1].plan is not None), INSTANCES):
        assert best.status == "optimal", f"{instance.name} has no proved optimum"
        yield instance, best.value


def _beside_the_optimum(objective: str, nodes: int, releases: int, outcomes: int) -> Rows:
    cases = list(_solved(partial(flow, nodes, 60, releases=releases, outcomes=outcomes), objective))
    rows = []
    for preset in PRESETS:
        runs, gaps = [], []
        for instance, optimum in cases:
            options = GeneticOptions(target=optimum)
            run = stvopt.flow(
                instance, objective, method="ga", preset=preset, options=options, time_limit=SECONDS
            )
            runs.append(run)
            gaps.append(round(abs(run.value - optimum) / optimum, 10))
        rows.append(
            {
                "nodes": nodes,
                "units": 5 * releases,
                "outcomes": outcomes,
                "preset": preset,
                "optimal": gaps.count(0),
                "mean gap": fmean(gaps),
                "worst gap": max(gaps),
                "mean generations": round(fmean(run.details["generations"] for run in runs)),
                "mean seconds": fmean(run.seconds for run in runs),
            }
        )
    return rows


def total_time(nodes: int) -> Rows:
    return [row for releases in (3, 9) for row in _beside_the_optimum("total-time", nodes, releases, 1)]


def safety(nodes: int) -> Rows:
    """With one outcome every feasible plan has safety 1, so three outcomes are the real test."""
    shapes = itertools.product((1, 3), (3, 9))
    return [
        row
        for outcomes, releases in shapes
        for row in _beside_the_optimum("safety", nodes, releases, outcomes)
    ]


def few_states() -> Rows:
    rows: Rows = []
    for seed in itertools.count():
        instance = noisy(25, 60, seed)
        if (benchmark := stvopt.bound(instance, "total-time", no_queue=True).bound) is None:
            continue
        run = stvopt.flow(instance, "total-time", method="nga", time_limit=SECONDS)
        valid = stvopt.bound(instance, "total-time", time_limit=SECONDS).bound
        assert not run.stderr
        assert run.value >= valid * (1 - 1e-9)
        gaps = {"no-queue gap": run.value / benchmark - 1, "bound gap": run.value / valid - 1}
        rows.append({"seed": seed, "NGA": run.value, "no-queue": benchmark, "valid bound": valid, **gaps})
        if len(rows) == INSTANCES:
            break
    return [*rows, {"seed": "mean", **{name: fmean(row[name] for row in rows) for name in gaps}}]


def everywhere() -> Rows:
    rows = []
    for seed in range(3):
        instance = noisy(100, 60, seed, everywhere=True)
        likeliest = stvopt.flow(next(some_states(instance, 1, np.random.default_rng())), "total-time")
        run = stvopt.flow(instance, "total-time", method="nga", time_limit=60)
        row: dict[str, Any] = {"seed": seed}
        for name, plan in (("NGA", run.plan), ("likeliest state's plan", likeliest.plan)):
            fresh = stvopt.evaluate(instance, plan, "total-time", samples=8192, seed=12345)
            row[name] = f"{fresh.value:.1f} ± {fresh.stderr:.1f}"
        rows.append(row | {"bound": run.bound, "stopped": run.stopped, "seconds": run.seconds})
    return rows


def large() -> Rows:
    """No target: how the default does where plans have hundreds of routes."""
    cases = {
        "flow(25, 60, units=20, releases=40, outcomes=1)": flow(25, 60, units=20, releases=40, outcomes=1)
    }
    if (town := DATA / "arahama-fixed.json").exists():
        cases["arahama-fixed"] = stvopt.read(town)
    rows = []
    for name, instance in cases.items():
        run = stvopt.flow(instance, "total-time", method="ga", time_limit=SECONDS)
        facts = {
            "first population": run.history[0].value,
            "GA": run.value,
            "optimum": run.bound,
            "gap": run.gap,
        }
        rows.append({"instance": name, "units": instance.total_units, **facts})
    return rows


PARTS: dict[str, tuple[str, Callable[[], Rows]]] = {
    "time-25": ("Total time; target: a mean gap of 0.5%, and 2% at worst", partial(total_time, 25)),
    "time-100": ("Total time; target: a mean gap of 0.5%, and 2% at worst", partial(total_time, 100)),
    "safety-25": ("Safety; target: optimal on 9 of 10", partial(safety, 25)),
    "safety-100": ("Safety; target: optimal on 9 of 10", partial(safety, 100)),
    "noisy": ("NGA on noisy(25, 60); target: a mean of 2% above no-queue", few_states),
    "everywhere": (
        "NGA on noisy(100, 60, everywhere=True); target: below the likeliest state's plan",
        everywhere,
    ),
    "large": ("Large plans", large),
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        title, measure = PARTS[part]
        print_table(title, measure())
