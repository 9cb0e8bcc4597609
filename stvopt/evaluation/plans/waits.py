"""Which ``depart`` steps are waits: those later than the units can be ready, in some state."""

from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.itineraries import Itinerary
from stvopt.evaluation.plans.violations import Violation
from stvopt.evaluation.plans.windows import windows
from stvopt.problems.objectives import OBJECTIVES, TOTAL_TIME, Blocked
from stvopt.runtime.clock import Clock

_EVENTS_TO_CONFIRM = 2_000_000


def forbidden_waits(cells: Cells, itineraries: list[Itinerary], queueing: bool) -> list[Violation]:
    """The waits against the rule. With ``queueing``, units that chance holds up count too.

    Whether a unit can be held up is settled by playing out every state. Where those are too many, a plan is
    valid only if no queue that its loads allow can end in a wait.
    """
    instance = cells.instance
    if instance.waiting == "anywhere":
        return []
    first = 1 if instance.waiting == "source" else 0
    earliest = {
        n: _earliest(cells, route) for n, route in enumerate(itineraries) if any(route.depart[first:])
    }
    # Being held up makes a unit earlier only on an arc where leaving later can mean arriving sooner.
    if queueing and any(cells.overtakes(arc) for n in earliest for arc in itineraries[n].arcs):
        # A leg whose ``depart`` is later still has a wait already.
        until = max(max(map(min, itineraries[n].depart, steps)) for n, steps in earliest.items())
        until = until if instance.deadline is None else min(until, instance.deadline)
        reached = windows(cells, itineraries, Blocked.QUEUE, until, Clock()).reached
        for n, steps in earliest.items():
            steps[:] = [min([step, *reached[n, leg]]) for leg, step in enumerate(steps)]
    waits = [
        (itineraries[n], leg, ready)
        for n, steps in earliest.items()
        for leg, ready in enumerate(steps)
        if leg >= first and itineraries[n].depart[leg] > ready
    ]
    if queueing and any(leg for _, leg, _ in waits) and _nobody_waits(cells, itineraries):
        waits = [wait for wait in waits if not wait[1]]
    return [_violation(cells, *wait) for wait in waits]


def _earliest(cells: Cells, route: Itinerary) -> list[int]:
    """The first step in which the route's units can be ready for each leg, if nobody is blocked."""
    steps, earliest = {route.release}, []
    for arc, depart in zip(route.arcs, route.depart, strict=True):
        earliest.append(min(steps))
        entries = {max(step, depart) for step in steps}
        steps = {entry + time for entry in entries for time, _ in cells.times(arc, entry)}
    return earliest


def _nobody_waits(cells: Cells, itineraries: list[Itinerary]) -> bool:
    from stvopt.evaluation.plans import simulation

    world = simulation.World.of(cells.instance, OBJECTIVES[TOTAL_TIME])
    rows = simulation.every_state(world, simulation.Routes.of(itineraries), True, _EVENTS_TO_CONFIRM)
    return rows is not None and not rows[:, simulation.WAITS].any()


def _violation(cells: Cells, route: Itinerary, leg: int, ready: int) -> Violation:
    instance, arc, step = cells.instance, route.arcs[leg], route.depart[leg]
    message = (
        f"route {route.number + 1} waits at node {instance.nodes[instance.tails[arc]]!r} from step "
        f"{ready} to {step}, and the waiting rule is {instance.waiting!r}."
    )
    return Violation("waiting", message, route.number + 1, instance.arcs[arc], step)
