"""The kinds of table, and the names that their columns go by."""

from stvopt.io.tables.headers import TableLayout

_ARC = "arcid link linkid edge edgeid segment segmentid"
_ENDS = {
    "from": "source src tail origin fromnode fromnodeid fromid startnode initnode sourcenode sourceid "
    "tailnode node1 anode / u start",
    "to": "target dst dest destination head tonode tonodeid toid endnode termnode targetnode targetid "
    "headnode node2 bnode / v end sink",
}
_UNITS = "supply people persons population evacuees occupants / count amount quantity flow load"

ARCS = TableLayout(
    "a table of arcs",
    {
        **_ENDS,
        "arc": f"{_ARC} / id number",
        "attribute": "attr variable criterion",
        "value": "val",
        "step": "timestep startstep / start period",
        "probability": "prob probs / p",
        "time": "traveltime traversaltime transittime / duration freeflowtime fftt",
        "capacity": "cap",
        "directed": "oneway",
        "length": "",
    },
    ("from", "to", "time value length"),
)
NODES = TableLayout(
    "a table of nodes",
    {
        "node": "nodeid / id source origin location room zone number",
        "x": "xcoord coordx easting / lon lng long longitude",
        "y": "ycoord coordy northing / lat latitude",
        "through": "thru",
        "sink": "issink exit isexit shelter",
        "units": _UNITS,
        "step": "release releasestep timestep / start time",
    },
    ("node", "x through sink units"),
)
SUPPLY = TableLayout("a supply table", NODES.roles, ("node", "units"))
ROUTES = TableLayout(
    "a plan",
    {
        "source": "from origin sourcenode / node start",
        "release": "step releasestep releasetime startstep / start time",
        "units": _UNITS,
        "arcs": "arc arcid arcids links link edges edge",
        "nodes": "nodepath",
        "path": "",
        "route": "routeid / id group",
        "depart": "departs departure departures departsteps",
    },
    ("units", "arcs nodes path route"),
)
FLOWS = TableLayout(
    "a table of arc flows",
    {
        "arc": f"{_ARC} / id",
        "step": "timestep entrystep / t time period",
        "flow": "flows / units amount quantity volume value x",
        **_ENDS,
    },
    ("arc from", "arc to", "step", "flow"),
)
VOLUMES = TableLayout(
    "a table of volumes", {**_ENDS, "arc": _ARC, "volume": "flow vol"}, ("volume", "arc from", "arc to")
)
OBSERVATIONS = TableLayout(
    "a table of observations",
    {
        "arc": _ARC,
        "entry": "entrytime entered enter entrystep starttime departure departuretime depart "
        "/ start timestamp datetime timeofday step",
        "duration": "traveltime elapsed traversaltime / seconds minutes",
        "exit": "exittime exited endtime arrival arrivaltime / end",
        **_ENDS,
        "time": "",
    },
    ("arc from", "arc to", "entry time", "duration exit time"),
)
GMNS_LINKS = TableLayout(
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
GMNS_NODES = TableLayout(
    "a GMNS node table", {"node": "nodeid", "x": "xcoord", "y": "ycoord", "type": "nodetype"}, ("node",)
)
GMNS_CONFIG = TableLayout(
    "a GMNS config table", {"length": "longlength longlengt", "speed": "", "crs": ""}, ()
)
