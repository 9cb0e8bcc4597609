"""``stvopt verify``."""

from typing import Annotated

import typer

from stvopt.cli.check import Certificate
from stvopt.cli.file_options import with_flags
from stvopt.cli.instance_options import reads_instance
from stvopt.cli.options import AsJson, Output, SavedObjective, Seed, TimeLimit, objective_named_in
from stvopt.cli.output import finish, progress_bar
from stvopt.cli.verify_policy import PolicyFlags
from stvopt.io.files import holds_arc_flows, read_arc_flows
from stvopt.io.policy_files import holds_policy
from stvopt.io.tables.options import TableOptions
from stvopt.methods.data.read import read_plan
from stvopt.network.instance import Instance
from stvopt.verification.dispatch import verify


@reads_instance
@with_flags(policy=PolicyFlags)
def command(
    instance: Instance,
    table: TableOptions,
    policy: PolicyFlags,
    plan: Annotated[
        str | None,
        typer.Argument(
            metavar="[PLAN]",
            help="A plan, a policy, a saved result of flow or route, or arc flows: a table with the "
            "columns arc, step and flow.",
        ),
    ] = None,
    objective: SavedObjective = None,
    queue: Annotated[
        bool,
        typer.Option(
            "--queue", help="Let units that do not fit queue, and judge the timetable that results."
        ),
    ] = False,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    output: Output = None,
    certificate: Certificate = None,
) -> None:
    """Check anyone's plan: its violations, its value, the optimum or a proved bound, and the gap.

    A routing policy or a fixed path gets its exact means, and its gap or the front point that dominates it.
    """
    flows = plan is not None and not policy.given and holds_arc_flows(plan, table)
    if plan is None or policy.given or (not flows and holds_policy(plan, table)):
        guide, options = policy.check(instance, plan, table, objective)
        options |= {"queue": queue}
        with progress_bar("Routing") as progress:
            verdict = verify(
                instance,
                guide,
                objective,
                time_limit=time_limit,
                progress=progress,
                certificate=certificate,
                **options,
            )
        return finish(verdict, as_json, output, answered=verdict.valid)
    routes = read_arc_flows(plan, instance, table) if flows else read_plan(plan, instance, table=table)
    objective = objective or objective_named_in(plan, instance)
    with progress_bar("Bounding") as progress:
        result = verify(
            instance,
            routes,
            objective,
            time_limit=time_limit,
            seed=seed,
            progress=progress,
            certificate=certificate,
            queue=queue,
        )
    finish(result, as_json, output, answered=result.valid, rows=None)
