"""The maximum-probability path, on its own."""

from collections.abc import Iterable

from stvopt.expansion.graph import expand
from stvopt.network.instance import MAX_UNITS, Instance, Supply
from stvopt.problems.objectives import SAFETY
from stvopt.problems.requirements import require_flow
from stvopt.results.flow_result import Augmentation
from stvopt.solvers.flows.costs import risk_costs
from stvopt.solvers.flows.residual import Residual


def max_probability_path(
    instance: Instance, source: str | int, step: int = 0, *, after: Iterable[Supply] = ()
) -> Augmentation | None:
    """MPP (section 4.6.3): the path from a node and step that is likeliest to carry a unit to a sink.

    Parameters
    ----------
    instance
        The network and its sinks. Its own supply plays no part.
    source, step
        Where and when the unit sets out.
    after
        Supply that is shipped first, by SEscape. The path then lies in its residual network, where it may
        cancel flow.

    Returns
    -------
    Augmentation or None
        The path, or None if there is none. Its ``units`` is how many can take it with that probability (10**9
        if nothing limits them).

    Examples
    --------
    >>> from stvopt.solvers.flows import max_probability_path
    >>> [move.arc for move in max_probability_path(stvopt.read("fairness-trap"), "s").moves]
    ['s-a', 'a-b', 'b-t']
    """
    node = instance.nodes[instance.node_index(source, "the source")]
    loaded = instance.replace(supply=(Supply(node, step, 1), *after))
    require_flow(loaded, SAFETY)
    expansion = expand(loaded)
    costs = risk_costs(expansion)
    residual = Residual(
        expansion, costs, float(costs.prices.max()), bits=58 - (expansion.sink + 1024).bit_length()
    )
    for entry, (origin, units) in enumerate(
        zip(expansion.origins.tolist(), expansion.units.tolist(), strict=True)
    ):
        left = units - (entry == 0)
        while left and (sent := residual.ship(origin, left)[0]):
            left -= sent
    sent, price = residual.ship(int(expansion.origins[0]), MAX_UNITS)
    return residual.last_path(0, sent, price) if sent else None
