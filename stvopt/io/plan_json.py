"""The ``stvopt-plan/1`` format."""

from collections.abc import Mapping
from typing import Any

from stvopt.io.json_files import check_format
from stvopt.network.fields import as_list, as_record
from stvopt.results.plan import PLAN_FORMAT, Plan, Route
from stvopt.runtime.errors import InputError


def plan_from_dict(document: Mapping[str, Any]) -> Plan:
    """The plan in a parsed document. Keys beside ``routes`` are a result's, or its author's, and are left."""
    check_format(document, PLAN_FORMAT)
    if "routes" not in document:
        raise InputError(f'the plan has no "routes", only {", ".join(document)}; add the list of routes.')
    routes = as_list(document["routes"], "routes")
    return Plan(_route(record, f"route {number}") for number, record in enumerate(routes, 1))


def _route(value: object, place: str) -> Route:
    record = as_record(value, place, ("source", "units", "arcs"), ("release", "depart"))
    try:
        depart = None if record.get("depart") is None else as_list(record["depart"], "depart")
        arcs = as_list(record["arcs"], "arcs")
        return Route(record["source"], record.get("release", 0), record["units"], arcs, depart)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
