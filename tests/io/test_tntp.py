import math
import warnings

import networkx as nx
import numpy as np
import pytest

import stvopt
from stvopt import InputError, InputWarning, Peak, TableOptions, Units

pytestmark = pytest.mark.filterwarnings("error")
NET = """<NUMBER OF ZONES> 2
<FIRST THRU NODE> 3\t\t
<NUMBER OF LINKS> 4
<ORIGINAL HEADER>~ Tail Head ;
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;
\t1\t3\t1200\t0.5\t0\t0.15\t4\t25\t0\t1\t;
\t3\t2146237932\t1800\t2\t1.234\t0.5\t2\t25\t7\t1\t;
\t3\t2146237932\t600\t3\t4\t0.15\t4\t25\t0\t1\t;
\t2146237932\t2\t600\t1\t2.5\t0.15\t4\t25\t0\t1\t;
"""
FLOW = "From \tTo \tVolume \tCost\n3 2146237932 2700 1\n1 3 0 1\n3 2146237932 300 1\n2146237932 2 900 1\n"


@pytest.mark.parametrize(
    "spell",
    [
        lambda text: text,
        lambda text: text.replace("\t;", ";").replace("\n", "\r\n"),
        lambda text: text.replace("\t;", "").replace("\n\t", "\n"),
        lambda text: text.replace("\t", "  ").replace("speed", "Speed limit (mph)"),
        lambda text: text.replace("\t", " \t\t"),
        lambda text: text.replace("METADATA>", "METADATA> made in 2016\nSee the notes."),
        lambda text: text.replace("\tlink_type", "").replace("init_node\t", ""),
    ],
)
def test_links_zones_and_criteria(save, spell):
    network = stvopt.read(save(spell(NET), "Town_net.tntp"))
    assert (network.name, network.nodes) == ("Town", ("1", "2", "3", "2146237932"))
    assert network.arcs == ("1-3", "3-2146237932", "3-2146237932#2", "2146237932-2")
    assert network.through.tolist() == [False, False, True, True]
    assert {name: table.values.tolist() for name, table in network.attributes.items()} == {
        "time": [0, 1.234, 4, 2.5],
        "capacity": [1200, 1800, 600, 600],
        "length": [0.5, 2, 3, 1],
        "toll": [0, 7, 0, 0],
    }


def test_a_ninth_column_that_is_no_toll_and_no_zone_tag(save):
    text = NET.replace("toll\tlink_type", "critical_speed\tlanes").replace("<FIRST THRU NODE> 3", "")
    network = stvopt.read(save(text, "a_net.tntp"))
    assert (list(network.criteria), network.through.all()) == (["length"], True)


@pytest.mark.parametrize("header", ["", "Node\tX\tY\t;\n"])
def test_coordinates_come_from_the_node_file(save, header):
    save(f"{header}3\t-96.5\t43\t;\n1 0 2;\n", "TOWN_node.tntp")
    assert stvopt.read(save(NET, "Town_net.tntp")).coordinates[[0, 2]].tolist() == [[0, 2], [-96.5, 43]]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (NET.replace("\t3\t4\t", "\t3\t\t"), r"line 10, column 5 \(time\): the cell is blank"),
        (NET.replace("\t3\t4\t", "\t3\t").replace("\t", " "), "line 10: the row has 9 values"),
        (NET.replace("\t3\t4\t", "\t3\t-4\t"), "line 10, column 5.*not negative"),
        (NET.replace("\t3\t2146237932\t600", "\tx\t2146237932\t600"), "line 10, column 1"),
    ],
)
def test_a_bad_row_is_an_error_or_is_skipped(save, text, fault):
    with pytest.raises(InputError, match=fault):
        stvopt.read(save(text, "a_net.tntp"))
    with pytest.warns(InputWarning, match="skipped 1 bad row.*line 10"):
        network = stvopt.read(save(text, "a_net.tntp"), table=TableOptions(skip_bad_rows=True))
    assert network.time.values.tolist() == [0, 1.234, 2.5]


def test_a_bad_first_row_is_not_taken_for_a_header(save):
    with pytest.raises(InputError, match="line 8, column 1"):
        stvopt.read(save(NET.replace("\t1\t3\t", "\tone\tthree\t"), "a_net.tntp"))


def test_closed_links_and_a_file_cut_short_are_reported(save):
    with pytest.warns(InputWarning, match="1 link.*closed.*line 11"):
        network = stvopt.read(save(NET.replace("2.5", "inf"), "a_net.tntp"))
    assert (len(network.arcs), len(network.nodes)) == (3, 4)
    with pytest.warns(InputWarning, match="states 5 links and holds 4"):
        stvopt.read(save(NET.replace("LINKS> 4", "LINKS> 5"), "a_net.tntp"))
    with pytest.raises(InputError, match=r"ends in _net\.tntp"):
        stvopt.read(save(FLOW, "a_flow.tntp"))


