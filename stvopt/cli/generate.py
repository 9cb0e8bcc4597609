"""``stvopt generate``."""

import inspect
import json
import sys
from typing import Annotated, Any

import typer

from stvopt.cli.instance_options import MaxCells
from stvopt.cli.options import AsJson, Output, Seed
from stvopt.cli.output import finish, notice
from stvopt.instances.families import FAMILIES, generate
from stvopt.io.files import write
from stvopt.io.instance_json import to_dict
from stvopt.io.json_files import dumps
from stvopt.methods.data.info import info
from stvopt.runtime.errors import InputError
from stvopt.runtime.limits import DEFAULT_MAX_CELLS, cell_limit

_PARAMETERS = "Each family's parameters, with their defaults:\n\n" + "\n".join(
    f"- {family}: "
    + " ".join(
        name if item.default in (item.empty, None) else f"{name}={json.dumps(item.default)}"
        for name, item in inspect.signature(make).parameters.items()
        if name not in ("seed", "feasible")
    )
    for family, make in FAMILIES.items()
)


def command(
    family: Annotated[str, typer.Argument(metavar="FAMILY", help=", ".join(FAMILIES))],
    parameters: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help=_PARAMETERS)
    ] = None,
    seed: Seed = 0,
    feasible: Annotated[
        bool, typer.Option("--feasible", help="Make sure that everyone can be saved by the deadline.")
    ] = False,
    max_cells: MaxCells = DEFAULT_MAX_CELLS,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Make a seeded random instance, as in: stvopt generate grid_escape side=6 rooms=6 -o floor.json

    Without -o the instance is printed.
    """
    with cell_limit(max_cells):
        instance = generate(
            family, **{"seed": seed, "feasible": feasible} | dict(map(_parameter, parameters or []))
        )
    if output is None:
        sys.stdout.write(dumps(to_dict(instance)))
        return
    write(instance, output)
    finish(info(instance), as_json, None)
    notice(f"Saved {output}.")


def _parameter(word: str) -> tuple[str, Any]:
    name, _, value = word.partition("=")
    try:
        return name, json.loads(value.lower())
    except ValueError:
        raise InputError(f"cannot read {word!r}; write NAME=VALUE with a number, true or false.") from None
