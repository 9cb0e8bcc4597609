"""Policy files: ``stvopt-policy/1``, which a saved result of `route` is too, and tables of rules."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stvopt.io.json_files import check_format, parse_json, reading
from stvopt.io.policy_strategies import graph_from_list
from stvopt.io.tables.finding import TableFile
from stvopt.io.tables.headers import TableLayout
from stvopt.io.tables.layouts import ROUTES
from stvopt.io.tables.options import TableOptions
from stvopt.io.tables.output import TABLE_SUFFIXES
from stvopt.io.text import PathLike, read_text
from stvopt.network.fields import as_id, as_list, as_number, as_record, as_whole
from stvopt.results.policy import POLICY_FORMAT, FixedPath, Policy
from stvopt.results.strategy import Strategy
from stvopt.runtime.errors import InputError, unknown_name

_RULES = TableLayout(
    "a policy",
    {
        "node": "nodeid atnode",
        "step": "atstep timestep start",
        "arc": "arcid nextarc takearc link linkid edge",
        "criterion": "",
        "point": "",
    },
    ("node", "arc"),
)


def holds_policy(path: PathLike, options: TableOptions) -> bool:
    """Whether a file is a policy rather than a plan."""
    if not Path(path).is_file():
        return False
    if Path(path).suffix.lower() not in TABLE_SUFFIXES:
        return re.search(r'"format"\s*:\s*"stvopt-policy/', read_text(path, options.encoding)) is not None
    # The reader that follows repeats any warning.
    with warnings.catch_warnings(action="ignore"):
        file = TableFile(path, options)
        return bool(file.headers(_RULES)) and not file.headers(ROUTES)


def read_policy(
    path: PathLike,
    *,
    target: str | int | None = None,
    origin: str | int | None = None,
    step: int | None = None,
    criterion: str | None = None,
    point: int | None = None,
    table: TableOptions | None = None,
) -> Policy | FixedPath | Strategy:
    """Load a policy, a fixed path or a strategy, or one of those in a saved result of `route`.

    Parameters
    ----------
    path
        A JSON file or a table.
    target
        The node to reach. A table with the columns node, step and arc needs it.
    origin, step
        From fronts, these pick one. The default is the first.
    criterion, point
        From a result of APPS, ``criterion`` picks the policy. On a front, either picks the label.
    table
        How to read a table that cannot say so itself.

    Returns
    -------
    Policy or FixedPath or Strategy
        Whichever of the three the file holds.

    Examples
    --------
    >>> stvopt.write(stvopt.route(stvopt.read("three-node")), "routes.json")
    >>> stvopt.read_policy("routes.json").target
    '3'
    """
    with reading(path):
        return policy_from_dict(
            policy_document(path, table or TableOptions()), target, origin, step, criterion, point
        )


def policy_document(path: PathLike, options: TableOptions) -> dict[str, Any]:
    if Path(path).suffix.lower() not in TABLE_SUFFIXES:
        document = parse_json(read_text(path, options.encoding))
        if "results" in document and "format" not in document:
            raise InputError("the file holds several targets' results; save one target's alone.")
        check_format(document, POLICY_FORMAT)
        return document
    table = TableFile(path, options).table(_RULES)
    if "point" in table:
        raise InputError(
            "a table of front points does not say how each trip goes on; save the result as .json."
        )
    columns = (
        table.ids("node"),
        table.numbers("step", blank=0, whole=True).tolist(),
        table.ids("arc", optional=True),
    )
    rows = list(zip(*columns, table.ids("criterion", optional=True), strict=True))
    rules = [
        {"node": node, "step": step, "arc": arc, **({"criterion": name} if name else {})}
        for node, step, arc, name in map(rows.__getitem__, table.good_rows())
        if arc
    ]
    return {"rules": rules}


def policy_from_dict(
    document: Mapping[str, Any],
    target: str | int | None,
    origin: str | int | None,
    step: int | None,
    criterion: str | None,
    point: int | None,
) -> Policy | FixedPath | Strategy:
    if sum(key in document for key in ("rules", "path", "choices")) != 1:
        raise InputError(
            'the file must hold exactly one of "rules", "path" and "choices"; is it a result with no labels?'
        )
    if "path" in document:
        return FixedPath(as_list(document["path"], "the path"))
    if (goal := document.get("target", target)) is None:
        raise InputError(
            'the policy names no target; add "target", or give it with --to (in Python, target).'
        )
    if "rules" in document:
        return Policy(goal, _rules(document, criterion, point))
    graph = graph_from_list(as_list(document["choices"], "choices"))
    if "starts" in document:
        row, step = _front_row(document, origin, step, criterion, point)
        starts = as_list(document["starts"], "starts")
        start = starts[row] if row < len(starts) else None
    else:
        start, step = document.get("start", 0), document.get("step", 0)
    if as_whole(start, "the start") >= len(graph.arc):
        raise InputError(f"the start is {start}, but there are only {len(graph.arc)} choices; count from 0.")
    return Strategy(as_id(goal, "the target"), as_whole(step, "the step"), graph, int(start or 0))


def _rules(
    document: Mapping[str, Any], criterion: str | None, point: int | None
) -> list[tuple[Any, Any, Any]]:
    rules = [
        as_record(rule, f"rule {number}", ("node", "arc"), ("step", "criterion", "point"))
        for number, rule in enumerate(as_list(document["rules"], "rules"), 1)
    ]
    names = list(
        dict.fromkeys(as_id(rule["criterion"], "a rule's criterion") for rule in rules if "criterion" in rule)
    )
    if any("point" in rule for rule in rules):
        row = _front_row(document, None, None, criterion, point)[0]
        rules = [rule for rule in rules if rule.get("point") == row]
    elif point is not None or (criterion is not None and rules and not names):
        raise InputError(
            "the file holds no front or criteria to choose from; leave out the point and criterion."
        )
    elif criterion is None and len(names) > 1:
        raise InputError(
            f"there is a policy for each criterion; choose with --criterion: {', '.join(names)}."
        )
    elif criterion is not None:
        if rules and criterion not in names:
            raise unknown_name("criterion", criterion, names)
        rules = [rule for rule in rules if rule.get("criterion") == criterion]
    return [(rule["node"], rule.get("step", 0), rule["arc"]) for rule in rules]


def _front_row(
    document: Mapping[str, Any],
    origin: str | int | None,
    step: int | None,
    criterion: str | None,
    point: int | None,
) -> tuple[int, int]:
    """The position in ``labels`` of the point that is asked for, and its step."""
    labels = [
        as_record(label, f"label {number}", ("node", "step", "values"), ("point", "arc"))
        for number, label in enumerate(as_list(document.get("labels"), "labels"), 1)
    ]
    if (origin := document.get("origin") if origin is None else origin) is None:
        raise InputError("the file holds a front for every node; choose one with --from (in Python, origin).")
    node, when = (
        as_id(origin, "the origin"),
        as_whole((document.get("step") or 0) if step is None else step, "the step"),
    )
    rows = [row for row, label in enumerate(labels) if (label["node"], label["step"]) == (node, when)]
    if not rows:
        raise InputError(f"the file has no label at node {node!r}, step {when}; route from there first.")
    if criterion is not None and point is None:
        fronts = {row: labels[row]["values"] for row in rows}
        if not all(isinstance(values, dict) and criterion in values for values in fronts.values()):
            raise unknown_name(
                "criterion", criterion, map(str, as_list(document.get("criteria", []), "criteria"))
            )
        return min(rows, key=lambda row: as_number(fronts[row][criterion], f"label {row + 1}")), when
    if (point is None and len(rows) > 1) or as_whole(point or 0, "the point") >= len(rows):
        raise InputError(
            f"the front has {len(rows)} points; choose one with --point, from 0 to {len(rows) - 1}."
        )
    return rows[int(point or 0)], when
