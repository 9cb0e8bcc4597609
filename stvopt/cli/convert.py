"""``stvopt convert``."""

from typing import Annotated

import typer

from stvopt.cli.file_options import with_flags
from stvopt.cli.instance_options import Source, source_flags
from stvopt.cli.options import AsJson
from stvopt.cli.output import finish, notice
from stvopt.instances.bundled import locate
from stvopt.io.atomic import check_writable
from stvopt.io.files import holds_plan
from stvopt.io.inputs import writing_later
from stvopt.io.notes import warn
from stvopt.io.roads.units import Units
from stvopt.methods.data.convert import convert
from stvopt.methods.data.read import read_plan
from stvopt.results.plan import Plan
from stvopt.runtime.limits import cell_limit


def _plan(source: Source) -> Plan:
    unset = (None, False, (), Units())
    if any(value not in unset for name, value in source.read.keywords.items() if name != "table"):
        warn(f"{source.path} is a plan, so the flags that describe an instance have no effect here.")
    return read_plan(source.path, table=source.table)


@with_flags(source=source_flags)
def command(
    source: Source,
    target: Annotated[
        str, typer.Argument(metavar="OUT", help="A .json, .npz, .csv, .tsv, .xlsx or .graphml file.")
    ],
    as_json: AsJson = False,
) -> None:
    """Save an instance, with every flag applied, or a plan in another format."""
    check_writable(target)
    with cell_limit(source.max_cells), writing_later([target], updates=source.path):
        is_plan = holds_plan(locate(source.path), source.table)
        result = convert(_plan(source) if is_plan else source.read(), target)
    finish(result, as_json, None)
    notice(f"Saved {target}.")
