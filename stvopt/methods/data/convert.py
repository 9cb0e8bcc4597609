"""From one format to another."""

from dataclasses import asdict, dataclass
from typing import Any

from stvopt.instances.bundled import locate
from stvopt.io.files import holds_plan, write
from stvopt.io.notes import note
from stvopt.io.tables.options import TableOptions
from stvopt.io.text import PathLike
from stvopt.methods.data.info import info
from stvopt.methods.data.read import read, read_plan
from stvopt.network.instance import Instance
from stvopt.results.plan import Plan
from stvopt.results.result import Result


@dataclass(frozen=True, repr=False)
class PlanInfo(Result):
    """The size of a plan."""

    routes: int
    units: int

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_records(self) -> list[dict[str, Any]]:
        return []

    def summary(self) -> dict[str, Any]:
        return asdict(self)


def convert(source: PathLike | Instance | Plan, target: PathLike) -> Result:
    """Save an instance or a plan in another format.

    Parameters
    ----------
    source
        An instance, a plan, a path or a bundled name. For a file that needs options, pass what `read` or
        `read_plan` makes of it.
    target
        The file to write. Its suffix names the format.

    Returns
    -------
    Result
        A description of what was saved.

    Examples
    --------
    >>> stvopt.convert("min-cost", "network.csv").arcs
    8
    """
    if not isinstance(source, Instance | Plan):
        source = read_plan(source) if holds_plan(locate(source), TableOptions()) else read(source)
    write(source, target)
    if isinstance(source, Instance) and source.unrounded:
        note("The file holds the rounded times only, so route cannot measure there what rounding changed.")
    return (
        info(source)
        if isinstance(source, Instance)
        else PlanInfo(len(source), sum(route.units for route in source))
    )
