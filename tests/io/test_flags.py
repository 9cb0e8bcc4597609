"""Every flag against every reader: it changes the instance, or the user is told that it did not."""

import dataclasses
import warnings

import networkx as nx
import pytest

import stvopt
from stvopt import InputError, Peak, TableOptions, Units

WIDE = "from,to,time,capacity,cost,other\né,2,1.5,120,3,7\n2,3,2,60,4,8\n"
LONG = "from,to,attribute,value\né,2,time,1.5\né,2,capacity,120\n2,3,time,2\n"
GMNS = "link_id,from_node_id,to_node_id,length,free_speed,capacity,allowed_uses\n"
GMNS += "é,1,2,1.5,40,100,auto\nb,2,3,1,4,,walk\n"
TEXTS = {
    "wide.csv": WIDE,
    "lengths.csv": WIDE.replace("time", "length (m)").replace("cost", "speed (km/h)"),
    "long.csv": LONG,
    "link.csv": GMNS,
    "timed/link.csv": GMNS.replace("length", "free_flow_time"),
    "a_net.tntp": "<END OF METADATA>\n1 2 120 1 1.5 0.15 4 ;\n2 3 60 1 2 0.15 4 ;\n",
    "a.dat": "S 1 2\nT 3 2\nE 1 2 120 1.5\nE 2 3 60 2\n",
    "a.gr": "p sp 3 2\na 1 2 1.5 3\na 2 3 2 4\n",
}
SAVED = ("a.json", "a.npz", "a.xlsx", "a.graphml")
TABLE = {
    "encoding": "cp1252",
    "decimal": ",",
    "sheet": "other",
    "columns": {"time": "other"},
    "ignore": ["cost"],
    "skip_bad_rows": True,
}
UNITS = {
    "step": "30s",
    "time": "h",
    "length": "ft",
    "speed": "m/s",
    "default_speed": "2m/s",
    "hourly_capacity": True,
    "round_times": "up",
    "capacity": "veh/min",
}
FLAGS = {
    **{name: {"table": TableOptions(**{name: value})} for name, value in TABLE.items()},
    **{name: {"units": Units(**{name: value})} for name, value in UNITS.items()},
    "peak": {"peak": Peak(3)},
    "uses": {"uses": "auto"},
    "undirected": {"undirected": True},
}
# These settle doubts or restate a format's rule, so they change nothing in these clean files.
TABLES = {name for name in (*TEXTS, "a.xlsx") if not name.endswith((".dat", ".gr"))}
ONLY_IN_DOUBT = {
    "decimal": TABLES,
    "skip_bad_rows": TABLES,
    "encoding": {"a_net.tntp", "a.dat", "a.gr"},
    "hourly_capacity": {"link.csv", "timed/link.csv"},
}


def test_every_option_is_tried():
    assert TABLE.keys() == {item.name for item in dataclasses.fields(TableOptions)}
    assert UNITS.keys() == {item.name for item in dataclasses.fields(Units)}


def outcome(path, **flags):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return stvopt.read(path, **flags), {str(warning.message) for warning in caught}


@pytest.mark.parametrize("name", [*TEXTS, *SAVED, "osm.graphml"])
def test_no_reader_ignores_a_flag_in_silence(save, tmp_path, name):
    path = tmp_path / name
    if name in TEXTS:
        save(TEXTS[name], name)
    elif name in SAVED:
        builder = stvopt.Builder().add_arc("é", 2, 1.5, 120, criteria={"cost": 3, "other": 7})
        stvopt.write(builder.build(step_seconds=None if name == "a.npz" else 60), path)
    else:
        nx.write_graphml(nx.DiGraph([("é", 2, {"length": 15, "speed_kph": 36, "cost": 3, "other": 7})]), path)
    plain, said = outcome(path)
    for flag, given in FLAGS.items():
        try:
            instance, says = outcome(path, **given)
        except InputError:
            continue
        disowned = any("has no effect" in message for message in says - said)
        honoured = instance != plain or name in ONLY_IN_DOUBT.get(flag, ())
        assert honoured != disowned, flag


@pytest.mark.filterwarnings("always")
def test_a_table_flag_may_serve_the_plan_instead(cli, save):
    plan = save("source,n,arcs\nA,4,1 2\n")
    task = ["verify", "queue", plan, "--objective", "total-time", "--column", "units=n"]
    assert "no effect" not in cli(*task).err
    assert "--sheet has no effect" in cli(*task, "--sheet", "x").err


def test_closing_an_arc(cli, refused):
    whole = stvopt.read("min-cost")
    closed = stvopt.read("min-cost", close=whole.arcs[1:3])
    document = stvopt.to_dict(whole)
    del document["arcs"][1:3]
    assert closed == stvopt.from_dict(document)
    assert (
        cli("info", "min-cost", "--close", whole.arcs[0], "--close", whole.arcs[1], "--json").json["arcs"]
        == 6
    )
    assert "unknown arc 'nowhere'" in refused("info", "min-cost", "--close", "nowhere")
    assert "leaves none" in refused("info", "queue", "--close", "1", "--close", "2")
