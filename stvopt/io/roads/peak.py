"""A random, time-varying peak from link volumes."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from stvopt.io.notes import note
from stvopt.io.text import PathLike
from stvopt.network.attribute import Attribute
from stvopt.network.fields import as_number, as_whole
from stvopt.network.instance import Instance
from stvopt.network.rounding import Unrounded, rounded
from stvopt.runtime.arrays import Floats, offsets, owners
from stvopt.runtime.errors import InputError
from stvopt.runtime.limits import check_cells

# The Bureau of Public Roads' parameters, for files that have none of their own.
BPR_FACTOR, BPR_POWER = 0.15, 4.0
_DEMAND_PROBS = (0.25, 0.5, 0.25)


@dataclass(frozen=True)
class Peak:
    """Congestion that rises and falls over ``steps`` steps, with a travel time drawn afresh in each.

    A link entered at step t takes ``free * (1 + b * (load * profile(t) * demand) ** power)``. ``load`` is
    its volume over its capacity. ``profile`` runs from ``base`` up to 1 and back as a squared sine.
    ``demand`` is ``1 - spread``, 1 or ``1 + spread`` with probabilities 1/4, 1/2 and 1/4. Each outcome is
    then split between its two whole neighbours, which keeps the mean.

    ``volumes`` names a TNTP flow file or a table; by default the network's own is used. ``load``, if given,
    stands for every link's volume over its capacity.
    """

    steps: int
    _: KW_ONLY
    volumes: PathLike | None = None
    load: float | None = None
    base: float = 0.5
    spread: float = 0.2

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", as_whole(self.steps, "the peak's number of steps", least=3))
        for name, top in (("base", 1), ("spread", 1), ("load", 10)):
            if (value := getattr(self, name)) is not None and not 0 <= as_number(value, name) <= top:
                raise InputError(f"the peak's {name} is {value}; give a number from 0 to {top}.")
        if self.volumes is not None and self.load is not None:
            raise InputError("the peak has both volumes and a load; give one of them.")


def with_peak(instance: Instance, peak: Peak, loads: Floats, factors: Floats, powers: Floats) -> Instance:
    """Replace fixed free-flow times by the peak's. The arrays hold each arc's load, b and power."""
    check_cells(len(instance.arcs), peak.steps)
    with np.errstate(over="ignore", invalid="ignore"):
        exact = _congested(instance.time.values, peak, loads, factors, powers)
        time = rounded(exact, "mean", least=0)
    note(
        f"The peak lasts {peak.steps} steps: traffic rises from {peak.base:.0%} of the volumes to 100% and "
        f"falls back, and varies by {peak.spread:.0%} either way. Times are whole steps that keep the mean."
    )
    return instance.replace(time=time, horizon=peak.steps, unrounded=Unrounded(exact, "mean"))


def _congested(free: Floats, peak: Peak, loads: Floats, factors: Floats, powers: Floats) -> Attribute:
    profile = peak.base + (1 - peak.base) * np.sin(np.linspace(0, np.pi, peak.steps)) ** 2
    demands = np.array([1 - peak.spread, 1, 1 + peak.spread])
    delays = free * factors * loads**powers
    arc_ptr = offsets(np.where((delays > 0) & (powers > 0), peak.steps, 1))
    arcs = owners(arc_ptr)
    starts = np.arange(len(arcs)) - arc_ptr[arcs]
    values = np.empty(3 * len(arcs))
    outcomes = values.reshape(-1, 3)
    np.take(delays[:, None] * demands ** powers[:, None], arcs, axis=0, out=outcomes, mode="clip")
    outcomes *= (profile[starts] ** powers[arcs])[:, None]
    outcomes += free[arcs, None]
    # An overflow becomes a value that the instance refuses by its arc and step.
    np.nan_to_num(values, copy=False, nan=1e300, posinf=1e300)
    tables = arc_ptr, starts, np.arange(0, len(values) + 1, 3), values, np.empty(len(values))
    tables[-1].reshape(-1, 3)[:] = _DEMAND_PROBS
    for table in tables:
        # An attribute keeps read-only arrays without copying them.
        table.flags.writeable = False
    return Attribute(*tables)
