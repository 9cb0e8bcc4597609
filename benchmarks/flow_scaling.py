"""Time and memory of the native flows at ten times the usual nodes, steps and units."""

import stvopt
from benchmarks.harness import best_of, isolated, print_table
from stvopt import instances

# Capacities reach 20 at most, so ten times the units come as ten times the sources.
_SIZES = {
    "usual": (500, 240, 1),
    "nodes x 10": (5000, 240, 1),
    "steps x 10": (500, 2400, 1),
    "units x 10": (500, 240, 10),
}
_SINKS = 10


def measure(objective: str, nodes: int, steps: int, sources: int) -> tuple[float, int]:
    stvopt.flow(instances.flow(9, 8, outcomes=1), objective, method="native")
    # One certain capacity below a release's five units would often leave some stuck.
    capacities = {"outcomes": 3} if objective == "safety" else {"outcomes": 1, "low": 5}
    base = instances.flow(nodes, steps, seed=1, releases=60, **capacities)
    supply = [(str(source), step, units) for source in range(sources) for _, step, units in base.supply]
    instance = base.replace(supply=supply, sinks=base.nodes[-_SINKS:])
    # A copy has no expansion yet, so each run pays for its own.
    seconds, result = best_of(lambda: stvopt.flow(instance.replace(), objective, method="native"), repeats=3)
    assert result.plan is not None, result
    return seconds, instance.total_units


def main() -> None:
    rows = []
    for objective in ("safety", "total-time"):
        runs = {name: isolated(measure, objective, *size) for name, size in _SIZES.items()}
        (usual_seconds, _), usual_memory = runs["usual"]
        rows += [
            {
                "objective": objective,
                "size": name,
                "units": units,
                "seconds": seconds,
                "time ratio": round(seconds / usual_seconds, 1),
                "MB": round(memory),
                "memory ratio": round(memory / usual_memory, 1),
            }
            for name, ((seconds, units), memory) in runs.items()
        ]
    print_table("Native flows at ten times the size, expansion included", rows)


if __name__ == "__main__":
    main()
