"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from stvopt.instances.bundled import locate
from stvopt.io.atomic import check_writable
from stvopt.io.json_files import read_json
from stvopt.network.durations import as_seconds
from stvopt.network.instance import Instance
from stvopt.problems.objectives import OBJECTIVES
from stvopt.problems.requirements import first_objective


def _writable(path: Path | None) -> Path | None:
    if path is not None:
        check_writable(path)
    return path


def duration_option(help: str) -> Any:
    """An option in seconds that also takes ``90s``, ``1min`` or ``2h``."""
    return typer.Option(
        metavar="DURATION", parser=lambda text: as_seconds(str(text), "the time limit"), help=help
    )


AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", callback=_writable, help="Save the result here."),
]
_OBJECTIVES = "\n".join(
    f"- {item.name}: {'maximise' if item.maximised else 'minimise'} {item.help}"
    for item in OBJECTIVES.values()
)
Objective = Annotated[
    str,
    typer.Option(
        metavar="NAME", help=f"What to optimise:\n\n{_OBJECTIVES}\n- a criterion's name: minimise its sum"
    ),
]
TimeLimit = Annotated[float | None, duration_option("Stop the search by then: seconds, or as in 1min.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed repeats the run.")]
Jobs = Annotated[int, typer.Option(metavar="N", help="Processes for independent solves; -1 uses every core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run independent solves on this Dask cluster.")
]
SavedObjective = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="As for flow. Default: the first that the file names, or else safety."),
]


def objective_named_in(plan: str, instance: Instance) -> str:
    path = locate(plan)
    named = read_json(path).get("objective") if Path(path).suffix.lower() == ".json" else None
    return first_objective(instance, str(named or "safety"))
