"""``stvopt sensitivity``."""

from typing import Annotated

from stvopt.cli.instance_options import reads_instance
from stvopt.cli.options import AsJson, Objective, Output, duration_option
from stvopt.cli.output import finish, progress_bar
from stvopt.methods.flows.sensitivity import SECONDS, sensitivity
from stvopt.network.instance import Instance
from stvopt.problems.objectives import TOTAL_TIME


@reads_instance
def command(
    instance: Instance,
    objective: Objective = TOTAL_TIME,
    time_limit: Annotated[float, duration_option("Arcs not solved by then are marked so.")] = SECONDS,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Say what the optimum gains from one more unit a step on each arc, and loses if the arc is closed.

    To see the plan without an arc, give flow --close ARC.
    """
    with progress_bar("Solving again") as progress:
        result = sensitivity(instance, objective, time_limit=time_limit, progress=progress)
    finish(result, as_json, output, answered=result.value is not None)
