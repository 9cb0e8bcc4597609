"""Chromosomes: ordered genes, each a route and its units (section 5.2.2).

A route is the bytes of the int32 words ``entry, legs, arc, hold, arc, hold, ...``. ``entry`` indexes the
supply, and ``hold`` is the earliest step to enter the arc, 0 for no wait. So genomes are immutable, hash
quickly, and reach a kernel by one join.
"""

from array import array
from collections.abc import Iterable, Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from stvopt.network.instance import Instance
from stvopt.results.plan import Plan, Route
from stvopt.runtime.arrays import Ints, offsets

Words = NDArray[np.int32]
Gene = tuple[bytes, int]
Genome = tuple[Gene, ...]
HEADER = 2
# The bytes of a header, and of a leg.
_PAIR = 8
LAST_HOLD = 2**31 - 1


def route_of(entry: int, arcs: Sequence[int], holds: Sequence[int] = ()) -> bytes:
    words = [entry, len(arcs), *[0] * (2 * len(arcs))]
    words[HEADER::2] = arcs
    words[HEADER + 1 :: 2] = holds or [0] * len(arcs)
    return array("i", words).tobytes()


def parts_of(route: bytes) -> tuple[int, list[int], list[int]]:
    """The entry, arcs and holds."""
    words = array("i", route).tolist()
    return words[0], words[HEADER::2], words[HEADER + 1 :: 2]


def entry_of(route: bytes) -> int:
    return memoryview(route).cast("i")[0]


def starts_of(genes: Sequence[Gene]) -> Ints:
    """Where each gene starts among the packed words, counted in pairs, and where the last ends."""
    return offsets([len(route) // _PAIR for route, _ in genes])


def packed(genes: Sequence[Gene]) -> tuple[Words, Ints]:
    """The routes end to end, and their units."""
    routes, units = zip(*genes, strict=True) if genes else ((), ())
    return np.frombuffer(b"".join(routes), dtype=np.int32), np.array(units, dtype=np.int64)


def unpacked(words: Words, ends: Ints, units: Ints) -> list[Gene]:
    data, cuts = words.tobytes(), [0, *(ends * words.itemsize).tolist()]
    return [(data[cuts[gene] : cuts[gene + 1]], count) for gene, count in enumerate(units.tolist())]


def merged(genes: Iterable[Gene]) -> Genome:
    """Equal routes become one gene, in the place of the first; empty genes go."""
    totals: dict[bytes, int] = {}
    for route, units in genes:
        if units:
            totals[route] = totals.get(route, 0) + units
    return tuple(totals.items())


def to_plan(instance: Instance, genome: Genome, timetabled: bool) -> Plan:
    """A route that waits gets ``depart``: its actual steps if ``timetabled``, or else its holds."""
    routes = []
    for route, units in genome:
        entry, arcs, holds = parts_of(route)
        source, release, _ = instance.supply[entry]
        depart = None
        if any(holds):
            depart = list(accumulate(holds, max, initial=release))[1:]
            for leg in range(1, len(arcs) if timetabled else 0):
                time = instance.time.at(arcs[leg - 1], depart[leg - 1])[0][0]
                depart[leg] = max(depart[leg], depart[leg - 1] + int(time))
        routes.append(Route(source, release, units, [instance.arcs[arc] for arc in arcs], depart))
    return Plan(routes)


def from_plan(instance: Instance, plan: Plan) -> Genome:
    """The genes of a plan whose routes and supply are valid."""
    from stvopt.evaluation.plans.cells import Cells
    from stvopt.evaluation.plans.itineraries import lay_out

    entries = {(entry.node, entry.step): index for index, entry in enumerate(instance.supply)}
    genes = []
    for trip in lay_out(Cells(instance), plan)[0] or ():
        entry = entries[plan.routes[trip.number].source, trip.release]
        holds = [min(step, LAST_HOLD) if step > trip.release else 0 for step in trip.depart]
        if instance.waiting != "anywhere":
            # In a valid plan, the later steps only describe the trip.
            holds[1:] = [0] * (len(holds) - 1)
        genes.append((route_of(entry, trip.arcs, holds), trip.units))
    return tuple(genes)
