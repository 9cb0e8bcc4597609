"""Rates, node capacities and the length of a step, from files."""

import math
from pathlib import Path

import pytest

import stvopt
from stvopt import Builder, InputError, InputWarning, Peak, Units
from stvopt.io.files import holds_arc_flows, read_arc_flows

pytestmark = pytest.mark.filterwarnings("error")
SCHOOL = Path(__file__).parent / "faults" / "school"
ZET = "% Timestep: 10\nN 4\nTIME 9\nS a 3\nV a 3 0.5 1\nT c 2\nT d 3\n"
ZET += "E a b 2 0\nE b c 2147483647 1\nE b d 1 4\n"


@pytest.mark.parametrize(("step", "seconds"), [("1s", 104), ("5s", 110)])
def test_a_school_in_metres_and_persons_a_second(step, seconds):
    units = Units(default_speed="1.2m/s", round_times="up", step=step)
    school = stvopt.read(
        SCHOOL / "arcs.csv", nodes=SCHOOL / "nodes.csv", units=units, undirected=True, waiting="anywhere"
    )
    assert school.node_capacity[school.node_index("Stair W")] == 20
    assert stvopt.flow(school, "makespan").value * school.step_seconds == seconds


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Capacity (persons/s)", "0.25"),
        ("capacity [veh/h]", "900"),
        ("capacity_per_hour", "900"),
        ("cap_vph", "900"),
        ("capacity veh/min", "15"),
        ("capacity_veh_h", "900"),
        ("Capacity (people per minute)", "15"),
        ("capacity (veh/15min)", "225"),
        ("flow rate (1/s)", "0.25"),
        ("rate", "0.25"),
        ("capacity (units/step)", "2.5"),
        ("capacity (veh/h/lane),lanes", "450,2"),
        ("capacity (persons/m/s),width (m)", "0.5,0.5"),
    ],
)
def test_a_unit_makes_a_rate_that_the_step_rescales(save, header, cells):
    instance = stvopt.read(save(f"from,to,time (s),{header}\nA,B,20,{cells}"), units=Units(step="10s"))
    assert [instance.capacity_at("A-B", step) for step in range(4)] == [2, 3, 2, 3]
    assert (instance.time_at("A-B"), instance.step_seconds) == (2, 10)


@pytest.mark.parametrize("text", ["capacity,rate\nA,B,1,2,0.5", "rate (EUR/h)\nA,B,1,0.5"])
def test_a_rate_of_something_else_is_a_criterion(save, text):
    instance = stvopt.read(save(f"from,to,time,{text}"))
    assert (instance.rates, instance.criterion_at("rate", "A-B")) == (None, 0.5)


def test_units_in_a_long_table(save):
    text = (
        "from,to,attribute,start (min),value\nA,B,Time (min),0,1\nA,B,Time (min),2,3\nA,B,cap (veh/h),0,60\n"
    )
    instance = stvopt.read(save(text + "B,,Max occupancy,,7\n"), units=Units(step="30s"))
    builder = Builder("arcs").add_node("B", capacity=7).add_arc("A", "B", [(0, 2), (4, 6)], rate=0.5)
    assert instance == builder.build(step_seconds=30)
    with pytest.raises(InputError, match=r"line 5.*in one unit"):
        stvopt.read(save(text + "B,C,time (s),0,5\n"))


def test_a_flag_makes_rates_of_a_road_network_and_a_peak_keeps_them(save):
    path = save("<END OF METADATA>\n1 2 90 1 3 0.15 4 ;\n", "a_net.tntp")
    roads = stvopt.read(
        path, units=Units(capacity="veh/h", round_times="up"), peak=Peak(3, load=1), undirected=True
    )
    assert (roads.rates.values.tolist(), roads.step_seconds) == ([1.5, 1.5], 60)
    assert roads.unrounded.time.at(1, 1)[0].tolist() == pytest.approx(
        [3 + 0.45 * load**4 for load in (0.8, 1, 1.2)]
    )


