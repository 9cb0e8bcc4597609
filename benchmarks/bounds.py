"""The gap between `auto`'s plan and its bound on random networks.

    python -m benchmarks.bounds [--rows NAME...] [--seeds N...] [--seconds LIMIT]

A seed draws the instance where it is generated, and always fixes the search.
"""

import argparse
import statistics
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import stvopt
from benchmarks.harness import DATA, print_table
from stvopt import instances


def town(seed: int, random_times: bool, side: int = 36, people: int = 36_000) -> stvopt.Instance:
    """A grid of streets with some missing, wide every sixth, and eight shelters. Any street may fail."""
    rng, builder = np.random.default_rng(seed), stvopt.Builder(f"town-{seed}")
    for x, y in np.ndindex(side, side):
        for other, line in (((x + 1, y), y), ((x, y + 1), x)):
            if max(other) == side or (other[0] == x and x % 6 and rng.random() < 0.25):
                continue
            steps, width, fails = int(rng.integers(2, 10)), 8 if line % 6 else 24, rng.uniform(0.001, 0.01)
            slow = {steps: 0.7, steps + 1: 0.2, steps + 1 + (steps + 2) // 3: 0.1}
            risks = [(60 * period, fails * (1 + period) / 2) for period in range(6)]
            capacity = [(start, {0: p / 5, width // 2: 4 * p / 5, width: 1 - p}) for start, p in risks]
            for ends in ((x, y), other), (other, (x, y)):
                builder.add_arc(*(f"{a}.{b}" for a, b in ends), slow if random_times else steps, capacity)
    nodes = [f"{x}.{y}" for x, y in np.ndindex(side, side)]
    for node in rng.choice(nodes, 8, replace=False).tolist():
        builder.add_sink(node)
    for node, units in zip(
        nodes, rng.multinomial(people, rng.dirichlet(np.ones(len(nodes)))).tolist(), strict=True
    ):
        builder.add_supply(node, units)
    return builder.build(deadline=400, waiting="anywhere")


def public(name: str, _seed: int) -> stvopt.Instance:
    return stvopt.read(DATA / f"{name}.json")


class Row(NamedTuple):
    instance: Callable[[int], stvopt.Instance]
    objective: str
    seconds: float


ROWS = {
    "arahama-hazard": Row(partial(public, "arahama-hazard"), "total-time", 10),
    "arahama-safety": Row(partial(public, "arahama-random"), "safety", 10),
    "arahama-random": Row(partial(public, "arahama-random"), "total-time", 60),
    "noisy-100": Row(lambda seed: instances.noisy(100, 60, seed, everywhere=True), "total-time", 60),
    "office": Row(lambda seed: instances.office(seed=seed), "total-time", 60),
    "town-capacities": Row(partial(town, random_times=False), "total-time", 30),
    "town-times": Row(partial(town, random_times=True), "total-time", 30),
}


def measured(name: str, seeds: list[int], seconds: float | None) -> dict[str, Any]:
    row, runs = ROWS[name], []
    row = row._replace(seconds=seconds or row.seconds)
    for seed in seeds:
        runs.append(run := stvopt.flow(row.instance(seed), row.objective, seed=seed, time_limit=row.seconds))
        print(
            name, seed, run.value, run.stderr, run.bound, run.gap, run.stopped, run.seconds, file=sys.stderr
        )
    gaps, first = [100 * (1.0 if run.gap is None else run.gap) for run in runs], runs[0]
    return {
        "row": name,
        "objective": row.objective,
        "limit": row.seconds,
        "seeds": len(seeds),
        "median gap": f"{statistics.median(gaps):.3f}%",
        "worst gap": f"{max(gaps):.3f}%",
        "longest": round(max(run.seconds for run in runs), 1),
        "first seed: value": f"{first.value:.6g} ± {first.stderr:.2g}",
        "bound": f"{first.bound:.6g}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--seeds", nargs="+", type=int, default=list(range(10)))
    parser.add_argument("--seconds", type=float, help="in place of each row's own limit")
    chosen = parser.parse_args()
    present = [
        name for name in chosen.rows if "arahama" not in name or (DATA / "arahama-random.json").exists()
    ]
    for name in chosen.rows:
        if name not in present:
            print(f"{name} is left out: it needs the public data in {DATA}.")
    print_table("auto on random networks", [measured(name, chosen.seeds, chosen.seconds) for name in present])


if __name__ == "__main__":
    main()
