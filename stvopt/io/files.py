"""Chooses the reader or writer that a file calls for."""

import re
import warnings
from pathlib import Path

from stvopt.io.graphs import read_graphml
from stvopt.io.instance_json import from_dict, to_dict
from stvopt.io.instance_npz import read_npz, write_npz
from stvopt.io.json_files import collector_paused, parse_json, reading, write_json
from stvopt.io.plan_json import plan_from_dict
from stvopt.io.roads.gmns import is_gmns, read_gmns
from stvopt.io.roads.peak import Peak
from stvopt.io.roads.tntp import is_tntp, read_tntp
from stvopt.io.roads.tntp_text import simple_table
from stvopt.io.roads.units import Units, in_steps
from stvopt.io.tables.finding import SIDE_SHEETS, TableFile, side_file
from stvopt.io.tables.headers import ARCS, NODES, ROUTES, SUPPLY, key
from stvopt.io.tables.long import read_long
from stvopt.io.tables.long_output import write_long
from stvopt.io.tables.nodes import with_node_table
from stvopt.io.tables.options import TableOptions
from stvopt.io.tables.output import TABLE_SUFFIXES, write_records
from stvopt.io.tables.plans import PLAN_COLUMNS, plan_from_table
from stvopt.io.tables.sheets import is_workbook
from stvopt.io.tables.table import Table
from stvopt.io.tables.wide import read_wide
from stvopt.io.text import PathLike, beside, read_text
from stvopt.network.instance import Instance
from stvopt.network.plan import Plan
from stvopt.network.result import Result
from stvopt.runtime.errors import InputError, unknown_name

_READ_ONLY = (".tntp", ".graphml", ".xls", ".xlsm", ".ods")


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
    suffix = Path(path).suffix.lower()
    with reading(path):
        text = (
            None if is_workbook(path) or suffix in (".npz", ".graphml") else read_text(path, options.encoding)
        )
        is_table = is_workbook(path) or (
            text is not None and not _is_json(path, text) and not is_tntp(path, text)
        )
        file = TableFile(path, options, text) if is_table else None
        if file and is_gmns(file):
            return read_gmns(file, units, peak, uses)
        if uses is not None:
            raise InputError("--uses picks links of a GMNS network, and this is none; leave it out.")
        if text is not None and not _is_json(path, text) and is_tntp(path, text):
            return read_tntp(path, text, units, peak, options)
        if peak is not None:
            raise InputError(
                "a peak is built from a TNTP or GMNS network, and this is neither; leave it out."
            )
        if file:
            return _read_arcs(file, units)
        if suffix == ".graphml":
            return read_graphml(path, units)
        return in_steps(read_npz(path) if text is None else from_dict(parse_json(text)), units, None)


def _is_json(path: PathLike, text: str) -> bool:
    suffix = Path(path).suffix.lower()
    return suffix == ".json" or (suffix not in TABLE_SUFFIXES and re.match(r"\s*\{", text) is not None)


def _read_arcs(file: TableFile, units: Units) -> Instance:
    table, name = file.table(ARCS), Path(file.path).stem
    for role, header in file.options.columns.items():
        if role not in ARCS.roles and role not in NODES.roles:
            raise unknown_name("column role", role, {**ARCS.roles, **NODES.roles})
        if role in ARCS.roles and role != "step" and key(header) not in map(key, table.header):
            raise unknown_name("column", header, table.header, table.place)
    if "attribute" in table and "value" in table:
        instance = in_steps(read_long(table, name), units, None)
    elif "time" in table or "length" in table:
        instance = read_wide(table, name, units)
    else:
        raise InputError(f"{table.place}: a table with a value column needs one called attribute; add it.")
    for kind, layout in zip(SIDE_SHEETS, (NODES, SUPPLY), strict=True):
        if kind in map(key, file.sheets):
            instance = _with_side_table(instance, file.table(layout, kind), kind)
    return instance


def with_side_file(instance: Instance, path: PathLike, kind: str, options: TableOptions) -> Instance:
    """Apply a table of ``nodes`` or of ``supply``."""
    with reading(path):
        if kind == "nodes" and Path(path).suffix.lower() == ".tntp":
            return _with_side_table(instance, simple_table(path, ("node", "x", "y"), options), kind)
        file = side_file(path, options)
        sheet = kind if kind in map(key, file.sheets) else None
        return _with_side_table(instance, file.table(NODES if kind == "nodes" else SUPPLY, sheet), kind)


def _with_side_table(instance: Instance, table: Table, kind: str) -> Instance:
    if not len(table):
        raise InputError(f"{table.place}: there are no rows below the header; add a row for each node.")
    table.leave_out(table.other_columns())
    return with_node_table(instance, table, adds=kind == "nodes")


def read_plan_file(
    path: PathLike, instance: Instance | None = None, table: TableOptions | None = None
) -> Plan:
    options = table or TableOptions()
    with reading(path):
        text = None if is_workbook(path) else read_text(path, options.encoding)
        if text is not None and _is_json(path, text):
            return plan_from_dict(parse_json(text))
        return plan_from_table(TableFile(path, options, text).table(ROUTES), instance)


def holds_plan(path: PathLike, table: TableOptions | None = None) -> bool:
    """Whether a file is a plan rather than an instance."""
    if not Path(path).is_file() or Path(path).suffix.lower() in (".npz", ".graphml", ".tntp"):
        return False
    # The reader that follows repeats any warning.
    with warnings.catch_warnings(action="ignore"):
        options = table or TableOptions()
        text = None if is_workbook(path) else read_text(path, options.encoding)
        if text is not None and _is_json(path, text):
            return re.search(r'"format"\s*:\s*"stvopt-plan/', text) is not None
        file = TableFile(path, options, text)
        return bool(file.headers(ROUTES)) and not file.headers(ARCS)


def write(item: Instance | Plan | Result, path: PathLike) -> None:
    """Save an instance, a plan or a result, whole or not at all.

    The suffix chooses the format: ``.csv``, ``.tsv`` or ``.xlsx``, ``.npz`` for an instance, or else JSON.
    """
    suffix = Path(path).suffix.lower()
    if not isinstance(item, Instance | Plan | Result) and not hasattr(item, "to_records"):
        raise InputError(
            f"cannot write a {type(item).__name__}; give an instance, a plan or a result, then the path."
        )
    if suffix in _READ_ONLY or (suffix == ".npz" and not isinstance(item, Instance)):
        raise InputError(f"cannot write {path}: this cannot be saved as {suffix}. Use .json, .csv or .xlsx.")
    with collector_paused():
        if not isinstance(item, Instance):
            _write_result(item, path, as_table=suffix in TABLE_SUFFIXES)
        elif suffix in TABLE_SUFFIXES:
            write_long(item, path)
        elif suffix == ".npz":
            write_npz(item, path)
        else:
            write_json(to_dict(item), path)


def _write_result(item: Plan | Result, path: PathLike, *, as_table: bool) -> None:
    if not as_table:
        write_json(item.to_dict(), path)
    elif isinstance(item, Plan):
        write_records(item.to_records(), path, PLAN_COLUMNS)
    else:
        # A result without rows, such as an infeasible flow, still has its verdict to save.
        write_records(item.to_records() or [item.summary()], path)
