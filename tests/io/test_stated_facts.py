"""What a file states is used, or its user is told."""

import warnings
from pathlib import Path

import networkx as nx
import pytest

import stvopt
from stvopt import InputError, InputWarning, TableOptions, Units

FAULTS = Path(__file__).parent / "faults"
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("name", "flags", "makespan"),
    [
        ("both-ways.csv", "--supply 1=10 --sink 2", 2),
        ("default.graphml", "--supply a=10 --sink c", 11),
        ("per-hour.csv", "--step 1min --supply a=60 --sink b", 60),
    ],
)
def test_evacuations(cli, name, flags, makespan):
    warnings.simplefilter("always")
    task = f"{flags} --objective makespan --waiting source --json"
    assert cli("flow", FAULTS / name, *task.split()).json["value"] == makespan


@pytest.mark.parametrize(
    ("name", "flags", "times", "said"),
    [
        ("column.graphml", "--column time=minutes", [7, 8], "time comes from minutes"),
        ("gmns-feet", "", [5280], "do not fit the coordinates"),
        ("gmns-feet", "--length-unit ft", [1], "length (ft)"),
        ("gmns-walk", "--uses walk --default-speed 1.2m/s", [1000 / 72], "over 1.2m/s"),
        ("gmns-walk", "--uses walk", [1.2], "shared with faster traffic"),
        ("gmns-walk", "--uses auto --default-speed 1.2m/s", [1.2], "--default-speed has no effect"),
        ("repeated-id.graphml", "", [1, 9, 1], "share an id"),
        ("mixed.graphml", "", [1, 1, 1], ""),
        ("gmns-shared-id", "", [1, 1], "'7:reverse'"),
        ("gmns-mph", "", [2.4], ""),
        ("gmns-mph", "--speed-unit km/h", [2.4], ""),
        ("length-only.graphml", "--default-speed 0.5m/s", [2, 2], ""),
    ],
)
def test_travel_times(cli, tmp_path, name, flags, times, said):
    warnings.simplefilter("always")
    outcome = cli("convert", FAULTS / name, tmp_path / "out.json", *flags.split())
    assert stvopt.read(tmp_path / "out.json").time.values.tolist() == pytest.approx(times)
    assert said in outcome.err
    assert ("do not fit" in outcome.err) == ("do not fit" in said)


def test_gmns_with_times_keeps_its_lanes_hours_and_centroids():
    network = stvopt.read(FAULTS / "gmns-with-time")
    assert (network.capacity.values.tolist(), network.through.tolist()) == ([30] * 3, [True, False, True])
    assert (network.time.values.tolist(), network.step_seconds) == ([1, 1, 5], 60)


def test_only_the_undirected_edge_of_a_mixed_graph_runs_both_ways():
    assert stvopt.read(FAULTS / "mixed.graphml").arcs == ("a-b", "b-c", "b-a")


def test_advice_suits_the_caller(refused):
    message = refused("info", FAULTS / "length-only.graphml")
    assert "--default-speed" in message
    assert "stvopt." not in message.partition("graphml")[2]
    with pytest.raises(InputError, match=r"stvopt\.Units\(default_speed"):
        stvopt.from_networkx(nx.DiGraph([(1, 2, {"length": 1})]))


def test_clock_times_without_a_colon(save):
    with pytest.warns(InputWarning, match="0730 are read as clock times"):
        fitted = stvopt.fit(FAULTS / "clock.csv", min_count=1).instance
    assert (fitted.time_at("a-b", 450), fitted.time_at("a-b", 1035), fitted.step_seconds) == (1, 10, 60)
    with pytest.warns(InputWarning, match="If they are clock times"):
        stvopt.fit(save("from,to,entry,duration_s\na,b,730,60\na,b,1715,600"), min_count=1)


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("from,to,time,Two-Way\nA,B,1,yes\nB,C,1,", ("A-B", "B-C", "B-A")),
        ("from,to,time,oneway\nA,B,1,no\nB,A,1,no\nB,C,1,no", ("A-B", "B-A", "B-C", "C-B")),
        ("from,to,time,oneway\nA,B,1,no\nB,A,1,yes", ("A-B", "B-A", "B-A#2")),
        ("id,from,to,time,directed\n7,A,B,1,0\n7,B,A,1,0", ("7", "7:reverse")),
    ],
)
def test_directions(save, text, arcs):
    assert stvopt.read(save(text)).arcs == arcs


def test_two_undirected_links_with_ids_of_their_own_are_two(save):
    with pytest.warns(InputWarning, match="twice each way"):
        assert len(stvopt.read(save("id,from,to,time,directed\n7,A,B,1,0\n8,B,A,1,0")).arcs) == 4


def test_a_graph_whose_attribute_contradicts_its_direction():
    with pytest.warns(InputWarning, match="no opposite edge"):
        stvopt.from_networkx(nx.DiGraph([(1, 2, {"time": 1, "oneway": False})]))
    with pytest.warns(InputWarning, match="read as two-way"):
        stvopt.from_networkx(nx.Graph([(1, 2, {"time": 1, "oneway": True})]))


