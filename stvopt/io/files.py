"""Chooses the reader or writer that a file's name calls for."""

from pathlib import Path

from stvopt.io.instance_json import from_dict, to_dict
from stvopt.io.instance_npz import read_npz, write_npz
from stvopt.io.json_files import read_json, reading, write_json
from stvopt.io.plan_json import plan_from_dict
from stvopt.io.tables.output import TABLE_SUFFIXES, write_records
from stvopt.io.text import PathLike
from stvopt.network.instance import Instance
from stvopt.network.plan import Plan
from stvopt.network.result import Result


def read_instance(path: PathLike) -> Instance:
    with reading(path):
        return read_npz(path) if Path(path).suffix.lower() == ".npz" else from_dict(read_json(path))


def read_plan_file(path: PathLike) -> Plan:
    with reading(path):
        return plan_from_dict(read_json(path))


def write(item: Instance | Plan | Result, path: PathLike) -> None:
    """Save an instance, a plan or a result in the format that the suffix names, whole or not at all."""
    if not isinstance(item, Instance) and Path(path).suffix.lower() in TABLE_SUFFIXES:
        write_records(item.to_records(), path)
    elif not isinstance(item, Instance):
        write_json(item.to_dict(), path)
    elif Path(path).suffix.lower() == ".npz":
        write_npz(item, path)
    else:
        write_json(to_dict(item), path)
