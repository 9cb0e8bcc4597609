"""One traveller's view of a policy: where the trip may lead, what it costs, and when it ends."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stvopt.evaluation.policies import tails
from stvopt.evaluation.policies.chain import ARRIVED, Chain
from stvopt.evaluation.policies.evaluate import (
    PolicyViolation,
    chain_from,
    chain_on_the_clock,
    means_of,
    problem_for,
    violations_of,
)
from stvopt.evaluation.policies.rounding import Rounding, Sample, Spread, is_rounded, measured, sample
from stvopt.evaluation.policies.trips import Trips, simulate
from stvopt.network.fields import as_number, as_whole
from stvopt.network.instance import Instance
from stvopt.problems.routing import criteria_of
from stvopt.results.policy import Guide
from stvopt.results.result import Result
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError, InputWarning, SizeLimitError

MAX_TRIPS = 10_000_000


class Leg(NamedTuple):
    """At ``node`` in ``step``, take ``arc`` to ``head``; if ``onward``, in every later step too.

    ``visits`` is the expected number of times that this happens: its chance, unless the trip can come back
    within the step.
    """

    node: str
    step: int
    onward: bool
    arc: str
    head: str
    visits: float


@dataclass(frozen=True, eq=False, repr=False)
class Hyperpath(Result):
    """Every way that a trip can go. ``values`` holds each criterion's exact mean, if it is valid.

    Whatever tells of the step of arrival warns if rounding to steps distorts it; see `rounding`.
    """

    instance: Instance
    policy: Guide
    origin: str
    step: int
    target: str
    values: Mapping[str, float]
    violations: tuple[PolicyViolation, ...]
    _chain: Chain = field(kw_only=True)
    _roundings: dict[float | None, Rounding | None] = field(default_factory=dict, kw_only=True)
    _warned: set[float | None] = field(default_factory=set, kw_only=True)

    @property
    def valid(self) -> bool:
        """Whether the traveller reaches the target for certain."""
        return not self.violations

    @cached_property
    def legs(self) -> tuple[Leg, ...]:
        """By step. A strategy can have several legs at one node and step, for different histories."""
        chain, instance, visits = self._sound_chain(), self.instance, dict[tuple[int, int], float]()
        for step, arc, count in zip(
            chain.step.tolist(), chain.arc.tolist(), chain.visits().tolist(), strict=True
        ):
            if arc != ARRIVED:
                visits[step, arc] = visits.get((step, arc), 0.0) + count
        nodes, heads = instance.nodes, instance.heads
        return tuple(
            Leg(
                nodes[instance.tails[arc]],
                max(step, self.step),
                step == chain.last,
                instance.arcs[arc],
                nodes[heads[arc]],
                count,
            )
            for (step, arc), count in visits.items()
        )

    @cached_property
    def _arrivals(self) -> tuple[Floats, Floats]:
        """The steps in which the trip can end, rising, and their chances."""
        self._sound_chain()
        target, origin = map(self.instance.node_index, (self.target, self.origin))
        chain = chain_on_the_clock(
            self.instance, self.policy, target, np.array([origin]), np.array([self.step])
        )
        ends = chain.arc == ARRIVED
        steps, which = np.unique(chain.step[ends], return_inverse=True)
        return steps.astype(np.float64), np.bincount(which, chain.visits()[ends]).astype(np.float64)

    @property
    def arrivals(self) -> Mapping[int, float]:
        """The exact chance of arriving in each step."""
        self._told(None)
        return self._by_step

    @cached_property
    def _by_step(self) -> Mapping[int, float]:
        steps, chances = self._arrivals
        return dict(zip(map(int, steps.tolist()), chances.tolist(), strict=True))

    def chance_by(self, step: float) -> float:
        """The exact chance of arriving in ``step`` or earlier."""
        self._told(latest := as_number(step, "the step"))
        return self._chance_by(latest)

    def _chance_by(self, latest: float) -> float:
        steps, chances = self._arrivals
        return 1.0 if steps[-1] <= latest else min(1.0, math.fsum(chances[steps <= latest]))

    def percentile(self, percent: float) -> int:
        """The first step by which ``percent`` of the trips have arrived, as in ``percentile(95)``."""
        self._told(None)
        return int(tails.percentile(*self._arrivals, percent))

    def cvar(self, level: float) -> float:
        """The conditional value at risk: ``cvar(0.95)`` is the mean arrival step of the latest 5%."""
        self._told(None)
        return tails.cvar(*self._arrivals, level)

    def rounding(self, by: float | None = None) -> Rounding | None:
        """What rounding to steps does to the trip's length, and to its chance of arriving ``by`` a step.

        None if no time is rounded, or if a trip has too many thousands of arcs to be sampled.
        """
        latest = None if by is None else as_number(by, "the step")
        if latest not in self._roundings:
            self._roundings[latest] = self._sample and measured(
                self.instance, self._sample, self._spread(latest), self.step, latest
            )
        return self._roundings[latest]

    @cached_property
    def _sample(self) -> Sample | None:
        if not is_rounded(self.instance, chain := self._sound_chain()):
            return None
        if (drawn := sample(self.instance, chain, self.step)) is None:
            message = "the trip's times are rounded to steps, and it has too many arcs to measure the effect."
            warnings.warn(message, InputWarning, stacklevel=2)
        return drawn

    def _spread(self, latest: float | None) -> Spread:
        steps, chances = self._arrivals
        mean = float(chances @ (later := steps - steps[0]))
        chance = None if latest is None else self._chance_by(latest)
        return Spread(float(steps[0]) - self.step + mean, math.sqrt(chances @ (later - mean) ** 2), chance)

    def _told(self, by: float | None) -> Rounding | None:
        """`rounding`, after a warning if it matters. A warning about a chance covers the spread too."""
        if (rounding := self.rounding(by)) is not None and rounding.matters and by not in self._warned:
            self._warned.update((by, None))
            trip = f"Take a traveller from node {self.origin!r} at step {self.step}."
            warnings.warn(f"{trip} {rounding.message}", InputWarning, stacklevel=3)
        return rounding

    def simulate(self, trips: int = 1000, *, seed: int = 0) -> Trips:
        """Draw ``trips`` independent trips. The same seed repeats them."""
        if (count := as_whole(trips, "the number of trips", least=1)) > MAX_TRIPS:
            raise SizeLimitError(f"{count:,} trips are above the limit of {MAX_TRIPS:,}; use several seeds.")
        self._told(None)
        return simulate(self.instance, self._sound_chain(), self.step, count, as_whole(seed, "the seed"))

    def _sound_chain(self) -> Chain:
        if self.violations:
            raise InputError(f"the policy may never reach node {self.target!r}: {self.violations[0].message}")
        return self._chain

    def summary(self) -> dict[str, Any]:
        trip = {"origin": self.origin, "step": self.step, "target": self.target}
        return trip | {"valid": None if self.valid else False, "values": dict(self.values) or None}

    def to_records(self) -> list[dict[str, Any]]:
        """The legs or, where the policy is not valid, the violations."""
        return (
            [leg._asdict() for leg in self.legs]
            if self.valid
            else [item.to_dict() for item in self.violations]
        )

    def to_dict(self) -> dict[str, Any]:
        rows = {"legs": [], "violations": [], "legs" if self.valid else "violations": self.to_records()}
        return self.summary() | {"valid": self.valid} | rows


def hyperpath(
    instance: Instance, policy: Guide, origin: str | int | None = None, step: int | None = None
) -> Hyperpath:
    """Evaluate a `Policy`, `FixedPath` or `Strategy` exactly, for a trip from ``origin`` at ``step``.

    Parameters
    ----------
    instance
        The network.
    policy
        What guides the traveller.
    origin, step
        A path or strategy knows its origin, and a strategy its step; otherwise the step is 0.

    Returns
    -------
    Hyperpath
        The trip's ``legs``, and either each criterion's mean in ``values`` or the ``violations``.

    Examples
    --------
    >>> network = stvopt.read("three-node")
    >>> trip = stvopt.hyperpath(network, stvopt.route(network).policy(), origin=1)
    >>> round(trip.values["time"], 3)
    6.14
    """
    problem = problem_for(instance, policy, origin, step)
    if problem.origin is None or problem.step is None:
        raise InputError("a policy serves every node; name the origin.")
    chain = chain_from(problem, policy, np.array([problem.origin]), np.array([problem.step]))
    violations = violations_of(instance, policy, chain)
    values = (
        {}
        if violations
        else dict(zip(criteria_of(instance), means_of(instance, chain)[0].tolist(), strict=True))
    )
    start, end = instance.nodes[problem.origin], instance.nodes[problem.target]
    return Hyperpath(instance, policy, start, problem.step, end, values, violations, _chain=chain)
