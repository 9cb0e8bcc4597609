"""``stvopt library``."""

from typing import Annotated

import typer

from stvopt.cli.options import AsJson, Output
from stvopt.cli.output import finish
from stvopt.experiments.library import library

_NAMES_HELP = "Sets or instances; tiny:safety stands for those in both sets. Default: all."


def command(
    names: Annotated[list[str] | None, typer.Argument(metavar="[NAME]...", help=_NAMES_HELP)] = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """List the benchmark instances, each with its best known value, bound and status.

    Each name works as INSTANCE, NAME.plan as its best known plan, and a set's name in compare.
    """
    finish(library(*names or ()), as_json, output, rows=None)
