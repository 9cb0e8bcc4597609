"""``stvopt route``, and ``stvopt verify`` on policies."""

import pytest

ONE_CELL = ("--from", 1, "--at", 0)


@pytest.mark.parametrize(
    ("method", "keys", "rows"),
    [
        ("aleds2", {"disutility"}, 1),
        ("exact", {"disutility"}, 1),
        ("aleds1", {"disutility", "values"}, 1),
        ("apps", {"criterion", "value"}, 2),
        ("elb", {"criterion", "value"}, 1),
        ("aps", {"point", "values"}, 4),
        ("exact-front", {"point", "values"}, 4),
        ("hull", {"point", "values"}, 3),
        ("fixed-path", {"disutility", "values"}, 1),
    ],
)
def test_json_keys(cli, method, keys, rows):
    outcome = cli("route", "five-node", *ONE_CELL, "--method", method, "--json")
    assert (outcome.status, outcome.json["status"], outcome.json["seconds"] > 0) == (0, "optimal", True)
    assert [set(label) for label in outcome.json["labels"]] == [{"node", "step", "arc", *keys}] * rows


def test_the_trip_is_shown_from_an_origin(cli):
    options = (
        "route",
        "five-node",
        "--from",
        1,
        "--weights",
        "time=0.5, cost=0.5",
        "--by",
        7,
        "--simulate",
        50,
    )
    rows = [line.split() for line in cli(*options).out.splitlines()]
    assert ["2", "1", "2-5", "5", "0.8"] in rows
    trip = cli(*options, "--json").json["trip"]
    assert (trip["chance"], trip["simulation"]["trips"]) == (pytest.approx(0.76), 50)


def test_on_time_takes_a_clock_time_and_needs_no_origin(cli):
    result = cli(
        "route", "five-node", "--time-unit", "30s", "--method", "on-time", "--by", "1.5min", "--json"
    ).json
    assert (result["by"], result["labels"][0]) == (3, {"node": "1", "step": 0, "chance": 0.8, "arc": "1-3"})


def test_a_chance_that_rounding_made_comes_with_one_warning(cli, tmp_path):
    (tmp_path / "slow.csv").write_text("from,to,time\na,b,1.9\nb,c,1.9\nc,d,1.9\n")
    for method in ("aleds2", "on-time"):
        outcome = cli(
            "route", tmp_path / "slow.csv", "--from", "a", "--to", "d", "--by", 3, "--method", method
        )
        assert outcome.err.count("only the whole steps") == 1


def test_a_path_is_judged_by_each_aim(cli):
    def verdict(path, *aim):
        return cli("verify", "five-node", "--path", path, *aim, "--json").json

    among_paths = verdict("1,2,5", "--objective", "cost", "--method", "fixed-path")
    assert (among_paths["optimal"], among_paths["path"]) == (True, ["1-2", "2-5"])
    assert not verdict("1,2,5", "--objective", "cost")["optimal"]
    assert verdict("1,2,5", "--by", 7)["value"] == pytest.approx(0.76)
    assert verdict("1,2,5", "--method", "hull")["hull_gap"] == 0
    assert verdict("1,2,3,5", "--method", "hull")["hull_gap"] > 0.1


def test_long_tables_are_cut(cli):
    assert "20 of 25 rows" in cli("route", "five-node").out
    assert len(cli("route", "five-node", "--to", 5, "--to", 3, "--json").json["results"]) == 2


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (("route", "five-node", "--weights", "toll=1"), 2, "time, cost"),
        (("route", "five-node", "--weights", "time=-1"), 2, "time, cost"),
        (("route", "five-node", "--weights", "time"), 2, "NAME=NUMBER"),
        (("route", "five-node", "--weights", "time=1,time=2"), 2, "twice"),
        (("route", "five-node", "--to", 9), 2, "1, 2, 3, 4, 5"),
        (("route", "five-node", "--by", 3), 2, "--from"),
        (("route", "five-node", "--from", 4, "--to", 3), 1, "no route"),
        (("route", "five-node", "--method", "aps", "--max-labels", 2), 1, "--epsilon"),
        (("route", "five-node", "--method", "aps", "--time-limit", 0), 1, "time-limit"),
        (("verify", "five-node"), 2, "exactly one"),
        (("verify", "five-node", "--arcs", "1-2,3-5"), 1, "does not start here"),
        (("verify", "five-node", "--path", "1,2", "--to", 5), 2, "leads to node '2'"),
        (("verify", "five-node", "--path", "1,2,3,5"), 0, "time 6.44, cost 10.2"),
    ],
)
def test_exit_statuses(cli, arguments, status, text):
    outcome = cli(*arguments)
    assert outcome.status == status
    assert text in outcome.out + outcome.err


@pytest.mark.parametrize(
    ("routing", "checking"),
    [
        (("--weights", "time=1,cost=3"), ()),
        (("--method", "exact", "--from", 1, "--at", 1), ()),
        (("--method", "elb", "--criteria", "cost"), ()),
        (("--method", "apps"), ("--criterion", "cost")),
        (("--method", "apps"), ("--objective", "cost")),
        (("--method", "aps"), ("--from", 1, "--at", 1, "--point", 1)),
        (("--method", "exact-front", "--from", 1), ("--point", 2)),
        (("--method", "hull", "--from", 1), ("--point", 1)),
        (("--method", "on-time", "--by", 6), ()),
        (("--method", "fixed-path", "--from", 1, "--at", 1, "--weights", "cost=1"), ()),
    ],
)
def test_a_saved_result_verifies_as_optimal(cli, tmp_path, routing, checking):
    assert cli("route", "five-node", *routing, "-o", tmp_path / "saved.json").status == 0
    outcome = cli("verify", "five-node", tmp_path / "saved.json", *checking, "--json")
    assert (outcome.status, outcome.json["valid"], outcome.json["optimal"]) == (0, True, True)


def test_someone_elses_table(cli, tmp_path):
    (tmp_path / "mine.csv").write_text("Node;Step;Next arc\n1;0;1-2\n2;0;2-3\n3;0;3-5\n")
    verdict = cli(
        "verify", "five-node", tmp_path / "mine.csv", "--from", 1, "--objective", "time", "--json"
    ).json
    assert (verdict["value"], verdict["bound"], verdict["optimal"]) == (
        pytest.approx(7.006),
        pytest.approx(3.2),
        False,
    )
    assert cli("verify", "five-node", tmp_path / "mine.csv", "--json").json["violations"][0]["node"] == "4"
