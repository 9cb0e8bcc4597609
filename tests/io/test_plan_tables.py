import pytest

import stvopt
from stvopt import Builder, InputError, Plan, Route

pytestmark = pytest.mark.filterwarnings("error")
PLAN = Plan([Route("A", 0, 3, ["1", "2"]), Route("A", 1, 1, ["1", "2"])])


@pytest.mark.parametrize(
    "text",
    [
        "source,release,units,arcs\nA,0,3,1 2\nA,1,1,1 2\n",
        "Origin;Step;People;Links\nA;;3,0;1,2\nA;1;1;1, 2\n",
        "source,release,units,arcs\nA,0,3,1;2\nA,1,1,1|2\n",
        "source,release,units,arcs\nA,0,3,\"['1', '2']\"\nA,1,1,\"[1, 2]\"\n",
        "route,release,units,arcs\nx,0,3,1 2\nx,1,1,1 2\n",
        "release,units,nodes\n0,3,A -> B -> D\n1,1,A-B-D\n",
        "release,flow,path\n0,3,A B D\n1,1,1>2\n",
        "route,release,units,arc\n7,0,3,1\n7,0,3,2\n8,1,1,1\n8,1,1,2\n",
    ],
)
def test_plans_as_other_programs_write_them(save, text):
    assert stvopt.read_plan(save(text), stvopt.read("queue")) == PLAN


def test_departures_and_supply_at_a_sink(save):
    plan = stvopt.read_plan(save("source,units,arcs,depart\nA,3,1 2,0 4\nD,1,,\n"))
    assert plan == Plan([Route("A", 0, 3, ["1", "2"], [0, 4]), Route("D", 0, 1, [])])


def test_verify_reads_a_table_of_nodes_with_the_table_flags(cli, save):
    path = save("pax,nodes\n4,A B D\n")
    flags = ["--objective", "total-time", "--column", "units=pax", "--json"]
    assert cli("verify", "queue", path, *flags).json["value"] == 22


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("source,units,arcs\nA,1.5,1 2", r"line 2, column 2 \(units\).*whole"),
        ("source,units,arcs,depart\nA,1,1 2,0", "line 2.*2 arcs and 1 depart steps"),
        ("source,units,arcs,depart\nA,1,1 2,0 1.5", "line 2, column 4.*whole steps"),
        ("units,nodes\n1,A D", "line 2, column 2.*no arcs lead from 'A' to 'D'"),
        ("units,arcs\n1,9", "line 2: the route has no source"),
        ("route,units,arc\n7,3,1\n7,2,2", "line 3.*other units"),
        ("source,units,arcs\nA,4,1 2\nTotal,4,", "line 3.*row of totals"),
        ("source,arcs\nA,1 2", "needs a column called units"),
    ],
)
def test_bad_plans(save, text, fault):
    with pytest.raises(InputError, match=fault):
        stvopt.read_plan(save(text), stvopt.read("queue"))


def test_nodes_must_name_one_route(save):
    network = Builder().add_arc(1, 2, 1, id=1).add_arc(2, 3, 1, id=2).add_arc(2, 3, 1, id=3).build()
    for text, fault in (("units,nodes\n1,1 2 3", "2 arcs lead"), ("units,path\n1,1 2", "nodes or arcs")):
        with pytest.raises(InputError, match=fault):
            stvopt.read_plan(save(text), network)
    with pytest.raises(InputError, match="needs its instance"):
        stvopt.read_plan(save("units,nodes\n1,1 2"))
