"""What proofs cost: the built-in check beside the native solve, and the time of ``stvopt check``.

Name parts to run only those: ``python -m benchmarks.certificates flows safety``.
"""

import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import stvopt
from benchmarks import flow_cases
from benchmarks.harness import print_table, timed
from stvopt import Instance, instances
from stvopt.proofs import flows as built_in


def solved(instance: Instance, objective: str) -> tuple[float, float]:
    """The seconds of a solve from a fresh instance, and the part of them that its checks took."""
    spent, check, fresh = [], built_in._relaxed, instance.replace()

    def timing(*arguments):
        seconds, answer = timed(lambda: check(*arguments))
        spent.append(seconds)
        return answer

    with patch.object(built_in, "_relaxed", timing):
        return timed(lambda: stvopt.flow(fresh, objective, method="native"))[0], sum(spent)


def checked(instance: Instance, objective: str) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "certificate.json"
        result = stvopt.flow(instance, objective, time_limit=60, certificate=path)
        seconds, verdict = timed(lambda: stvopt.check(instance, path))
        size = round(path.stat().st_size / 1000)
    return {
        "status": result.status,
        "value": result.value,
        "proved": verdict.bound,
        "kB": size,
        "check seconds": seconds,
    }


def flows() -> None:
    names = [name for name in flow_cases.available() if name != flow_cases.CITY]
    cases = [(name, flow_cases.load(name), flow_cases.OBJECTIVES[name]) for name in names]
    cases += [(name, instance, "makespan") for name, instance, _ in cases if name == flow_cases.TOWN]
    rows = []
    for name, instance, objective in cases:
        whole, check = min(solved(instance, objective) for _ in range(5))
        row = {"instance": name, "objective": objective, "solve seconds": whole - check}
        row["built-in check adds"] = f"{check / (whole - check):.0%}"
        # The generated networks have a million periods, which the checker takes minutes to make rational.
        rows.append(
            row | (checked(instance, objective) if name in (flow_cases.TOWN, flow_cases.HAZARD) else {})
        )
    print_table("Linear flows", rows)


def safety() -> None:
    floors = {
        f"grid_escape(8, rooms=8, seed={n})": instances.grid_escape(8, rooms=8, seed=n) for n in range(10)
    }
    cases = {"office": stvopt.read("office"), **floors}
    print_table(
        "Safety", [{"instance": name} | checked(instance, "safety") for name, instance in cases.items()]
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["flows", "safety"]:
        {"flows": flows, "safety": safety}[part]()
