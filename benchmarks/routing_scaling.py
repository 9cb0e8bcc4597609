"""Time and memory of ALEDS II at ten times the usual nodes and steps."""

import stvopt
from benchmarks.harness import best_of, isolated, print_table
from stvopt import instances

_SIZES = {"usual": (1000, 120), "nodes x 10": (10_000, 120), "steps x 10": (1000, 1200)}


def measure(nodes: int, steps: int, fractional: bool) -> tuple[float, float]:
    instance = instances.routing(nodes, steps, 5, 2, fractional=fractional)
    weights = {"time": 0.5, "c1": 0.5}
    first = min(stvopt.route(instance.replace(), weights=weights).seconds for _ in range(3))
    return first, best_of(lambda: stvopt.route(instance, weights=weights))[0]


def main() -> None:
    rows = []
    for fractional in (False, True):
        runs = {name: isolated(measure, *size, fractional) for name, size in _SIZES.items()}
        (usual_first, usual_later), usual_memory = runs["usual"]
        rows += [
            {
                "times": "fractional" if fractional else "whole",
                "size": name,
                "first target ms": round(1000 * first),
                "first ratio": round(first / usual_first, 1),
                "later ms": round(1000 * later, 1),
                "later ratio": round(later / usual_later, 1),
                "peak MB": round(memory),
                "memory ratio": round(memory / usual_memory, 1),
            }
            for name, ((first, later), memory) in runs.items()
        ]
    print_table("ALEDS II on routing(1000, 120, 5, 2) and at ten times the size", rows)


if __name__ == "__main__":
    main()
