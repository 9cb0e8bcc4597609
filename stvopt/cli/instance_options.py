"""The INSTANCE argument and the flags that fill in or override it, the same for every command."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple, cast

import typer

from stvopt.cli.file_options import flag, peak_flags, table_flags, unit_flags, with_flags
from stvopt.cli.help_layout import INSTANCE, laid_out
from stvopt.io.flags import accounting
from stvopt.io.roads.peak import Peak
from stvopt.io.roads.units import Units
from stvopt.io.tables.options import TableOptions
from stvopt.io.tables.sheets import is_workbook
from stvopt.methods.data.read import SupplyLike, read
from stvopt.network.instance import Instance, Supply, Waiting
from stvopt.runtime.errors import InputError
from stvopt.runtime.limits import DEFAULT_MAX_CELLS, cell_limit

_flag = functools.partial(flag, INSTANCE)
MaxCells = Annotated[
    int,
    typer.Option(
        "--max-cells",
        min=1,
        metavar="N",
        show_default=False,
        help=f"The most arcs times steps. Default: {DEFAULT_MAX_CELLS:,}.",
        rich_help_panel=INSTANCE,
    ),
]


class Source(NamedTuple):
    """An instance that is named on the command line and not yet read."""

    path: str
    table: TableOptions
    max_cells: int
    read: functools.partial[Instance]


@with_flags(table=table_flags, units=unit_flags, peak=peak_flags)
def source_flags(
    table: TableOptions,
    units: Units,
    peak: Peak | None,
    path: Annotated[
        str,
        typer.Argument(
            metavar="INSTANCE",
            help="JSON, npz, CSV, xlsx, TNTP, GraphML, DIMACS or zet; a GMNS folder; or a bundled name.",
        ),
    ],
    supply: Annotated[
        list[str] | None,
        _flag("--supply", "NODE[@STEP]=UNITS", "Replace the supply; repeat it, or name a table."),
    ] = None,
    sinks: Annotated[list[str] | None, _flag("--sink", "NODE", "Replace the sinks; repeat it.")] = None,
    deadline: Annotated[
        str | None, _flag("--deadline", "TIME", "The last step to be safe, or a time such as 3min.")
    ] = None,
    waiting: Annotated[
        str | None, _flag("--waiting", "RULE", "Where a plan may wait: none, source or anywhere.")
    ] = None,
    nodes: Annotated[
        str | None, _flag("--node-table", "FILE", "Coordinates, zones, capacities, sinks or supply by node.")
    ] = None,
    undirected: Annotated[bool, _flag("--undirected", None, "Add the opposite of every arc.")] = False,
    uses: Annotated[
        str | None, _flag("--uses", "USE", "Keep the GMNS links for one use, such as walk.")
    ] = None,
    close: Annotated[list[str] | None, _flag("--close", "ARC", "Leave an arc out; repeat it.")] = None,
    max_cells: MaxCells = DEFAULT_MAX_CELLS,
) -> Source:
    load = functools.partial(
        read,
        path,
        nodes=nodes,
        supply=_supply(supply) if supply else None,
        sinks=sinks or None,
        deadline=deadline,
        waiting=cast(Waiting | None, waiting),
        undirected=undirected,
        table=table,
        units=units,
        peak=peak,
        uses=uses,
        close=close or (),
    )
    return Source(path, table, max_cells, load)


def _supply(words: list[str]) -> SupplyLike:
    if (
        len(words) == 1
        and "=" not in Path(words[0]).name
        and (Path(words[0]).suffix or Path(words[0]).exists())
    ):
        return words[0]
    entries = []
    for word in words:
        if not (match := re.fullmatch(r"(.+?)(?:@(\d{1,12}))?=(\d{1,12})", word)):
            mend = (
                "write NODE=UNITS or NODE@STEP=UNITS, with whole numbers, or name one table and nothing else."
            )
            raise InputError(f"--supply {word}: {mend}")
        entries.append(Supply(match[1], int(match[2] or 0), int(match[3])))
    return entries


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, an `Instance`, by the argument and flags that describe one.

    A command that reads a second table takes the table flags as a parameter ``table: TableOptions``.
    """
    signature = inspect.signature(command)
    first = next(iter(signature.parameters))

    @functools.wraps(command)
    def with_instance(**given: Any) -> None:
        source: Source = given.pop(first)
        given.pop("help_all", None)
        shares_flags = "table" in signature.parameters
        if shares_flags:
            given["table"] = replace(source.table, sheet=None) if is_workbook(source.path) else source.table
        # Flags that the second table may use are only settled when the command is done.
        with cell_limit(source.max_cells), accounting(source.path, source.table if shares_flags else None):
            try:
                return command(**{first: source.read()}, **given)
            except typer.Exit as ending:
                status = ending.exit_code
        raise typer.Exit(status)

    own = [item for item in signature.parameters.values() if item.name != "table"]
    with_instance.__dict__["__signature__"] = signature.replace(parameters=own)
    whole = with_flags(**{first: source_flags})(with_instance)
    parameters = laid_out(inspect.signature(whole).parameters.values())
    whole.__dict__["__signature__"] = inspect.Signature(parameters)
    whole.__annotations__ = {item.name: item.annotation for item in parameters}
    return whole
