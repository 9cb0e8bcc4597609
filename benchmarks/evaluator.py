"""`Evaluator` beside `evaluate`: python -m benchmarks.evaluator"""

import stvopt
from benchmarks.harness import best_of, print_table, timed


def row(instance: stvopt.Instance, plan: stvopt.Plan) -> dict[str, object]:
    stvopt.Evaluator(instance, "total-time")(plan)
    value_of = stvopt.Evaluator(instance, "total-time")
    first, value = timed(lambda: value_of(plan))
    later = best_of(lambda: [value_of(plan) for _ in range(50)])[0] / 50
    slow, worth = best_of(lambda: stvopt.evaluate(instance, plan, "total-time"), 3)
    return {
        "instance": instance.name,
        "routes": len(plan),
        "first call, µs": round(1e6 * first),
        "later calls, µs": round(1e6 * later),
        "evaluate, µs": round(1e6 * slow),
        "value": value,
        "evaluate's": worth.value,
    }


def main() -> None:
    fixed = (stvopt.instances.flow(25, 60, seed, outcomes=1) for seed in range(20))
    solved = [(instance, plan) for instance in fixed if (plan := stvopt.flow(instance, "total-time").plan)]
    office = stvopt.read("office")
    cases = [
        min(solved, key=lambda case: abs(len(case[1]) - 25)),
        (office, stvopt.flow(office, method="native").plan),
    ]
    print_table("Total time of one plan", [row(*case) for case in cases])


if __name__ == "__main__":
    main()