@pytest.mark.parametrize(
    ("rule", "means"), [("up", [1, 3, 8, 5]), ("nearest", [1, 2, 8, 5]), ("mean", [1, 2.468, 8, 5])]
)
def test_steps_capacities_and_rounding(save, rule, means):
    network = stvopt.read(
        save(NET, "a_net.tntp"), units=Units(step="30s", hourly_capacity=True, round_times=rule)
    )
    assert network.time.means.tolist() == pytest.approx(means)
    assert (network.time.values % 1 == 0).all()
    assert network.capacity.values.tolist() == [10, 15, 5, 5]


def test_assumptions_are_printed_apart_from_the_json(cli, save):
    outcome = cli("info", save(NET, "a_net.tntp"), "--step", "2min", "--json")
    assert "taken to be minutes" in outcome.err
    assert outcome.json["attributes"][0]["largest"] == 2
    hundredths = cli("info", save(NET, "a_net.tntp"), "--step", "36s", "--time-unit", "0.01h", "--json")
    assert hundredths.json["attributes"][0]["largest"] == 4


def test_the_peak_follows_its_formula_and_keeps_the_mean(save):
    save(FLOW, "a_flow.tntp")
    units = Units(step="30s", hourly_capacity=True)
    network = stvopt.read(save(NET, "a_net.tntp"), units=units, peak=Peak(9, base=0.4, spread=0.3))
    assert (network.horizon, network.time.is_random, (network.time.values % 1).any()) == (9, True, False)
    links = [(0, 0, 0.15, 4), (1.234, 1.5, 0.5, 2), (4, 0.5, 0.15, 4), (2.5, 1.5, 0.15, 4)]
    for arc, (minutes, load, b, power) in enumerate(links):
        for step in range(12):
            profile = 0.4 + 0.6 * math.sin(math.pi * min(step, 8) / 8) ** 2
            times = [
                2 * minutes * (1 + b * (load * profile * demand) ** power) for demand in (0.7, 1, 1, 1.3)
            ]
            values, probs = network.time.at(arc, step)
            assert values @ probs == pytest.approx(sum(times) / 4)
            assert (values[0], values[-1]) == (math.floor(times[0]), math.ceil(times[-1]))


def test_the_peak_says_where_volumes_are_lacking(save):
    path = save(NET, "a_net.tntp")
    with pytest.warns(InputWarning, match="no link volumes"):
        assert stvopt.read(path, peak=Peak(5)) == stvopt.read(path, peak=Peak(5, load=1))
    with pytest.warns(InputWarning, match="3 link.*no volume"):
        network = stvopt.read(
            path, peak=Peak(5, volumes=save("from,to,volume\n2146237932,2,600\n"), spread=0)
        )
    assert np.dot(*network.time.at(3, 2)) == pytest.approx(2.5 * 1.15)
    with pytest.raises(stvopt.SizeLimitError):
        stvopt.read(path, peak=Peak(10**9, load=1))
    with pytest.raises(InputError, match="spread is 2"):
        Peak(5, spread=2)


def plain_graph(path):
    """The file's open links, read without the product, and its first through node."""
    graph, first = nx.MultiDiGraph(), 0
    for line in path.read_text().splitlines():
        cells = line.strip().split("\t")
        if line.startswith("<FIRST THRU NODE>"):
            first = int(line.partition(">")[2])
        elif cells[0].isdigit() and cells[4] not in ("", "inf"):
            graph.add_edge(cells[0], cells[1], time=float(cells[4]))
    return graph, first


@pytest.mark.parametrize(
    "name", ["Anaheim", "ChicagoRegional", "ChicagoSketch", "Hessen-Asym", "SiouxFalls", "munich"]
)
def test_least_free_flow_times_of_public_networks_equal_dijkstra(public_data, name):
    warnings.simplefilter("ignore", InputWarning)
    path = public_data / "tntp" / f"{name}_net.tntp"
    network = stvopt.read(path, table=TableOptions(skip_bad_rows=name == "munich"))
    graph, first = plain_graph(path)
    target = next(iter(graph))
    graph.remove_edges_from([edge for edge in graph.edges if int(edge[1]) < first and edge[1] != target])
    expected = nx.shortest_path_length(graph, target=target, weight="time")
    labels = stvopt.route(network, target, weights={"time": 1}).to_records()
    found = {target: 0} | {label["node"]: label["disutility"] for label in labels}
    assert found == pytest.approx(expected)


def test_munich_is_refused_with_its_line(refused, public_data):
    assert "line 1418, column 5 (time)" in refused("info", public_data / "tntp" / "munich_net.tntp")
