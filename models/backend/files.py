"""Models as LP and MPS files, for other solvers."""

import re
from pathlib import Path
from typing import Any

from stvopt.io.atomic import replacing
from stvopt.io.text import PathLike
from stvopt.runtime.errors import InputError

_LONGEST_LABEL = 200


def check_model_suffix(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".lp", ".mps"):
        raise InputError(f"cannot write a model to {path}; end the name with .lp or .mps.")
    return suffix[1:]


def write_model(model: Any, path: PathLike) -> None:
    """Save a Pyomo model as ``.lp`` or ``.mps``, whole or not at all, under its components' own names.

    Parameters
    ----------
    model
        A linear Pyomo model.
    path
        The file to write. Its suffix names the format.

    Examples
    --------
    >>> stvopt.models.write_model(stvopt.models.total_time_model(stvopt.read("min-cost")), "model.lp")
    """
    kind = check_model_suffix(path)
    uses: dict[str, int] = {}

    def label(component: Any) -> str:
        # Ids that differ only in letters which the formats forbid are told apart by a count.
        name = component.getname(fully_qualified=True).replace("'", "").translate(str.maketrans("[]", "()"))
        name = re.sub(r"[^A-Za-z0-9()]", "_", name)[:_LONGEST_LABEL]
        uses[name] = uses.get(name, 0) + 1
        return str(name) if uses[name] == 1 else f"{name}.{uses[name]}"

    with replacing(path) as scratch:
        model.write(str(scratch), format=kind, io_options={"labeler": label})
