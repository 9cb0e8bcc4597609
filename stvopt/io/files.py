"""Chooses the reader or writer that a file calls for."""

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from stvopt.io.atomic import write_text
from stvopt.io.dimacs import is_dimacs, read_dimacs
from stvopt.io.graphml import read_graphml, write_graphml
from stvopt.io.instance_json import from_text, to_dict
from stvopt.io.instance_npz import read_npz, write_npz
from stvopt.io.json_files import collector_paused, parse_json, reading, write_json
from stvopt.io.notes import warn
from stvopt.io.plan_json import plan_from_dict
from stvopt.io.roads.gmns import is_gmns, read_gmns
from stvopt.io.roads.peak import Peak
from stvopt.io.roads.steps import in_steps
from stvopt.io.roads.tntp import is_tntp, read_tntp, with_node_file
from stvopt.io.roads.units import Units
from stvopt.io.roads.zet import is_zet, read_zet
from stvopt.io.tables.finding import TableFile, side_file
from stvopt.io.tables.flows import ArcFlows, flows_from_table, lists_flows
from stvopt.io.tables.instances import read_arc_table, with_side_table
from stvopt.io.tables.layouts import ARCS, FLOWS, ROUTES
from stvopt.io.tables.long_output import write_long
from stvopt.io.tables.options import TableOptions
from stvopt.io.tables.output import TABLE_SUFFIXES, write_records
from stvopt.io.tables.plans import PLAN_COLUMNS, plan_from_table
from stvopt.io.tables.sheets import is_workbook
from stvopt.io.text import PathLike, beside, read_text
from stvopt.io.typeset import TYPESETTERS, Table
from stvopt.network.instance import Instance
from stvopt.results.plan import Plan, Route
from stvopt.results.policy import Guide, Rule
from stvopt.results.result import Result
from stvopt.runtime.errors import InputError

_READ_ONLY = (".tntp", ".gr", ".xls", ".xlsm", ".ods")
_INSTANCES_ONLY = {".npz": write_npz, ".graphml": write_graphml}
# The formats whose numbers count steps, and that take no options.
_IN_STEPS: dict[str, Callable[[PathLike, str], Instance]] = {
    "json": from_text,
    "npz": lambda path, _: read_npz(path),
    "zet": read_zet,
    "dimacs": read_dimacs,
}


def read_instance(
    path: PathLike,
    *,
    table: TableOptions | None = None,
    units: Units | None = None,
    peak: Peak | None = None,
    uses: str | None = None,
) -> Instance:
    """The instance in a file of any kind, in steps. A folder stands for the GMNS network in it."""
    options, units = table or TableOptions(), units or Units()
    if Path(path).is_dir():
        if not (links := beside(Path(path, "link.csv"), "link.csv")):
            raise InputError(f"{path} is a folder without GMNS's link.csv; give a file's name.")
        path = links
    with reading(path):
        kind, text = _opened(path, options)
        file = TableFile(path, options, text) if kind == "table" else None
        if file and is_gmns(file):
            return read_gmns(file, units, peak, uses)
        if uses is not None:
            raise InputError("--uses picks links of a GMNS network, and this is none; leave it out.")
        if kind not in ("table", "graphml") and (units.length or units.speed or units.default_speed):
            raise InputError(
                "this file gives its travel times; leave out the options for lengths and speeds."
            )
        if kind == "tntp":
            return read_tntp(path, text, units, peak, options)
        if peak is not None:
            raise InputError("a peak needs a TNTP or GMNS network, and this is neither; leave it out.")
        if file:
            return read_arc_table(file, units)
        if kind == "graphml":
            return read_graphml(path, units, options)
        return in_steps(_IN_STEPS[kind](path, text), units)


def _opened(path: PathLike, options: TableOptions) -> tuple[str, str]:
    """A file's kind and any text. The suffix decides where it can, and the text otherwise."""
    suffix = Path(path).suffix.lower()
    if is_workbook(path) or suffix in (".npz", ".graphml"):
        return "table" if is_workbook(path) else suffix[1:], ""
    text = read_text(path, options.encoding)
    if suffix == ".json" or (suffix not in TABLE_SUFFIXES and re.match(r"\s*\{", text)):
        return "json", text
    if suffix not in TABLE_SUFFIXES and is_dimacs(path, text):
        return "dimacs", text
    if suffix not in TABLE_SUFFIXES and is_zet(text):
        return "zet", text
    return "tntp" if is_tntp(path, text) else "table", text


def with_side_file(instance: Instance, path: PathLike, kind: str, options: TableOptions) -> Instance:
    """Apply a table of ``nodes`` or of ``supply``."""
    with reading(path):
        if kind == "nodes" and Path(path).suffix.lower() == ".tntp":
            return with_node_file(instance, path, options)
        return with_side_table(instance, side_file(path, options), kind)


