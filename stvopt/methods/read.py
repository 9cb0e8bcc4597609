"""Instances and plans from a file or a bundled name."""

from pathlib import Path

from stvopt.instances.bundled import locate
from stvopt.io.files import read_instance, read_plan_file
from stvopt.io.text import PathLike
from stvopt.network.instance import Instance
from stvopt.network.plan import Plan


def read(path: PathLike) -> Instance:
    """Load the instance in a file or, where there is no such file, the bundled one of that name."""
    return read_instance(Path(locate(path)))


def read_plan(path: PathLike) -> Plan:
    """Load the plan in a file, such as a saved result of `flow`."""
    return read_plan_file(locate(path))