def test_a_graph_has_the_names_and_units_of_a_table(tmp_path):
    graph = nx.DiGraph([("a", "b", {"Travel Time (min)": 2, "Capacity (veh/h)": 90})])
    graph.nodes["a"].update(Supply=4, Through="false")
    graph.nodes["b"].update(sink=True, max_occupancy=9)
    nx.write_graphml(graph, tmp_path / "g.graphml")
    builder = stvopt.Builder().add_node("a", through=False).add_node("b", capacity=9)
    expected = builder.add_arc("a", "b", 2, rate=1.5).add_supply("a", 4).add_sink("b").build(step_seconds=60)
    assert stvopt.from_networkx(graph) == stvopt.read(tmp_path / "g.graphml") == expected


def test_graphml_with_nested_graphs_and_defaults_for_nodes(save):
    text = """<graphml><key id="time"><default>3</default></key>
        <key id="c" for="node" attr.name="capacity"><default>5</default></key>
        <graph edgedefault="directed"><node id="a"/>
          <node id="f"><graph edgedefault="undirected"><node id="b"/>
            <edge source="b" target="f"/></graph></node>
          <edge source="a" target="b"><data key="time">1</data></edge></graph></graphml>"""
    network = stvopt.read(save(text, "g.graphml"))
    assert {arc: network.time_at(arc) for arc in network.arcs} == {"a-b": 1, "b-f": 3, "f-b": 3}
    assert network.node_capacity.tolist() == [5, 5, 5]


def test_speeds_and_units_in_cells(save):
    streets = save("u,v,length_m,speed_kph\n1,2,100,36\n2,3,0.5 km,\n")
    assert stvopt.read(streets, units=Units(default_speed="2m/s")).time.values.tolist() == [10, 250]
    typed = stvopt.read(save("from,to,time\nA,B,2 min\nB,C,90s"))
    assert (typed.time.values.tolist(), typed.step_seconds) == ([2, 1.5], 60)


def test_tntp_headers_give_the_order_and_the_units(save):
    save("Node Y X\n1 5 6\n2 7 8\n", "T_node.tntp")
    header = "~ Init node Term node Length Free Flow Time (min) Capacity (veh/h) B Power ;"
    network = stvopt.read(save(f"<END OF METADATA>\n{header}\n1 2 7 3 90 0.15 4 ;\n", "T_net.tntp"))
    assert (network.time_at("1-2"), network.criterion_at("length", "1-2")) == (3, 7)
    assert (network.rates.values.tolist(), network.coordinates[0].tolist()) == ([1.5], [6, 5])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,to,time (days),capacity\nA,B,1,2", "'days' is no known unit of a time"),
        ("from,to,time (s),capacity (t/week)\nA,B,1,2", "'t/week' is no known unit of a capacity"),
        ("from,to,time,capacity (veh/h)\nA,B,1,60", "nothing says how long a step is"),
        ("from,to,time,capacity\nA,B,1,1.5", "1.5 on 'A-B' admits 1 a step.*'rate'"),
        ("from,to,time,hourly_capacity\nA,B,1,60", "If it limits the flow"),
        ("from,to,time,flow (persons/s)\nA,B,1,60", "If it limits the flow"),
        ("from,to,time,Direction\nA,B,1,0", "--column directed="),
        ("from,to,time,oneway,twoway\nA,B,1,1,0", "'twoway' went unused"),
        ("from,to,time\nRoom 1,B,1\nRoom1,B,1", "'Room 1' and 'Room1' are read as two nodes"),
    ],
)
def test_what_cannot_be_used_is_named(save, text, warning):
    with pytest.warns(InputWarning, match=warning):
        stvopt.read(save(text))


@pytest.mark.parametrize("twin", ["hall", "Hall ", "Ha ll", "Hall.", "\uff28all"])
def test_json_ids_that_differ_only_in_case_or_spaces(save, twin):
    arcs = f'{{"from": "A", "to": "Hall", "time": 1}}, {{"from": "{twin}", "to": "B", "time": 1}}'
    with pytest.warns(InputWarning, match=f"'Hall' and '{twin}' are read as two nodes"):
        stvopt.read(save(f'{{"format": "stvopt/1", "arcs": [{arcs}]}}', "a.json"))


def test_gmns_times_that_are_not_minutes(save):
    save("node_id\n1\n2", "node.csv")
    links = save("link_id,from_node_id,to_node_id,length,free_speed,travel_time\n1,1,2,1,60,60", "link.csv")
    with pytest.warns(InputWarning, match="60 times length over speed"):
        stvopt.read(links)
    assert stvopt.read(links, units=Units(time="s")).time_at(1) == 1


def test_a_damaged_record_of_the_task():
    with pytest.raises(InputError, match="is damaged"):
        stvopt.from_networkx(nx.DiGraph([(1, 2, {"time": 1})], stvopt={"arcs": 3}))


def test_a_gmns_column_that_is_not_read(save):
    save("long_length,speed\nkm,kph", "config.csv")
    save("node_id\n1\n2", "node.csv")
    links = save("link_id,from_node_id,to_node_id,length,free_speed,name,vdf_cap\n1,1,2,1,60,x,9", "link.csv")
    with pytest.warns(InputWarning, match="the column 'vdf_cap' went unused"):
        stvopt.read(links)
    assert stvopt.read(links, table=TableOptions(ignore=["vdf_cap"])).arcs == ("1",)
