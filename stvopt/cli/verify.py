"""``stvopt verify``."""

from pathlib import Path
from typing import Annotated

import typer

from stvopt.cli.instance_options import reads_instance
from stvopt.cli.options import AsJson, Output, Seed, TimeLimit
from stvopt.cli.output import finish, progress_bar
from stvopt.io.json_files import read_json
from stvopt.methods.read import read_plan
from stvopt.network.instance import Instance
from stvopt.verification.dispatch import verify


@reads_instance
def command(
    instance: Instance,
    plan: Annotated[str, typer.Argument(metavar="PLAN", help="A plan, or a saved result of flow.")],
    objective: Annotated[
        str | None, typer.Option(help="As for flow. Default: the one that the file names, or else safety.")
    ] = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Check anyone's plan: its violations, its value, the optimum or a proved bound, and the gap."""
    routes = read_plan(plan)
    if objective is None and Path(plan).suffix.lower() == ".json":
        objective = str(read_json(plan).get("objective") or "safety")
    with progress_bar("Bounding") as progress:
        result = verify(instance, routes, objective, time_limit=time_limit, seed=seed, progress=progress)
    finish(result, as_json, output, answered=result.valid, rows=None)