def read_plan_file(path: PathLike, instance: Instance | None, options: TableOptions) -> Plan:
    with reading(path):
        kind, text = _opened(path, options)
        if kind == "table":
            return plan_from_table(TableFile(path, options, text).table(ROUTES), instance)
        if kind != "json":
            raise InputError("this is a network; give a plan, as JSON, CSV or xlsx.")
        return plan_from_dict(parse_json(text))


def holds_plan(path: PathLike, options: TableOptions) -> bool:
    """Whether a file is a plan rather than an instance."""
    if not Path(path).is_file():
        return False
    # The reader that follows repeats any warning.
    with warnings.catch_warnings(action="ignore"):
        kind, text = _opened(path, options)
    if kind != "table":
        return re.search(r'"format"\s*:\s*"stvopt-plan/', text) is not None
    file = TableFile(path, options, text)
    return bool(file.headers(ROUTES)) and not file.headers(ARCS)


def holds_arc_flows(path: PathLike, options: TableOptions) -> bool:
    """Whether a file is a table of arc flows over time rather than a plan."""
    if not Path(path).is_file():
        return False
    with warnings.catch_warnings(action="ignore"), reading(path):
        kind, text = _opened(path, options)
        return kind == "table" and lists_flows(TableFile(path, options, text))


def read_arc_flows(path: PathLike, instance: Instance, options: TableOptions) -> ArcFlows:
    """The units that enter each arc in each step, as ``{(arc id, step): flow}``, without the zeros."""
    with reading(path):
        return flows_from_table(TableFile(path, options).table(FLOWS), instance)


def write(item: Instance | Plan | Sequence[Route] | Guide | Result, path: PathLike) -> None:
    """Save an instance, a plan, a policy or a result, whole or not at all.

    Parameters
    ----------
    item
        What to save.
    path
        Its suffix chooses the format: ``.json``, ``.csv``, ``.tsv`` or ``.xlsx``; ``.npz`` or
        ``.graphml`` for an instance; ``.tex`` or ``.md`` for the tables of anything else. Any other suffix
        gets JSON, with a warning.

    Examples
    --------
    >>> stvopt.write(stvopt.read("min-cost"), "network.csv")
    >>> stvopt.read("network.csv").total_units
    10
    """
    suffix = Path(path).suffix.lower()
    if isinstance(item, Sequence) and all(isinstance(route, Route) for route in item):
        item = Plan(item)
    if isinstance(item, Sequence) or (
        not isinstance(item, Instance | Plan | Result) and not hasattr(item, "to_records")
    ):
        raise InputError(
            f"cannot write a {type(item).__name__}; give an instance, a plan or a result, then the path."
        )
    unsuited = TYPESETTERS if isinstance(item, Instance) else _INSTANCES_ONLY
    if suffix in _READ_ONLY or suffix in unsuited:
        raise InputError(f"cannot write {path}: this cannot be saved as {suffix}. Use .json, .csv or .xlsx.")
    with collector_paused():
        if suffix in TYPESETTERS and not isinstance(item, Instance):
            write_text(path, TYPESETTERS[suffix](_tables(item)))
        elif not isinstance(item, Instance):
            _write_result(item, path, as_table=suffix in TABLE_SUFFIXES)
        elif suffix in TABLE_SUFFIXES:
            write_long(item, path)
        elif suffix in _INSTANCES_ONLY:
            _INSTANCES_ONLY[suffix](item, path)
        else:
            write_json(to_dict(item), path)
    if suffix not in ("", ".json", *TABLE_SUFFIXES, *_INSTANCES_ONLY, *TYPESETTERS):
        others = ", ".join(
            [*TABLE_SUFFIXES, *(_INSTANCES_ONLY if isinstance(item, Instance) else TYPESETTERS)]
        )
        warn(f"{path} holds JSON, since {suffix} is no format that stvopt writes. Use .json, {others}.")


def _tables(item: Plan | Guide | Result) -> list[Table]:
    """A result's facts and its rows, unless it lays out tables of its own."""
    if hasattr(item, "_tables"):
        return list(item._tables())
    if not isinstance(item, Result):
        return [Table.of("Rows", item.to_records(), PLAN_COLUMNS if isinstance(item, Plan) else Rule._fields)]
    facts = Table("Summary", ["fact", "value"], list(item._facts().items()))
    rows = Table.of("Rows", item.to_records())
    return [facts, rows] if rows.header else [facts]


def _write_result(item: Plan | Guide | Result, path: PathLike, *, as_table: bool) -> None:
    if not as_table:
        write_json(item.to_dict(), path)
    elif isinstance(item, Plan):
        write_records(item.to_records(), path, PLAN_COLUMNS)
    elif isinstance(item, Guide):
        write_records(item.to_records(), path, Rule._fields)
    else:
        # A result without rows, such as an infeasible flow, still has its verdict to save.
        write_records(item.to_records() or [item.summary()], path)
