"""A plan: who takes which arcs, and when."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from stvopt.network.fields import as_id, as_whole
from stvopt.results.result import ROWS_IN_A_NOTEBOOK, html_table
from stvopt.runtime.errors import InputError

PLAN_FORMAT = "stvopt-plan/1"


@dataclass(frozen=True, init=False)
class Route:
    """``units`` released at ``source`` in step ``release`` follow ``arcs``, given by id.

    ``depart``, if given, is the earliest step to enter each arc. Supply at a sink has no arcs.
    """

    source: str
    release: int
    units: int
    arcs: tuple[str, ...]
    depart: tuple[int, ...] | None

    def __init__(
        self,
        source: str | int,
        release: int,
        units: int,
        arcs: Iterable[str | int],
        depart: Iterable[int] | None = None,
    ) -> None:
        if isinstance(arcs, str):
            raise InputError(f"arcs is the text {arcs!r}; give a list of arc ids.")
        self.__dict__.update(
            source=as_id(source, "the source"),
            release=as_whole(release, "the release step"),
            units=as_whole(units, "units"),
            arcs=tuple(arc if type(arc) is str else as_id(arc, "an arc") for arc in arcs),
            depart=None
            if depart is None
            else tuple(
                step if type(step) is int and 0 <= step < 2**31 else as_whole(step, "a depart step")
                for step in depart
            ),
        )
        if self.depart is not None and len(self.depart) != len(self.arcs):
            raise InputError(
                f"{len(self.arcs)} arcs and {len(self.depart)} depart steps; give one step for each arc."
            )

    @classmethod
    def _trusted(
        cls, source: str, release: int, units: int, arcs: tuple[str, ...], depart: tuple[int, ...] | None
    ) -> "Route":
        """A route from a solver's own values. Checking them would take a third of a crowd's solve."""
        route = object.__new__(cls)
        route.__dict__.update(source=source, release=release, units=units, arcs=arcs, depart=depart)
        return route

    def to_dict(self) -> dict[str, Any]:
        record = {"source": self.source, "release": self.release, "units": self.units, "arcs": [*self.arcs]}
        return record if self.depart is None else record | {"depart": [*self.depart]}


@dataclass(frozen=True, init=False)
class Plan:
    """An ordered list of routes. The order breaks ties where units queue for an arc."""

    routes: tuple[Route, ...]

    def __init__(self, routes: Iterable[Route] = ()) -> None:
        self.__dict__["routes"] = tuple(routes)
        if not all(isinstance(route, Route) for route in self.routes):
            raise InputError("a plan holds stvopt.Route objects; wrap each route in one.")

    def __iter__(self) -> Iterator[Route]:
        return iter(self.routes)

    def __len__(self) -> int:
        return len(self.routes)

    def to_dict(self) -> dict[str, Any]:
        return {"format": PLAN_FORMAT, "routes": self.to_records()}

    def to_records(self) -> list[dict[str, Any]]:
        return [route.to_dict() for route in self.routes]

    def _repr_html_(self) -> str:
        shown = [route.to_dict() for route in self.routes[:ROWS_IN_A_NOTEBOOK]]
        units = sum(route.units for route in self.routes)
        return f"<p>A plan: {units:,} unit(s) on {len(self):,} route(s).</p>{html_table(shown, len(self))}"


class HasRoutes(Protocol):
    @property
    def routes(self) -> tuple[Route, ...]: ...


PlanLike = HasRoutes | Iterable[Route]


def as_plan(plan: PlanLike) -> Plan:
    """A plan from itself, from a result that holds one, or from a list of routes."""
    if isinstance(plan, Plan):
        return plan
    routes = getattr(plan, "routes", plan)
    if isinstance(routes, str | Mapping) or not isinstance(routes, Iterable):
        raise InputError(
            f"the plan is a {type(plan).__name__}; give a stvopt.Plan, a list of routes or a result of flow."
        )
    return Plan(routes)