def test_an_instance_that_knows_its_step_is_rescaled_whole(tmp_path):
    def built(times, door, stairs, release, deadline, step):
        builder = (
            Builder()
            .add_node("B", capacity=4)
            .add_arc("A", "B", times, **door)
            .add_arc("B", "C", 0, **stairs)
        )
        return builder.add_supply("A", 9, step=release).build(deadline=deadline, step_seconds=step)

    stvopt.write(
        built([(0, 4), (3, 6), (4, 8)], {"rate": 0.3}, {"capacity": 2}, 3, 9, 5), tmp_path / "a.json"
    )
    longer = built([(0, 2), (2, 4)], {"rate": 0.6}, {"rate": 4}, 2, 4, 10)
    assert stvopt.read(tmp_path / "a.json", units=Units(step="10s")) == longer


def test_a_bare_capacity_is_not_rescaled_in_silence(save):
    with pytest.warns(InputWarning, match="without a unit count for each 5 s"):
        instance = stvopt.read(save("from,to,time (s),capacity\nA,B,5,2"), units=Units(step="5s"))
    assert instance.capacity_at("A-B") == 2


def test_deadlines_and_releases_as_people_say_them(cli, refused, save):
    path, people = save("from,to,time (s)\nA,B,7"), save("node,release (min),units\nA,1,2", "people.csv")
    instance = stvopt.read(path, units=Units(step="7s"), deadline="3min", supply=people)
    assert (instance.deadline, instance.supply) == (25, (("A", 9, 2),))
    assert "180 (3 min)" in cli("info", path, "--deadline", "3min").out
    assert "length of a step is not known" in refused("info", "queue", "--deadline", "3min")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_zet(save, end):
    builder = Builder("town").add_node("a", x=0.5, y=1).add_node("b").add_node("c", capacity=2)
    builder.add_arc("a", "b", 0, 2).add_arc("b", "c", 1, math.inf).add_arc("b", "d", 4, 1)
    builder.add_supply("a", 3).add_sink("c").add_sink("d")
    assert stvopt.read(save(ZET.replace("\n", end), "town.dat")) == builder.build(
        deadline=9, waiting="source", step_seconds=10
    )
    with pytest.warns(InputWarning, match="announces 5 nodes and holds 4"):
        stvopt.read(save(ZET.replace("N 4", "N 5"), "town.dat"))


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("E a b 1", "has 3 values"),
        ("E a b 1 -2", "time is '-2'"),
        ("S a 1", "repeats S a"),
        ("X 1", "starts with 'X'"),
    ],
)
def test_a_bad_line_of_zet(refused, save, line, fault):
    message = refused("info", save(ZET + line, "town.dat"))
    assert "town.dat: line 11" in message
    assert fault in message


def test_thousands_in_a_node_capacity(save):
    nodes = save('node,Max occupancy\nA,"1,200"\nB,\n', "nodes.csv")
    assert stvopt.read("queue", nodes=nodes).node_capacity[:2].tolist() == [1200, math.inf]


def test_public_evacuations(public_data):
    padang = stvopt.read(public_data / "padang" / "padang_10p_10s_flow01.dat")
    assert (len(padang.nodes), len(padang.arcs), padang.total_units) == (6288, 16977, 32088)
    assert ((padang.time.values == 0).sum(), padang.deadline, padang.waiting) == (264, 350, "source")
    assert stvopt.read(public_data / "ccrp.json").node_capacity[:4].tolist() == [50, 50, 30, 8]


@pytest.mark.parametrize(
    ("text", "is_flows"),
    [
        ("arc,step,flow\nA-B,0,1.5\nA-B,2,1\nA-B,3,-1e-13\n", True),
        ("From;To;t;Flow\nA;B;0;1,5\nA;B;2;1\n", True),
        ("source,release,units,arcs\nA,0,2,A-B\n", False),
        ("source,step,flow,arc\nA,0,2,A-B\n", False),
        ("route,arc,step,units\n1,A-B,0,2\n", False),
    ],
)
def test_arc_flows_are_told_from_plans(save, text, is_flows):
    path, options = save(text), stvopt.TableOptions()
    assert holds_arc_flows(path, options) == is_flows
    if is_flows:
        flows = read_arc_flows(path, Builder().add_arc("A", "B", 1).build(), options)
        assert flows == {("A-B", 0): 1.5, ("A-B", 2): 1}
