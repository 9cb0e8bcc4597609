"""The safest escape, certified: ten seeds of each family against its target.

Name rows to run only those: ``python -m benchmarks.safety grid-6 grid-8``.
"""

import sys
from collections.abc import Callable
from functools import partial
from itertools import count, islice
from statistics import median
from typing import Any, NamedTuple

import stvopt
from benchmarks.harness import DATA, isolated, print_table, timed
from stvopt import instances

_SEEDS = 10
_ARAHAMA = DATA / "arahama-hazard.json"


class Row(NamedTuple):
    """The target: ``wanted`` of the runs come within ``gap`` of their bound in ``seconds``."""

    make: Callable[..., stvopt.Instance]
    seconds: float
    gap: float = 0.0
    wanted: int = _SEEDS
    method: str = "auto"
    seeds: int = _SEEDS


class Run(NamedTuple):
    seconds: float
    gap: float
    gain: float
    certified: bool


ROWS = {
    "grid-6": Row(partial(instances.grid_escape, 6, rooms=6), 2),
    "grid-6-exact": Row(partial(instances.grid_escape, 6, rooms=6), 5, method="exact"),
    "grid-8": Row(partial(instances.grid_escape, 8, rooms=8), 30, wanted=9),
    "grid-10": Row(partial(instances.grid_escape, 10, rooms=10), 60, gap=0.01),
    "grid-30": Row(partial(instances.grid_escape, 30, units=5, rooms=60), 120, gap=0.05),
    "arahama": Row(lambda seed: stvopt.read(_ARAHAMA), 120, gap=0.05),
    "flow-500": Row(partial(instances.flow, 500, 240), 10, wanted=9),
    "flow-100": Row(partial(instances.flow, 100, 120, units=15), 10, wanted=9),
    "office-10": Row(partial(instances.office, 10, 12), 60, gap=0.02, wanted=1, seeds=1),
}


def run(row: Row, seed: int) -> Run | None:
    """One seed, of both the instance and the search; None if the instance has no plan."""
    instance = row.make(seed=seed)
    seconds, result = timed(
        lambda: stvopt.flow(instance, method=row.method, seed=seed, time_limit=row.seconds)
    )
    if result.status == "infeasible":
        return None
    worth = stvopt.evaluate(instance, result.plan, "safety")
    assert worth.valid, worth.violations
    assert abs(worth.value / result.value - 1) < 1e-9, (worth.value, result.value)
    gain = result.value / stvopt.flow(instance, method="native").value - 1
    print(
        f"{instance.name}: {result.status} {result.value:.6f} to {result.bound:.6f} in {seconds:.2f} s",
        file=sys.stderr,
    )
    return Run(seconds, result.gap, gain, result.proof == "certificate")


def measure(name: str) -> list[Run]:
    for method in {"auto", ROWS[name].method}:
        stvopt.flow(stvopt.read("office"), method=method)
    return list(islice(filter(None, (run(ROWS[name], seed) for seed in count())), ROWS[name].seeds))


def summary(name: str) -> dict[str, Any]:
    row, (runs, memory) = ROWS[name], isolated(measure, name)
    seconds, gaps, gains, certified = zip(*runs, strict=True)
    return {
        "row": name,
        "proved": f"{gaps.count(0)} of {len(runs)}",
        "certified": sum(certified),
        "median s": f"{median(seconds):.2f}",
        "worst s": f"{max(seconds):.2f}",
        "median gap": f"{median(gaps):.2%}",
        "worst gap": f"{max(gaps):.2%}",
        "median gain": f"{median(gains):.2%}",
        "largest gain": f"{max(gains):.2%}",
        "MB": round(memory),
        "target met": sum(gap <= row.gap for gap in gaps) >= row.wanted,
    }


def main() -> None:
    names = sys.argv[1:] or [name for name in ROWS if name != "arahama" or _ARAHAMA.exists()]
    if unknown := set(names) - set(ROWS):
        sys.exit(f"unknown row {min(unknown)}; use some of: {', '.join(ROWS)}.")
    print_table("The safest escape, and its gain over SEscape", [summary(name) for name in names])


if __name__ == "__main__":
    main()
