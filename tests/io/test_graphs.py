import networkx as nx
import pytest
from scipy import stats

import stvopt
from stvopt import InputError, Units

pytestmark = pytest.mark.filterwarnings("error")


def street_graph(**attributes):
    """Edges as OSMnx makes them."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_node(101, x=8.5, y=47.3, street_count=3)
    usual = {"osmid": 55, "oneway": True, "highway": "residential", "lanes": "2", "grade": -0.1}
    graph.add_edge(101, 102, length=100.0, **usual, **attributes)
    graph.add_edge(101, 102, length=250.0, **usual, **attributes)
    return graph


def test_osmnx_names():
    timed = stvopt.from_networkx(street_graph(travel_time=12.0, speed_kph=30.0), units=Units(step="6s"))
    assert (timed.arcs, timed.time.values.tolist()) == (("101-102", "101-102#2"), [2, 2])
    assert (list(timed.criteria), timed.coordinates[0].tolist()) == (["length"], [8.5, 47.3])
    assert stvopt.from_networkx(street_graph(speed_kph=36)).time.values.tolist() == pytest.approx([10, 25])
    walked = stvopt.from_networkx(
        street_graph(), units=Units(default_speed="1m/s", step="1min", round_times="up")
    )
    assert walked.time.values.tolist() == [2, 5]


def test_graphml_with_every_attribute_as_text(tmp_path):
    graph = street_graph(travel_time="12.5")
    graph.nodes[101].update(x="8.5", y="47.3")
    nx.write_graphml(graph, tmp_path / "streets.graphml")
    network = stvopt.read(tmp_path / "streets.graphml")
    assert (network.time.values.tolist(), network.coordinates[0].tolist()) == ([12.5, 12.5], [8.5, 47.3])
    assert network.arcs == ("101-102", "101-102#2")
    (tmp_path / "streets.graphml").write_text("<graphml")
    with pytest.raises(InputError, match="not valid GraphML"):
        stvopt.read(tmp_path / "streets.graphml")


def test_an_undirected_grid_with_random_times():
    graph = nx.grid_2d_graph(2, 2)
    nx.set_node_attributes(graph, {node: node for node in graph}, "pos")
    for *_, data in graph.edges(data=True):
        data.update(walk=stats.randint(1, 3), doors=2, risk={0: 0.5, 1: 0.5})
    network = stvopt.from_networkx(graph, time="walk", capacity="doors", criteria=["risk"])
    assert (len(network.arcs), network.nodes[1], network.coordinates[1].tolist()) == (8, "(0, 1)", [0, 1])
    assert network.time.periods(7) == [(0, (1, 2), (0.5, 0.5))]
    assert (network.capacity.values[7], network.criteria["risk"].means[7]) == (2, 0.5)


def test_the_exported_graph_serves_networkx_and_may_be_edited():
    graph = stvopt.to_networkx(stvopt.read("queue"))
    assert nx.shortest_path_length(graph, "A", "D", weight="time") == 5
    graph.remove_edge("A", "B", "1")
    graph.add_edge("A", "D", time=9)
    edited = stvopt.from_networkx(graph)
    assert (edited.arcs, edited.total_units, edited.deadline) == (("2", "A-D"), 4, 10)


@pytest.mark.parametrize(
    ("graph", "options", "fault"),
    [
        (nx.path_graph(3), {}, "no time, travel_time or weight"),
        (nx.DiGraph([(1, 2, {"time": 1}), (2, 3, {})]), {}, "edge '2-3' has no 'time'"),
        (nx.DiGraph([(1, 2, {"time": -1})]), {}, "arc '1-2', time"),
        (nx.DiGraph([(1, "1", {"time": 1})]), {}, "duplicate node id '1'"),
        (nx.DiGraph([(1, 2, {"time": 1, "cost": 1})]), {"criteria": ["cots"]}, "Did you mean 'cost'"),
        ({1: [2]}, {}, "give a networkx graph"),
    ],
)
def test_bad_graphs(graph, options, fault):
    with pytest.raises(InputError, match=fault):
        stvopt.from_networkx(graph, **options)
