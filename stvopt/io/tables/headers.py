"""The kinds of table, the names that their columns go by, and how a header is matched to them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stvopt.io.tables.cells import exact_text, tidy
from stvopt.io.tables.options import TableOptions

_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_UNIT_SUFFIX = re.compile(
    r"[\s_-]+(?:in[\s_-]+)?(s|secs?|seconds|mins?|minutes|h|hrs?|hours|steps|m|km|ft|mi|miles|%|pct|percent)$"
)


def _folded(header: str) -> str:
    return unicodedata.normalize("NFKC", tidy(header)).lower()


def key(header: str) -> str:
    """A header without its letter case, spacing, punctuation and unit."""
    return re.sub(r"[\W_]+", "", _UNIT_SUFFIX.sub("", _BRACKETS.sub("", _folded(header))))


def unit(header: str) -> str | None:
    """The unit that a header names, as in ``time (min)`` or ``time_s``."""
    found = _BRACKETS.search(_folded(header)) or _UNIT_SUFFIX.search(_folded(header))
    return found[1].strip() if found else None


def criterion_name(header: str) -> str:
    """``Fuel Cost (EUR)`` is ``fuel_cost``."""
    exact = exact_text(tidy(header))
    return "_".join(_BRACKETS.sub("", _folded(header)).split()) if exact is None else exact


@dataclass(frozen=True)
class Layout:
    """A kind of table. ``roles`` holds each column's other names; each entry of ``needs`` lists roles of
    which one must be there. Several columns never share a role, so the earlier role takes a shared name.
    """

    what: str
    roles: Mapping[str, str]
    needs: tuple[str, ...]

    def role_of(self, header: str) -> str | None:
        name = key(header)
        return next((role for role, others in self.roles.items() if name in (role, *others.split())), None)

    def match(self, header: Sequence[str], options: TableOptions) -> dict[str, list[int]]:
        """The columns that could play each role: those chosen, else those of its name, else synonyms."""
        free = {index: key(cell) for index, cell in enumerate(header) if not is_ignored(cell, options)}
        matches: dict[str, list[int]] = {}
        for rank in ("chosen", "own", "other"):
            for role, others in self.roles.items():
                if rank == "chosen":
                    found = _named(options.columns[role], header) if role in options.columns else []
                else:
                    names = [role] if rank == "own" else others.split()
                    found = [index for index, name in free.items() if name in names]
                if found and role not in matches:
                    matches[role] = found
                    free = {index: name for index, name in free.items() if index not in found}
        return matches

    def lacking(self, matches: Mapping[str, object]) -> list[str]:
        return [" or ".join(need.split()) for need in self.needs if not matches.keys() & set(need.split())]


def _named(name: str, header: Sequence[str]) -> list[int]:
    exact = [index for index, cell in enumerate(header) if _folded(cell) == _folded(name)]
    return exact or [index for index, cell in enumerate(header) if key(cell) == key(name)]


def is_ignored(header: str, options: TableOptions) -> bool:
    return any(name == header or criterion_name(name) == criterion_name(header) for name in options.ignore)


_ARC = "id arcid link linkid edge edgeid segment segmentid"
_ENDS = {
    "from": "source src tail origin u start fromnode fromnodeid fromid startnode initnode sourcenode sourceid "
    "tailnode node1 anode",
    "to": "target dst dest destination head v end tonode tonodeid toid endnode termnode targetnode targetid "
    "headnode node2 bnode sink",
}
_UNITS = "supply people persons population evacuees occupants count amount quantity flow"

ARCS = Layout(
    "a table of arcs",
    {
        **_ENDS,
        "arc": _ARC + " number",
        "attribute": "attr variable criterion",
        "value": "val",
        "step": "start timestep startstep period",
        "probability": "prob probs p",
        "time": "traveltime duration freeflowtime fftt traversaltime transittime",
        "capacity": "cap",
        "directed": "oneway",
        "length": "",
    },
    ("from", "to", "time value length"),
)
NODES = Layout(
    "a table of nodes",
    {
        "node": "id nodeid source origin location room zone number",
        "x": "xcoord coordx lon lng long longitude easting",
        "y": "ycoord coordy lat latitude northing",
        "through": "thru",
        "sink": "issink exit isexit shelter",
        "units": _UNITS,
        "step": "release releasestep timestep start time",
    },
    ("node", "x through sink units"),
)
SUPPLY = Layout("a supply table", NODES.roles, ("node", "units"))
ROUTES = Layout(
    "a plan",
    {
        "source": "from origin node start sourcenode",
        "release": "step releasestep releasetime startstep time",
        "units": _UNITS + " load",
        "arcs": "arc arcid arcids links link edges edge",
        "nodes": "nodepath",
        "path": "",
        "route": "routeid id group",
        "depart": "departs departure departures departsteps",
    },
    ("units", "arcs nodes path route"),
)
VOLUMES = Layout(
    "a table of volumes", {**_ENDS, "arc": _ARC, "volume": "flow vol"}, ("volume", "arc from", "arc to")
)
OBSERVATIONS = Layout(
    "a table of observations",
    {
        "arc": _ARC.removeprefix("id "),
        "entry": "entrytime entered enter entrystep start starttime departure departuretime depart timestamp "
        "datetime timeofday step",
        "duration": "traveltime elapsed traversaltime seconds minutes",
        "exit": "exittime exited end endtime arrival arrivaltime",
        **_ENDS,
        "time": "",
    },
    ("arc from", "arc to", "entry time", "duration exit time"),
)
GMNS_LINKS = Layout(
    "a GMNS link table",
    {
        "from": "fromnodeid fromnode",
        "to": "tonodeid tonode",
        "arc": "linkid",
        "speed": "freespeed",
        "uses": "alloweduses allowedus",
        "volume": "",
        **dict.fromkeys(("directed", "length", "capacity", "lanes", "toll"), ""),
    },
    ("from", "to", "length"),
)
GMNS_NODES = Layout(
    "a GMNS node table", {"node": "nodeid", "x": "xcoord", "y": "ycoord", "type": "nodetype"}, ("node",)
)
GMNS_CONFIG = Layout("a GMNS config table", {"length": "longlength longlengt", "speed": "", "crs": ""}, ())
