"""`--method exact` and `auto` on the dissertation's random instances, ``noisy(25, 60)``, for total time.

python -m benchmarks.exact [--methods auto exact] [--seeds N...] [--seconds S]
"""

import argparse
import statistics
from typing import Any

import stvopt
from benchmarks.harness import print_table

SECONDS = {"auto": 10.0, "exact": 120.0}


def measured(method: str, seed: int, seconds: float) -> dict[str, Any]:
    result = stvopt.flow(
        stvopt.instances.noisy(25, 60, seed), "total-time", method=method, time_limit=seconds
    )
    return {
        "seed": seed,
        "status": result.status,
        "value": round(result.value, 2),
        "bound": round(result.bound, 2),
        "gap %": round(100 * result.gap, 2),
        "nodes": result.details.get("nodes", 0),
        "seconds": round(result.seconds, 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=SECONDS, default=list(SECONDS))
    parser.add_argument("--seeds", nargs="+", type=int, default=range(10))
    parser.add_argument("--seconds", type=float, help="In place of each method's own time limit.")
    arguments, summary = parser.parse_args(), []
    for method in arguments.methods:
        seconds = arguments.seconds or SECONDS[method]
        runs = [measured(method, seed, seconds) for seed in arguments.seeds]
        print_table(f"{method}, {seconds:g} s", runs)
        gaps = [run["gap %"] for run in runs]
        summary.append(
            {
                "method": method,
                "limit": seconds,
                "proved": f"{sum(run['status'] == 'optimal' for run in runs)} of {len(runs)}",
                "median gap %": statistics.median(gaps),
                "mean gap %": statistics.mean(gaps),
                "worst gap %": max(gaps),
            }
        )
    print_table("All seeds", summary)


if __name__ == "__main__":
    main()
