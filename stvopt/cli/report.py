"""``stvopt report``."""

from pathlib import Path
from typing import Annotated

import typer

from stvopt.cli.instance_options import reads_instance
from stvopt.cli.options import AsJson, SavedObjective, Seed, TimeLimit, objective_named_in
from stvopt.cli.output import finish, notice, progress_bar
from stvopt.io.tables.options import TableOptions
from stvopt.methods.data.read import read_plan
from stvopt.methods.flow import flow
from stvopt.network.instance import Instance
from stvopt.plots.reports import check_page_path, report
from stvopt.problems.objectives import SAFETY
from stvopt.results.plan import Plan

_PAGE = Path("report.html")


@reads_instance
def command(
    instance: Instance,
    table: TableOptions,
    plan: Annotated[
        str | None,
        typer.Argument(metavar="[PLAN]", help="A plan, or a saved result of flow. Default: solve first."),
    ] = None,
    objective: SavedObjective = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page.")] = _PAGE,
) -> None:
    """Write one self-contained HTML page on a plan: clearance time, verdict, map, bottlenecks and rooms."""
    check_page_path(output)
    with progress_bar("Checking") as progress:
        if plan is None:
            objective = objective or SAFETY
            routes = Plan(
                flow(instance, objective, time_limit=time_limit, seed=seed, progress=progress).routes
            )
        else:
            routes = read_plan(plan, instance, table=table)
            objective = objective or objective_named_in(plan, instance)
        page = report(
            instance, routes, output, objective=objective, time_limit=time_limit, seed=seed, progress=progress
        )
    notice(f"Saved {output}.")
    finish(page, as_json, None, answered=page.verdict.valid, rows=0)
