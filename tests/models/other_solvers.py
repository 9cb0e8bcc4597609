"""The optimum of a model file, by the real glpsol and cbc."""

import re
import shutil
import subprocess

import pytest


def optimum_by(solver, path):
    if shutil.which(solver) is None:
        pytest.skip(f"{solver} is not installed")
    answer = path.with_suffix(f".{solver}")
    if solver == "glpsol":
        arguments = ["--lp" if path.suffix == ".lp" else "--freemps", path, "-o", answer]
        pattern = r"Status: +(?:INTEGER )?OPTIMAL\nObjective: .* = (\S+)"
    else:
        arguments, pattern = [path, "solve", "solution", answer], r"^Optimal - objective value +(\S+)"
    said = subprocess.run([solver, *arguments], capture_output=True, text=True, timeout=60).stdout
    assert answer.exists(), said
    assert not re.search(r"invalid|illegal|too long|[1-9]\d* errors", said, re.IGNORECASE), said
    found = re.search(pattern, answer.read_text())
    assert found, said
    return float(found[1])
