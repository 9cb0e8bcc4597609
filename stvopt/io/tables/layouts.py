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
# What an arc may state, in a table, in GMNS or in a graph.
_LINK = {
    "time": "traveltime traversaltime transittime / duration freeflowtime fftt",
    "capacity": "cap",
    "rate": "flowrate",
    "directed": "oneway",
    "twoway": "bidirectional undirected bothways",
    "length": "",
    "speed": "freespeed freeflowspeed",
    "lanes": "",
    "width": "",
}
_PLACE = {"x": "xcoord coordx easting / lon lng long longitude", "y": "ycoord coordy northing / lat latitude"}
_ROOM = {
    "node_capacity": "nodecapacity capacity cap maxoccupancy maximumoccupancy occupancylimit maxoccupants "
    "maxpeople maxpersons maxcapacity roomcapacity sheltercapacity storagecapacity / storage limit"
}
_MINOR = ("rate", "twoway", "speed", "lanes", "width", "node_capacity")

ARCS = TableLayout(
    "a table of arcs",
    {
        **_ENDS,
        "arc": f"{_ARC} / id number",
        "attribute": "attr variable criterion",
        "value": "val",
        "step": "timestep startstep / start period",
        "probability": "prob probs / p",
        **_LINK,
    },
    ("from", "to", "time value length"),
    minor=_MINOR,
    expected=None,
)
NODES = TableLayout(
    "a table of nodes",
    {
        "node": "nodeid / id source origin location room zone number",
        **_PLACE,
        **_ROOM,
        "through": "thru",
        "sink": "issink exit isexit shelter",
        "units": _UNITS,
        "step": "release releasestep timestep / start time",
    },
    ("node", "x through sink units node_capacity"),
    minor=_MINOR,
    expected=None,
)
SUPPLY = TableLayout("a supply table", NODES.roles, ("node", "units"), minor=_MINOR, expected=None)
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
    expected="nodes|nodepath|path|route|routeid|id|group",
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
    expected=None,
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
    expected=None,
)
GMNS_LINKS = TableLayout(
    "a GMNS link table",
    {
        "from": "fromnodeid fromnode",
        "to": "tonodeid tonode",
        "arc": "linkid",
        "uses": "alloweduses allowedus",
        "volume": "",
        "toll": "",
        **{role: names for role, names in _LINK.items() if role not in ("rate", "width")},
    },
    ("from", "to", "length time"),
    minor=("twoway",),
    # The specification's own columns, which may be cut to ten letters.
    expected="name|geometry.*|parent.*|dirflag|grade|.*facil.*|parking|jurisdic.*|rowwidth|notes?|volume|freespeed",
)
GMNS_NODES = TableLayout(
    "a GMNS node table",
    {"node": "nodeid", "type": "nodetype", "centroid": "iscentroid", **_PLACE, **_ROOM},
    ("node",),
    minor=_MINOR,
    expected="name|zcoord|ctrltype|zoneid|parent.*|wktcoord|geometry|notes?",
)
GRAPH_EDGES = TableLayout("a graph", _LINK, (), minor=_MINOR)
GRAPH_NODES = TableLayout(
    "a graph",
    {role: NODES.roles[role] for role in ("x", "y", "through", "node_capacity")}
    | {"sink": "issink", "supply": ""},
    (),
    minor=(*_MINOR, "x", "y"),
)
GMNS_CONFIG = TableLayout(
    "a GMNS config table", {"length": "longlength longlengt", "speed": "", "crs": ""}, ()
)
