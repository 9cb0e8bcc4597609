"""``stvopt flow``."""

from typing import Annotated

import typer

from stvopt.cli.instance_options import reads_instance
from stvopt.cli.options import AsJson, Objective, Output, Seed, TimeLimit
from stvopt.cli.output import finish, print_table, progress_bar
from stvopt.methods.flow import METHODS, flow
from stvopt.network.flow_result import Augmentation
from stvopt.network.instance import Instance


@reads_instance
def command(
    instance: Instance,
    objective: Objective = "safety",
    method: Annotated[str, typer.Option(help=", ".join(METHODS) + ".")] = "auto",
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    trace: Annotated[bool, typer.Option("--trace", help="List SEscape's augmenting paths.")] = False,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Plan an evacuation, and say how far the plan can be from the best."""
    with progress_bar("Solving") as progress:
        result = flow(
            instance,
            objective,
            method=method,
            seed=seed,
            time_limit=time_limit,
            trace=trace,
            progress=progress,
        )
    try:
        finish(result, as_json, output, answered=result.status in ("optimal", "feasible"))
    finally:
        if result.trace and not as_json:
            print_table([_path_record(path) for path in result.trace])


def _path_record(path: Augmentation) -> dict[str, object]:
    moves = [f"{'undo:' * move.backward}{move.arc}@{move.step}" for move in path.moves]
    return {
        "source": path.source,
        "units": path.units,
        "probability": path.probability,
        "augmenting path": moves,
    }
