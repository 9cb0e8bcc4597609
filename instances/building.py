"""An invented office building with a spreading fire."""

import math
from itertools import pairwise

from stvopt.instances.feasibility import with_time_enough
from stvopt.network.builder import Builder
from stvopt.network.fields import as_whole
from stvopt.network.instance import Instance
from stvopt.network.periods import AttributeLike
from stvopt.runtime.limits import check_cells

_Place = tuple[int, int]
_STEPS_A_PERIOD = 2
_STEPS_TO_SPREAD_A_BAY = 3
_BAYS_TO_RISE, _BAYS_TO_SINK = 2, 4
_STOREY_HEIGHT = 2.6


def office(floors: int = 3, bays: int = 5, seed: int = 0, feasible: bool = False) -> Instance:
    """Floors of rooms along a corridor, with a stair at each end and three exits. A step is five seconds.

    A fire starts east of the middle of floor 1 and spreads, faster upward than down. The nearer its front,
    the likelier a passage is narrowed or blocked. People may wait in their rooms.

    Parameters
    ----------
    floors, bays
        The number of floors, and of rooms on each.
    seed
        Shifts the pattern that the rooms' head counts follow.
    feasible
        If not everyone can be safe by the deadline, put it off to the first step that works.

    Returns
    -------
    Instance
        An instance whose coordinates draw the floors one above another.

    Examples
    --------
    >>> stvopt.instances.office(floors=2, bays=3).sinks
    ('west-door', 'main-door', 'east-door')
    """
    floors, bays, seed = as_whole(floors, "floors", 2), as_whole(bays, "bays", 3), as_whole(seed, "seed")
    deadline = 4 * floors + 2 * bays
    check_cells(10 * floors * bays, deadline)
    fire = (1, bays - 1)
    builder = Builder("office")
    places: dict[str, _Place] = {}

    def place(name: str, floor: int, bay: int, depth: float = 0) -> str:
        builder.add_node(
            name, x=round(2 * bay + 0.6 * depth, 2), y=round(_STOREY_HEIGHT * floor + 0.75 * depth, 2)
        )
        places[name] = floor, bay
        return name

    def passage(tail: str, head: str, time: int, width: int) -> None:
        away = (_distance(fire, places[tail]) + _distance(fire, places[head])) / 2
        builder.add_arc(tail, head, time, _capacity(width, away, deadline), id=f"{tail}>{head}")

    corridors = []
    for floor in range(floors):
        halls = [place(f"hall{floor}.{bay}", floor, bay) for bay in range(1, bays + 1)]
        corridors.append([place(f"west{floor}", floor, 0), *halls, place(f"east{floor}", floor, bays + 1)])
        for one, other in pairwise(corridors[-1]):
            passage(one, other, 1, 8)
            passage(other, one, 1, 8)
        for bay, hall in enumerate(halls, 1):
            room = place(f"room{floor}{bay:02}", floor, bay, depth=1)
            passage(room, hall, 1, 4)
            builder.add_supply(room, 2 + (3 * floor + 2 * bay + seed) % 4)
    for lower, upper in pairwise(corridors):
        passage(upper[0], lower[0], 2, 4)
        passage(upper[-1], lower[-1], 2, 6)
    for name, bay, width in (
        ("west-door", 0, 4),
        ("main-door", (bays + 1) // 2, 10),
        ("east-door", bays + 1, 4),
    ):
        passage(corridors[0][bay], place(name, 0, bay, depth=-1.2), 1, width)
        builder.add_sink(name)
    instance = builder.build(deadline=deadline, waiting="source")
    return with_time_enough(instance) if feasible else instance


def _distance(fire: _Place, place: _Place) -> int:
    rise = place[0] - fire[0]
    return abs(place[1] - fire[1]) + (_BAYS_TO_RISE * rise if rise > 0 else -_BAYS_TO_SINK * rise)


def _capacity(width: int, away: float, deadline: int) -> AttributeLike:
    periods = []
    for start in range(0, deadline, _STEPS_A_PERIOD):
        ahead_of_front = away - start / _STEPS_TO_SPREAD_A_BAY
        blocked = round(0.001 + 0.2 / (1 + math.exp(min(1.2 * (ahead_of_front + 1.5), 50))), 4)
        periods.append((start, {0: blocked, width // 2: 2 * blocked, width: round(1 - 3 * blocked, 4)}))
    return periods
