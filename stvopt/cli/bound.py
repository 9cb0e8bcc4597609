"""``stvopt bound``."""

from typing import Annotated

import typer

from stvopt.cli.check import Certificate
from stvopt.cli.instance_options import reads_instance
from stvopt.cli.options import AsJson, Jobs, Objective, Output, Scheduler, Seed, duration_option
from stvopt.cli.output import finish, progress_bar
from stvopt.methods.stochastic.bound import MAX_STATES, SAMPLES, SECONDS, bound
from stvopt.network.instance import Instance


@reads_instance
def command(
    instance: Instance,
    objective: Objective = "total-time",
    no_queue: Annotated[
        bool, typer.Option("--no-queue", help="The dissertation's benchmark, which is not a bound.")
    ] = False,
    samples: Annotated[int, typer.Option(help="States to draw when there are too many to list.")] = SAMPLES,
    max_states: Annotated[int, typer.Option(help="The most states, or sets of them, to list.")] = MAX_STATES,
    seed: Seed = 0,
    time_limit: Annotated[float, duration_option("States unsolved by then give their dual bound.")] = SECONDS,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    output: Output = None,
    certificate: Certificate = None,
) -> None:
    """Solve each state of a random network, and give the wait-and-see bound, which no plan can beat."""
    with progress_bar("Bounding") as progress:
        result = bound(
            instance,
            objective,
            no_queue=no_queue,
            samples=samples,
            max_states=max_states,
            seed=seed,
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            certificate=certificate,
        )
    finish(result, as_json, output, answered=result.bound is not None)
