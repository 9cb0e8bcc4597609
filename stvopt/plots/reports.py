"""``report``: a plan's verdict, map and tables, as one page."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stvopt.evaluation.plans.playback import Playback, play
from stvopt.io.atomic import check_writable, write_text
from stvopt.io.text import PathLike
from stvopt.methods.flows.sensitivity import quick_gains
from stvopt.network.instance import Instance
from stvopt.plots import findings, page
from stvopt.problems.objectives import SAFETY
from stvopt.problems.requirements import first_objective
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import Plan, PlanLike, Route, as_plan
from stvopt.results.result import Result
from stvopt.runtime.clock import Clock, OnProgress
from stvopt.runtime.errors import InputError
from stvopt.verification.plans import Verification, verify_plan

_GAIN_SECONDS = 10.0


@dataclass(frozen=True, repr=False, kw_only=True)
class Report(Result):
    """The verdict on a plan, and tables for its most likely state. ``html`` is the whole page."""

    verdict: Verification
    groups: list[dict[str, Any]]
    bottlenecks: list[dict[str, Any]]
    exits: list[dict[str, Any]]
    html: str
    rooms: list[dict[str, Any]]

    def to_dict(self) -> dict[str, Any]:
        tables = {
            "groups": self.groups,
            "bottlenecks": self.bottlenecks,
            "exits": self.exits,
            "rooms": self.rooms,
        }
        return self.verdict.to_dict() | tables

    def to_records(self) -> list[dict[str, Any]]:
        """A row for each group, the riskiest first."""
        return findings.riskiest(self.groups)

    def summary(self) -> dict[str, Any]:
        return self.verdict.summary()


def report(
    instance: Instance,
    plan: PlanLike,
    path: PathLike | None = None,
    *,
    objective: str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: OnProgress | None = None,
) -> Report:
    """Verify a plan and describe it in one self-contained HTML page.

    The verdict is `verify`'s; a result's own figures are never taken on trust.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    plan
        A plan, a list of routes, or a result that holds them.
    path
        Where to save the page, if anywhere.
    objective
        The default is the result's, or else safety.
    time_limit, seed
        As in `verify`.
    progress
        Called with a `Progress` as the work goes on.

    Returns
    -------
    Report
        The ``verdict``, the tables of groups, rooms, bottlenecks and exits, and the page's ``html``.

    Examples
    --------
    >>> network = stvopt.read("min-cost")
    >>> stvopt.report(network, stvopt.flow(network, "cost"), "plan.html").verdict.value
    134.0
    """
    if path is not None:
        check_page_path(path)
    if isinstance(plan, FlowResult):
        objective = objective or first_objective(instance, plan.objective)
    plan = as_plan(plan)
    verdict = verify_plan(
        instance, plan, objective or SAFETY, time_limit=time_limit, seed=seed, progress=progress
    )
    # Broken routes stand among the violations; the rest of the plan is still drawn.
    broken = {violation.route for violation in verdict.violations if violation.kind == "route"}
    shown = _without(instance, plan, broken, verdict.objective)
    gains = quick_gains(
        instance, verdict.objective, Clock(_GAIN_SECONDS if time_limit is None else time_limit)
    )
    groups, bottlenecks = findings.groups(shown, plan), findings.bottlenecks(shown, gains)
    exits, rooms = findings.exits(shown), findings.rooms(shown, groups)
    html = page.render(verdict, shown, groups, bottlenecks, exits, rooms)
    if path is not None:
        write_text(path, html)
    return Report(
        verdict=verdict, groups=groups, bottlenecks=bottlenecks, exits=exits, html=html, rooms=rooms
    )


def check_page_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write a report to {path}; end the name with .html.")
    check_writable(path)


def _without(instance: Instance, plan: Plan, broken: set[int | None], objective: str) -> Playback:
    kept = [Route(r.source, r.release, 0, ()) if number in broken else r for number, r in enumerate(plan, 1)]
    return play(instance, Plan(kept), objective)
