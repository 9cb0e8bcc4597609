"""A routing policy's hyperpath on the map."""

from collections import defaultdict
from typing import TYPE_CHECKING

from stvopt.evaluation.policies.hyperpaths import Hyperpath
from stvopt.methods.routing.result import RouteResult
from stvopt.plots.maps import draw_arcs, draw_ends, draw_network

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def hyperpath(trip: Hyperpath | RouteResult, *, ax: "Axes | None" = None) -> "Axes":
    """The arcs that a trip may take, by how often it does.

    Parameters
    ----------
    trip
        A hyperpath, or a result, which gives the trip from its origin.
    ax
        The axes to draw on, by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> ax = stvopt.plots.hyperpath(stvopt.route(stvopt.read("three-node"), origin=1, step=0))
    """
    trip = trip.hyperpath() if isinstance(trip, RouteResult) else trip
    visits: defaultdict[int, float] = defaultdict(float)
    for leg in trip.legs:
        visits[trip.instance.arc_index(leg.arc)] += leg.visits
    ax = draw_network(trip.instance, ax, None)
    labels = {arc: f"{count:.2g}" for arc, count in visits.items()}
    draw_arcs(ax, trip.instance, visits, labels, "expected traversals")
    return draw_ends(
        ax, trip.instance, {trip.origin: 1}, [trip.target], (f"origin, at step {trip.step}", "target")
    )
