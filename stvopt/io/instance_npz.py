"""Instances as ``.npz``: the arrays as they are, and a JSON header. No pickle."""

import json
import zipfile
import zlib
from dataclasses import fields

import numpy as np

from stvopt.io.atomic import replacing
from stvopt.io.inputs import check_input
from stvopt.io.instance_json import INSTANCE_FORMAT, INSTANCE_FORMATS, format_of, task_to_dict
from stvopt.io.json_files import check_format
from stvopt.io.text import PathLike
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance, Supply
from stvopt.runtime.errors import InputError

_TOPOLOGY = ("tails", "heads", "through", "coordinates")
_LIMITS = ("node_capacity", "rated")
_TABLES = tuple(field.name for field in fields(Attribute))


def _arrays(format: object) -> tuple[str, ...]:
    return _TOPOLOGY if format == INSTANCE_FORMAT else _TOPOLOGY + _LIMITS


def write_npz(instance: Instance, path: PathLike) -> None:
    header = {"format": format_of(instance), **task_to_dict(instance)}
    header |= {"nodes": instance.nodes, "arcs": instance.arcs, "criteria": list(instance.criteria)}
    arrays = {name: getattr(instance, name) for name in _arrays(header["format"])}
    for number, attribute in enumerate(instance.stated_attributes.values()):
        arrays |= {f"{table}_{number}": getattr(attribute, table) for table in _TABLES}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), dtype=np.uint8), **arrays)


def read_npz(path: PathLike) -> Instance:
    check_input(path)
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as saved:
            header = json.loads(saved["header"].tobytes())
            check_format(header, *INSTANCE_FORMATS)
            time, capacity, *criteria = (
                Attribute(*(saved[f"{table}_{number}"] for table in _TABLES))
                for number in range(2 + len(header["criteria"]))
            )
            return Instance(
                time=time,
                capacity=capacity,
                criteria=dict(zip(header["criteria"], criteria, strict=True)),
                supply=tuple(Supply(**entry) for entry in header["supply"]),
                deadline=header.get("deadline"),
                step_seconds=header.get("step_seconds"),
                **{key: header[key] for key in ("name", "nodes", "arcs", "sinks", "waiting", "horizon")},
                **{name: saved[name] for name in _arrays(header["format"])},
            )
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}. Check the path.") from None
    except (AttributeError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is damaged, or not an .npz that stvopt wrote; save it again.") from None
