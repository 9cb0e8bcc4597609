"""Whole command lines on bundled cases: the first run on a machine, which compiles, and later ones."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from benchmarks.harness import best_of, print_table, timed

_COMMANDS = (
    "flow four-node-escape --method native",
    "flow four-node-escape",
    "flow fairness-trap",
    "flow min-cost --objective cost",
    "verify queue queue.plan --objective total-time",
    "route five-node",
    "route five-node --method aps",
    "flow min-cost --objective cost --method ga",
    "flow office",
)


def _run(command: str, cache: str) -> str:
    arguments = [sys.executable, "-m", "stvopt", *command.split()]
    done = subprocess.run(
        arguments, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True, text=True
    )
    assert done.returncode in (0, 1), done.stderr
    return done.stderr


def main() -> None:
    rows = []
    for command in _COMMANDS:
        with tempfile.TemporaryDirectory() as cache:
            first, said = timed(partial(_run, command, cache))
            later, _ = best_of(partial(_run, command, cache), repeats=3)
        figures = {"first seconds": first, "says it compiles": "Compiling" in said, "later seconds": later}
        rows.append({"stvopt": command} | figures)
    print_table("Command lines, start-up included", rows)


if __name__ == "__main__":
    main()
