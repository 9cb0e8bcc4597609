"""The routing methods against their targets. Name parts to run only those: aleds, aps, epsilon, chicago."""

import itertools
import statistics
import sys
import time
import warnings

import stvopt
from benchmarks.harness import DATA, best_of, isolated, print_table
from stvopt import instances

# Steps, outcomes and criteria of the 25-node networks.
_TABLE_2_5 = [(15, 3, 2), (15, 5, 2), (30, 3, 2), (15, 3, 4)]
_TABLE_2_7 = list(itertools.product((50, 100, 500, 1000), (15, 30, 60, 120), (5, 10, 20), (2, 4, 6)))
_SEEDS = range(15)


def _equal_weights(instance: stvopt.Instance) -> dict[str, float]:
    return dict.fromkeys(("time", *instance.criteria), 1 / (1 + len(instance.criteria)))


def first_and_later(*size: int) -> tuple[float, float]:
    """ALEDS II's seconds for an instance's first target, which lays out its arrays, and for a later one."""
    instance = instances.routing(*size)
    weights = _equal_weights(instance)
    first = min(stvopt.route(instance.replace(), weights=weights).seconds for _ in range(5))
    return first, best_of(lambda: stvopt.route(instance, weights=weights), 20)[0]


def table_2_7() -> float:
    slowest = 0.0
    for size in _TABLE_2_7:
        instance = instances.routing(*size)
        slowest = max(slowest, stvopt.route(instance, weights=_equal_weights(instance)).seconds)
        del instance
    return slowest


def aleds() -> None:
    (first, later), _ = isolated(first_and_later, 1000, 120, 10, 2)
    timings = {"first target ms": round(1000 * first), "later targets ms": round(1000 * later, 1)}
    print_table("ALEDS II on routing(1000, 120, 10, 2) (target: 50 ms, warm)", [timings])
    slowest, memory = isolated(table_2_7)
    row = {"cells": len(_TABLE_2_7), "slowest seconds": slowest, "peak MB": round(memory)}
    print_table("All of Table 2.7 in one process, generation included (target: 2 GB)", [row])


def _front(instance: stvopt.Instance) -> tuple[float, int | None]:
    start = time.perf_counter()
    try:
        result = stvopt.route(instance, method="aps")
    except stvopt.SizeLimitError:
        return time.perf_counter() - start, None
    return result.seconds, result.label_count


def aps() -> None:
    rows = []
    for size in _TABLE_2_5:
        runs = [_front(instances.routing(25, *size, seed=seed)) for seed in _SEEDS]
        stopped = [seconds for seconds, labels in runs if labels is None]
        rows.append(
            {
                "instance": f"routing{(25, *size)}",
                "median seconds": statistics.median(
                    seconds if labels else float("inf") for seconds, labels in runs
                ),
                "slowest finished, seconds": max(seconds for seconds, labels in runs if labels),
                "most labels": max(labels or 0 for _, labels in runs),
                "past the label limit": len(stopped),
                "slowest stop, seconds": max(stopped, default=None),
            }
        )
    print_table(f"APS, {len(_SEEDS)} seeds (target: a median 0.5 s; 10 s with four criteria)", rows)


def thinned(seed: int) -> tuple[float, int]:
    result = stvopt.route(instances.routing(500, 60, 3, 2, seed), method="aps", epsilon=0.01)
    return result.seconds, result.label_count


def epsilon() -> None:
    runs = {seed: isolated(thinned, seed) for seed in range(3)}
    rows = [
        {"seed": seed, "seconds": seconds, "labels": labels, "peak MB": round(memory)}
        for seed, ((seconds, labels), memory) in runs.items()
    ]
    print_table("APS on routing(500, 60, 3, 2) with epsilon 0.01 (target: 60 s)", rows)


def peak_hour(method: str) -> tuple[float, float]:
    instance = stvopt.read(DATA / "tntp" / "ChicagoRegional_net.tntp", peak=stvopt.Peak(120, load=0.9))
    with warnings.catch_warnings(action="ignore"):
        first, later = (stvopt.route(instance, zone, method=method).seconds for zone in (1, 900))
    return first, later


def chicago() -> None:
    runs = {method: isolated(peak_hour, method) for method in ("aleds2", "aleds1", "apps")}
    rows = [
        {
            "method": method,
            "first target, seconds": first,
            "next target, seconds": later,
            "peak MB": round(memory),
        }
        for method, ((first, later), memory) in runs.items()
    ]
    print_table("ChicagoRegional with a 120-step peak (target: 2 s and 2 GB)", rows)


if __name__ == "__main__":
    for part in (aleds, aps, epsilon, chicago):
        if part.__name__ in sys.argv[1:] or (len(sys.argv) == 1 and (part is not chicago or DATA.is_dir())):
            part()
