"""``stvopt route``."""

from typing import Annotated, Any

import typer

from stvopt.cli.check import Certificate
from stvopt.cli.instance_options import reads_instance
from stvopt.cli.options import AsJson, Jobs, Output, Scheduler, Seed, TimeLimit
from stvopt.cli.output import finish, notice, progress_bar
from stvopt.cli.route_trip import WithTrip
from stvopt.cli.routing_options import (
    By,
    Criteria,
    Criterion,
    Origin,
    Point,
    Step,
    Tail,
    Weights,
    amounts,
    names,
    step_of,
)
from stvopt.methods.routing.registry import METHODS, method_named, methods_taking
from stvopt.methods.routing.request import MAX_LABELS
from stvopt.methods.routing.result import RouteResult
from stvopt.methods.routing.route import route, route_each
from stvopt.network.instance import Instance
from stvopt.runtime.errors import InputError
from stvopt.runtime.parallel import check_workers
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT
from stvopt.solvers.routing.aps import LabelLimitError

_METHODS = "What to find:\n\n" + "\n".join(f"- {name}: {method.summary}" for name, method in METHODS.items())


@reads_instance
def command(
    instance: Instance,
    to: Annotated[
        list[str] | None,
        typer.Option(metavar="NODE", help="The destination; repeat it for several. Default: the only sink."),
    ] = None,
    origin: Origin = None,
    step: Step = None,
    method: Annotated[str, typer.Option(metavar="NAME", help=_METHODS)] = "aleds2",
    weights: Weights = None,
    criteria: Criteria = None,
    tail: Tail = None,
    epsilon: Annotated[
        float,
        typer.Option(
            help=f"For {methods_taking('epsilon')}: a smaller front; 0.01 keeps it within 1% of exact."
        ),
    ] = 0.0,
    limit: Annotated[
        str | None,
        typer.Option(
            metavar="NAME=MOST,...",
            help=f"For {methods_taking('limit')}: upper limits on the means, as in cost=12.",
        ),
    ] = None,
    max_labels: Annotated[
        int,
        typer.Option(
            help=f"For {methods_taking('max-labels')}: stop at this many points of a front, or partial paths."
        ),
    ] = MAX_LABELS,
    order: Annotated[
        str,
        typer.Option(
            metavar="ORDER", help="sweep, or scan-list: the dissertation's slower way to the same answer."
        ),
    ] = "sweep",
    criterion: Criterion = None,
    point: Point = None,
    by: By = None,
    simulate: Annotated[int | None, typer.Option(metavar="TRIPS", help="Simulate this many trips.")] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    output: Output = None,
    certificate: Certificate = None,
) -> None:
    """Find the best next arc for a traveller at each node and step.

    The default is the least expected travel time. With --weights it is the least expected disutility, a
    weighted sum of criteria such as time and cost. With --from and --at, show the ways that one trip can go.
    """
    check_workers(jobs, scheduler)
    deadline, is_aim = step_of(by, instance, "--by"), "by" in method_named(method).takes
    asks_trip = any(option is not None for option in (criterion, point, None if is_aim else by, simulate))
    if certificate is not None and len(to or ()) > 1:
        raise InputError("a certificate is for one target; give --to once.")
    if asks_trip and (origin is None or len(to or ()) > 1):
        raise InputError(
            "--criterion, --point, --by and --simulate describe one trip; give --from and one target."
        )
    options: dict[str, Any] = {
        "origin": origin,
        "step": step_of(step, instance, "--at"),
        "by": deadline if is_aim else None,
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
                result = route(
                    instance, to[0] if to else None, progress=progress, certificate=certificate, **options
                )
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
    trip._told(deadline)
    report = WithTrip(
        result, trip, deadline, None if simulate is None else trip.simulate(simulate, seed=seed)
    )
    finish(report, as_json, output)
    if not as_json:
        report.print_trip()


def _answered(result: RouteResult) -> bool:
    """APS cut short may have whole steps missing; some other methods still have an answer to offer."""
    is_whole = result.stopped not in (TIME_LIMIT, INTERRUPTED) or method_named(result.method).anytime
    return result.status in ("optimal", "feasible") and is_whole
