import csv
import math
import warnings

import networkx as nx
import numpy as np
import pytest

import stvopt
from stvopt import InputError, InputWarning, Peak, TableOptions, Units

pytestmark = pytest.mark.filterwarnings("error")
LINKS = """\ufeff\
link_id,from_node_id,to_node_id,directed,dir_flag,length,free_speed,capacity,lanes,allowed_uses,toll,volume
1 a,1,2,TRUE,-1,1.5,30,600,2,"auto, bike",3,2400
2,2,3,0,1,1,60,900,,ALL,,900
3,3,3,,1,0.1,6,,,WALK,,0
"""
NODES = "node_id,x_coord,y_coord,node_type\n1,0,0,centroid\n2,0.0135,0,\n3,0.0225,0,intersection\n"


@pytest.fixture
def folder(save):
    def make(links=LINKS, config="long_length,speed,crs\nkm,kph,EPSG:4326\n"):
        save(NODES, "town/node.csv")
        if config:
            save(config, "town/config.csv")
        return save(links, "town/link.csv").parent

    return make


@pytest.mark.parametrize("cut", [100, 10])
def test_times_capacities_directions_and_zones(folder, cut):
    header, rest = LINKS.split("\n", 1)
    path = folder(",".join(name[:cut] for name in header.split(",")) + "\n" + rest)
    network = stvopt.read(path)
    assert network == stvopt.read(path / "link.csv")
    assert (network.name, network.arcs) == ("town", ("1 a", "2", "3", "2:reverse"))
    assert (network.tails.tolist(), network.heads.tolist()) == ([0, 1, 2, 2], [1, 2, 2, 1])
    assert network.time.values.tolist() == pytest.approx([3, 1, 1, 1])
    assert network.capacity.values.tolist() == [20, 15, math.inf, 15]
    assert network.criteria["toll"].values.tolist() == [3, 0, 0, 0]
    assert (network.through.tolist(), network.coordinates[1].tolist()) == ([False, True, True], [0.0135, 0])


def test_units_that_are_absent_or_wrong(folder):
    with pytest.warns(InputWarning, match="no config.csv states"):
        stvopt.read(folder(config=None))
    path = folder(config="long_length,speed,crs\nm,kph,4326\n")
    with pytest.warns(InputWarning, match="unit is probably wrong"):
        stvopt.read(path)
    assert stvopt.read(path, units=Units(length="km", step="10s")).time.values[0] == pytest.approx(18)
    with pytest.raises(InputError, match="unknown length unit 'furlong'"):
        stvopt.read(folder(config="long_length,speed\nfurlong,kph\n"))


def test_a_link_without_a_speed(folder):
    path = folder(LINKS.replace("0.1,6", "0.1,"))
    with pytest.raises(InputError, match=r"link.csv, line 4, column 7 \(free_speed\)"):
        stvopt.read(path)
    assert stvopt.read(path, uses="Auto").arcs == ("1 a", "2", "2:reverse")
    assert stvopt.read(path, units=Units(default_speed="1m/s")).time.values[2] == pytest.approx(100 / 60)
    with pytest.warns(InputWarning, match="skipped 1 bad row"):
        assert "3" not in stvopt.read(path, table=TableOptions(skip_bad_rows=True)).arcs


def test_a_peak_from_the_volume_column(folder):
    time = stvopt.read(folder(), peak=Peak(3, spread=0)).time
    assert [np.dot(*time.at(arc, 1)) for arc in range(4)] == pytest.approx([3 * 3.4, 1.15, 1, 1.15])


@pytest.mark.parametrize(
    ("name", "fault", "unit", "miles"),
    [
        ("Arlington_Signals", "line 16, column 14 (free_speed)", "mi", 1),
        ("Cambridge_Intersection", "line 18, column 10 (length)", "ft", 1 / 5280),
    ],
)
def test_public_networks_are_refused_with_their_line_or_equal_dijkstra(
    refused, public_data, name, fault, unit, miles
):
    warnings.simplefilter("ignore", InputWarning)
    path = public_data / "gmns" / name
    assert fault in refused("info", path)
    graph = nx.MultiDiGraph()
    with (path / "link.csv").open(encoding="utf-8-sig") as file:
        for link in filter(lambda link: link["length"], csv.DictReader(file)):
            ends = link["from_node_id"], link["to_node_id"]
            minutes = 60 * miles * float(link["length"]) / float(link["free_speed"] or 3)
            graph.add_edges_from(
                [ends] if link["directed"] in ("1", "TRUE") else [ends, ends[::-1]], time=minutes
            )
    units = Units(length=unit, default_speed="3mph")
    network = stvopt.read(path, units=units, table=TableOptions(skip_bad_rows=True))
    for target in graph:
        labels = stvopt.route(network, target, weights={"time": 1}).to_records()
        found = {target: 0} | {label["node"]: label["disutility"] for label in labels}
        assert found == pytest.approx(nx.shortest_path_length(graph, target=target, weight="time"))
