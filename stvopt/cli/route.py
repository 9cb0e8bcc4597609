"""``stvopt route``."""

from typing import Annotated, Any

import typer

from stvopt.cli.instance_options import reads_instance
from stvopt.cli.options import AsJson, Jobs, Output, Scheduler, Seed, TimeLimit
from stvopt.cli.output import finish, notice, progress_bar
from stvopt.cli.route_trip import WithTrip
from stvopt.cli.routing_options import Criteria, Criterion, Origin, Point, Step, Tail, Weights, amounts, names
from stvopt.methods.routing.request import MAX_LABELS, METHODS
from stvopt.methods.routing.result import RouteResult
from stvopt.methods.routing.route import route, route_each
from stvopt.network.instance import Instance
from stvopt.runtime.errors import InputError
from stvopt.runtime.parallel import check_workers
from stvopt.solvers.routing.aps import LabelLimitError


@reads_instance
def command(
    instance: Instance,
    to: Annotated[
        list[str] | None, typer.Option(metavar="NODE", help="The target; repeat it. Default: the only sink.")
    ] = None,
    origin: Origin = None,
    step: Step = None,
    method: Annotated[str, typer.Option(help=", ".join(METHODS) + ".")] = "aleds2",
    weights: Weights = None,
    criteria: Criteria = None,
    tail: Tail = None,
    epsilon: Annotated[
        float, typer.Option(help="A smaller front, within a factor 1 + epsilon of the exact one.")
    ] = 0.0,
    limit: Annotated[
        str | None, typer.Option(metavar="NAME=MOST,...", help="Limits on the means, for exact-front.")
    ] = None,
    max_labels: Annotated[int, typer.Option(help="APS stops at a larger front than this.")] = MAX_LABELS,
    order: Annotated[str, typer.Option(help="sweep, or the dissertation's scan-list.")] = "sweep",
    criterion: Criterion = None,
    point: Point = None,
    by: Annotated[
        int | None, typer.Option(metavar="STEP", help="The chance of arriving by this step.")
    ] = None,
    simulate: Annotated[int | None, typer.Option(metavar="TRIPS", help="Simulate this many trips.")] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Find the best arc to take at each node and step. With --from, show where the trip can go."""
    check_workers(jobs, scheduler)
    asks_trip = any(option is not None for option in (criterion, point, by, simulate))
    if asks_trip and (origin is None or len(to or ()) > 1):
        raise InputError(
            "--criterion, --point, --by and --simulate describe one trip; give --from and one target."
        )
    options: dict[str, Any] = {
        "origin": origin,
        "step": step,
        "method": method,
        "weights": amounts(weights, "--weights"),
        "criteria": names(criteria),
        "order": order,
        "tail": tail or "commit",
        "epsilon": epsilon,
        "limits": amounts(limit, "--limit"),
        "max_labels": max_labels,
        "time_limit": time_limit,
    }
    try:
        with progress_bar("Routing") as progress:
            if to and len(to) > 1:
                several = route_each(
                    instance, to, jobs=jobs, scheduler=scheduler, progress=progress, **options
                )
            else:
                result = route(instance, to[0] if to else None, progress=progress, **options)
    except LabelLimitError as error:
        notice(f"error: {error}")
        raise typer.Exit(1) from None
    if to and len(to) > 1:
        return finish(several, as_json, output, answered=all(map(_answered, several.results.values())))
    if (
        origin is None
        or not _answered(result)
        or not (asks_trip or (not as_json and len(result.labels()) == 1))
    ):
        return finish(result, as_json, output, answered=_answered(result))
    trip = result.hyperpath(criterion=criterion, point=point)
    report = WithTrip(result, trip, by, None if simulate is None else trip.simulate(simulate, seed=seed))
    finish(report, as_json, output)
    if not as_json:
        report.print_trip()


def _answered(result: RouteResult) -> bool:
    """APS cut short has whole steps missing; the MILP's sweep still has policies to offer."""
    return result.status in ("optimal", "feasible") and (not result.stopped or result.method == "exact-front")
