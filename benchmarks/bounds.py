"""How tight the bounds on random networks are, and what they cost. Arguments choose the seeds."""

import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar

import stvopt
from benchmarks.harness import print_table
from stvopt import instances
from stvopt.expansion.stochastic.problem import stochastic_problem
from stvopt.runtime.clock import Clock
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation

T = TypeVar("T")
SECONDS = 200


def processor_time(work: Callable[[], T]) -> tuple[float, T]:
    start = time.process_time()
    answer = work()
    return time.process_time() - start, answer


def lagrangian_bound(instance: stvopt.Instance) -> float:
    relaxation = LagrangianRelaxation(stochastic_problem(instance, "total-time"))
    relaxation.ascend(Clock())
    return relaxation.problem.value(relaxation.bound)


def bounds(instance: stvopt.Instance) -> dict[str, Any]:
    def expectation(state: stvopt.Instance, no_queue: bool) -> tuple[float, str]:
        seconds, result = processor_time(lambda: stvopt.bound(state, no_queue=no_queue, time_limit=SECONDS))
        value = "none" if result.bound is None else f"{result.bound:.1f}"
        unsolved = f", {result.unsolved} of {result.states} unsolved" if result.unsolved else ""
        return seconds, value + unsolved

    row: dict[str, Any] = {"instance": instance.name}
    row["free waiting"] = expectation(instance.replace(waiting="anywhere"), False)[1]
    seconds, value = processor_time(lambda: lagrangian_bound(instance))
    row |= {"Lagrangian": round(value, 1), "Lagrangian seconds": seconds}
    for name, no_queue in (("no queue", True), ("bound", False)):
        seconds, text = expectation(instance, no_queue)
        row |= {name: text, f"{name} seconds": seconds}
    return row


def countless(instance: stvopt.Instance) -> dict[str, Any]:
    seconds, value = processor_time(lambda: lagrangian_bound(instance))
    sampling, result = processor_time(lambda: stvopt.bound(instance, no_queue=True, time_limit=SECONDS))
    row = {"instance": instance.name, "Lagrangian": round(value, 1), "Lagrangian seconds": seconds}
    estimate = f"{result.bound:.1f} ± {result.stderr:.1f}"
    return row | {"no queue": estimate, "states": result.states, "no queue seconds": sampling}


def proof(objective: str) -> dict[str, Any]:
    instance = stvopt.read("noisy-four-node")
    seconds, result = processor_time(lambda: stvopt.flow(instance, objective, method="exact"))
    facts = {"objective": objective, "status": result.status, "value": result.value}
    return facts | dict(result.details) | {"seconds": seconds}


def main() -> None:
    proof("total-time")
    objectives = ("total-time", "expected-flow", "makespan", "safety")
    print_table("The exact method on noisy-four-node", [proof(objective) for objective in objectives])
    seeds = [int(word) for word in sys.argv[1:]] or range(3)
    print_table("Total time on noisy(25, 60)", [bounds(instances.noisy(25, 60, seed)) for seed in seeds])
    print_table("Total time, everything random", [countless(instances.noisy(100, 60, everywhere=True))])


if __name__ == "__main__":
    main()
