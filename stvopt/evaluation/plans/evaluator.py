"""`Evaluator`: a plan's value for the inner loop of a search."""

import math
from array import array
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from stvopt.evaluation.plans import simulation
from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.fixed_states import FixedStates, play_all
from stvopt.evaluation.plans.itineraries import follow, lay_out
from stvopt.evaluation.plans.timetable import Timetable
from stvopt.evaluation.plans.waits import forbidden_waits
from stvopt.evaluation.plans.world import Routes, World
from stvopt.network.fields import as_whole
from stvopt.network.instance import Instance
from stvopt.problems.objectives import SAFETY, Blocked
from stvopt.problems.requirements import is_fixed, require_flow
from stvopt.results.plan import Plan, PlanLike, Route, as_plan
from stvopt.runtime.errors import InputError
from stvopt.runtime.limits import current_cell_limit

_REMEMBERED_ROUTES = 100_000
_MOST_SAMPLES = 1_000_000


class _Trip(NamedTuple):
    """A route, whatever its units. If ``doubtful``, only the whole plan can say whether it waits."""

    legs: int
    arcs: bytes
    depart: bytes
    sink: int
    doubtful: bool


class Evaluator:
    """A function from a plan to its value, made once and called on many plans.

    A plan that is not valid gets the worst value: infinity, or minus infinity where more is better.
    `evaluate` says what is wrong with it. On a random network every plan is played in the same sampled
    states, so values compare fairly. The best of many is flattered by them: give it to `evaluate` at the end.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    objective
        The name of an objective, or of one of the instance's criteria.
    samples, seed
        How many states to keep on a random network, and which.

    Examples
    --------
    >>> value_of = stvopt.Evaluator(stvopt.read("min-cost"), "cost")
    >>> value_of(stvopt.flow(stvopt.read("min-cost"), "cost").routes), value_of([])
    (134.0, inf)
    """

    def __init__(
        self, instance: Instance, objective: str = SAFETY, *, samples: int = 200, seed: int = 0
    ) -> None:
        self._record = record = require_flow(instance, objective)
        self._arguments = (
            instance,
            objective,
            as_whole(samples, "the number of samples", 1),
            as_whole(seed, "the seed"),
        )
        if samples > _MOST_SAMPLES:
            raise InputError(f"the number of samples is {samples:,}; give at most {_MOST_SAMPLES:,}.")
        self._instance, self._cells, self._fixed = instance, Cells(instance), is_fixed(instance, objective)
        self._world, self._most_events = World.of(instance, record), current_cell_limit()
        self._supply = {(node, step): units for node, step, units in instance.supply}
        self._everyone, self._worst = instance.total_units, -math.inf if record.maximised else math.inf
        self._queueing = not self._fixed and record.blocked is Blocked.QUEUE
        self._shelters = {
            int(s): instance.shelter_limits[s] for s in np.flatnonzero(instance.shelter_limits < math.inf)
        }
        self._by_timetable = self._fixed and (record.at_risk or (instance.waiting_limits < math.inf).any())
        self._rows = np.empty((1 if self._fixed else samples, len(simulation.COLUMNS)))
        if not self._fixed:
            key = int(np.random.default_rng([seed, *b"evaluator"]).integers(2**62))
            self._states = FixedStates.of(self._world, key, samples)
        self._trip = lru_cache(_REMEMBERED_ROUTES)(self._new_trip)

    def __call__(self, plan: PlanLike) -> float:
        plan = as_plan(plan)
        if (routes := self._checked(plan)) is None:
            return self._worst
        if self._by_timetable:
            timetable = Timetable(self._cells, lay_out(self._cells, plan)[0] or [])
            return self._worst if any(timetable.violations()) else timetable.value(self._record)
        if self._record.at_risk:
            products = np.empty((len(self._rows), len(routes.units)))
            simulation.route_safeties(self._world, routes, self._states.key, products)
            return float(products.mean(axis=0).min())
        rows, column = self._rows, simulation.column_of(self._record)
        if self._fixed:
            # Blocked units are dropped, so all are safe just if none is blocked or late.
            simulation.simulate(self._world, routes, False, 0, self._most_events, rows)
            return float(rows[0, column]) if rows[0, simulation.SAFE] == self._everyone else self._worst
        play_all(self._world, routes, self._queueing, self._most_events, self._states, rows)
        return (
            self._worst
            if rows[:, simulation.EVENTS].max() > self._most_events
            else float(rows[:, column].mean())
        )

    def _checked(self, plan: Plan) -> Routes | None:
        """The plan as arrays, unless its supply, routes, waits or shelters are wrong."""
        trips, releases, units, ptr, left = [], [], [], [0], self._supply.copy()
        for route in plan.routes:
            if route.units:
                key = route.source, route.release
                if key not in left or (trip := self._trip(*key, route.arcs, route.depart)) is None:
                    return None
                left[key] -= route.units
                trips.append(trip)
                releases.append(route.release)
                units.append(route.units)
                ptr.append(ptr[-1] + trip.legs)
        if any(left.values()):
            return None
        _, arcs, depart, sinks, doubtful = zip(*trips, strict=True)
        for shelter, limit in self._shelters.items():
            if sum(count for sink, count in zip(sinks, units, strict=True) if sink == shelter) > limit:
                return None
        if any(doubtful) and forbidden_waits(
            self._cells, lay_out(self._cells, plan)[0] or [], self._queueing
        ):
            return None
        columns = (
            array("q", ptr),
            bytearray().join(arcs),
            bytearray().join(depart),
            array("q", releases),
            array("q", units),
        )
        return Routes(*(np.frombuffer(column, dtype=np.int64) for column in columns))

    def _new_trip(
        self, source: str, release: int, names: tuple[str, ...], depart: tuple[int, ...] | None
    ) -> _Trip | None:
        instance = self._instance
        route, faults = follow(instance, Route(source, release, 1, names, depart), 0)
        if route is None or faults:
            return None
        waits = any(route.depart) and bool(forbidden_waits(self._cells, [route], False))
        if waits and not self._queueing:
            return None
        held = self._queueing and instance.waiting != "anywhere" and any(route.depart[1:])
        doubtful = waits or (held and any(map(self._cells.overtakes, route.arcs)))
        sink = int(instance.heads[route.arcs[-1]]) if route.arcs else instance.node_index(source)
        return _Trip(
            len(route.arcs),
            array("q", route.arcs).tobytes(),
            array("q", route.depart).tobytes(),
            sink,
            doubtful,
        )

    def __reduce__(self) -> tuple[object, ...]:
        instance, objective, samples, seed = self._arguments
        return partial(Evaluator, samples=samples, seed=seed), (instance, objective)
