"""``stvopt export``."""

from pathlib import Path
from typing import Annotated

import typer

from stvopt.cli.instance_options import reads_instance
from stvopt.cli.options import AsJson
from stvopt.cli.output import finish
from stvopt.cli.routing_options import Origin, Step, Weights, amounts, step_of
from stvopt.methods.data.export import MODELS, export
from stvopt.network.instance import Instance


@reads_instance
def command(
    instance: Instance,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="An .lp or .mps file.")],
    objective: Annotated[
        str | None, typer.Option(help="As for flow (default: safety), or a routing model's criterion.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(help=f"{', '.join(MODELS)}. Default: flow, if there is a supply.")
    ] = None,
    no_prune: Annotated[
        bool, typer.Option("--no-prune", help="Keep the plans that are less safe than SEscape's.")
    ] = False,
    target: Annotated[
        str | None,
        typer.Option("--to", metavar="NODE", help="Default: the only sink.", rich_help_panel="Routing"),
    ] = None,
    origin: Origin = None,
    step: Step = None,
    weights: Weights = None,
    limits: Annotated[
        str | None,
        typer.Option(
            "--limit",
            metavar="NAME=MOST,...",
            help="Limits on the means, for one-choice.",
            rich_help_panel="Routing",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write an exact model as an LP or MPS file, for any solver."""
    result = export(
        instance,
        output,
        objective,
        model=model,
        prune=not no_prune,
        target=target,
        origin=origin,
        step=step_of(step, instance, "--at"),
        weights=amounts(weights, "--weights"),
        limits=amounts(limits, "--limit"),
    )
    finish(result, as_json, None, rows=0)
