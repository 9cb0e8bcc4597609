"""``stvopt fit``."""

from typing import Annotated, cast

import typer

from stvopt.cli.file_options import table_flags, with_flags
from stvopt.cli.instance_options import MaxCells
from stvopt.cli.options import AsJson, Output
from stvopt.cli.output import finish, notice
from stvopt.io.files import write
from stvopt.io.inputs import writing_later
from stvopt.io.roads.units import Units
from stvopt.io.tables.options import TableOptions
from stvopt.methods.data.fit import fit
from stvopt.methods.data.read import read
from stvopt.network.rounding import Rounding
from stvopt.runtime.limits import DEFAULT_MAX_CELLS, cell_limit


@with_flags(table=table_flags)
def command(
    table: TableOptions,
    observations: Annotated[
        str,
        typer.Argument(metavar="OBSERVATIONS", help="A table with from and to (or arc), entry and duration."),
    ],
    network: Annotated[
        str | None,
        typer.Option(metavar="INSTANCE", help="Replace the observed arcs' times in this instance."),
    ] = None,
    step: Annotated[
        str | None, typer.Option(metavar="DURATION", help="The length of a step. Default: 1min.")
    ] = None,
    time_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of plain numbers: s, min or h.")
    ] = None,
    period: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Steps, or a duration such as 15min. Default: 1h.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="The time of step 0. Default: 00:00.")
    ] = None,
    min_count: Annotated[
        int, typer.Option(min=1, help="A period with fewer borrows from its neighbours.")
    ] = 5,
    points: Annotated[int, typer.Option(min=1, help="The most values in a distribution.")] = 10,
    round_times: Annotated[
        str | None, typer.Option(metavar="RULE", help="Whole times, for flows: up, nearest or mean.")
    ] = None,
    max_cells: MaxCells = DEFAULT_MAX_CELLS,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Turn observed traversals into travel-time distributions by time of day. -o saves the instance."""
    with cell_limit(max_cells), writing_later([output], updates=network):
        result = fit(
            observations,
            None if network is None else read(network),
            period=period,
            start=start,
            min_count=min_count,
            points=points,
            units=Units(step=step, time=time_unit, round_times=cast(Rounding | None, round_times)),
            table=table,
        )
    if output is not None:
        write(result.instance, output)
    finish(result, as_json, None)
    notice("-o FILE saves the instance." if output is None else f"Saved {output}.")
