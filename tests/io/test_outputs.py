import os
from pathlib import Path

import pytest

import stvopt

NETWORK = "from,to,time,capacity\nA,B,1,2\n"
TASK = ["--supply", "A=2", "--sink", "B", "--deadline", "5", "--objective", "total-time"]


@pytest.mark.parametrize("command", ["flow", "bound", "compare", "export", "info"])
def test_an_output_never_replaces_the_network(refused, save, tmp_path, command):
    path, task = save(NETWORK), [] if command == "info" else TASK
    (tmp_path / "link.lp").symlink_to(path)
    for output in (path, tmp_path / "link.lp"):
        assert "is an input" in refused(command, path, *task, "-o", output)
    assert path.read_text() == NETWORK


def test_nor_any_other_input(refused, save):
    path, nodes = save(NETWORK), save("node,units\nA,2\n", "nodes.csv")
    plan, trips = (
        save("units,nodes\n2,A B\n", "plan.csv"),
        save("from,to,entry,duration\nA,B,0,1\n", "trips.csv"),
    )
    assert "is an input" in refused("verify", path, plan, *TASK, "-o", plan)
    assert "is an input" in refused("convert", path, nodes, "--supply", nodes)
    assert "is an input" in refused("fit", trips, "-o", trips)
    assert "is an input" in refused("flow", path, *TASK, "--certificate", path)
    both = path.with_name("new.json")
    assert "two outputs" in refused("flow", path, *TASK, "--certificate", both, "-o", both)


def test_an_instance_may_be_updated_in_place(cli, save):
    path = save(NETWORK)
    assert cli("convert", path, path, "--sink", "B").status == 0
    trips = save("from,to,entry,duration\nA,B,0,7\n", "trips.csv")
    assert cli("fit", trips, "--network", path, "-o", path).status == 0
    assert (stvopt.read(path).sinks, stvopt.read(path).time_at("A-B")) == (("B",), 7)


@pytest.mark.skipif(not Path("/dev/stdout").exists(), reason="there is no /dev/stdout")
def test_saving_to_a_redirected_stream_keeps_the_log(save):
    log, saved = save("earlier\n", "log"), os.dup(1)
    try:
        with log.open("a") as stream:
            os.dup2(stream.fileno(), 1)
            stvopt.write(stvopt.read("queue"), "/dev/stdout")
    finally:
        os.dup2(saved, 1)
        os.close(saved)
    assert log.read_text().startswith('earlier\n{\n "format": "stvopt/1"')
