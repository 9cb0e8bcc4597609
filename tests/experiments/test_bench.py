import pytest

import stvopt
from stvopt.experiments import published
from stvopt.experiments.bench import EXPERIMENTS


def test_quick_mode_runs_every_table_beside_its_published_figures(cli, tmp_path):
    outcome = cli("bench", "--quick", "--seeds", 1, "--journal", tmp_path / "runs.jsonl", "--json")
    tables = outcome.json["tables"]
    assert (outcome.status, list(tables)) == (
        0,
        ["2.5", "2.6", "2.7", "3.2", "4.4", "5.2", "5.3", "5.4", "5.7", "shortfall"],
    )
    assert "2004 workstation" in outcome.json["note"]
    for name, table in tables.items():
        assert len(table["rows"]) == len(EXPERIMENTS[name].quick_settings)
        assert any(column.startswith("published") for column in table["rows"][0]) == (name != "shortfall")
    assert tables["2.7"]["rows"][3]["published ALEDS II ms"] == 34
    assert tables["5.2"]["rows"][0]["default mean gap"] >= 0
    [noisy] = (run for run in outcome.json["runs"] if run["table"] == "5.7")
    assert sum(frequency for _, frequency in noisy["optima"]) == 27
    assert noisy["bound"] <= min(noisy["best"], noisy["default"])
    [row] = tables["5.7"]["rows"]
    assert row["default true gap, at most"] == noisy["default"] / noisy["bound"] - 1
    again = cli("bench", "table-5.7", "4.4", "--quick", "--seeds", 1, "--journal", tmp_path / "runs.jsonl")
    assert "Table 5.7" in again.out
    assert "3 runs came from" in again.err


def test_every_cell_of_table_2_7_is_planned():
    assert len(EXPERIMENTS["2.7"].settings) == 144
    assert sum(row.count(None) for row in published.ALEDS_II.values()) == 13


def test_the_shortfall_is_measured_against_the_optimum():
    runs = [{"SEscape": 0.5, "best": 0.6, "bound": 0.6}, {"SEscape": 0.9, "best": 0.9, "bound": 0.95}]
    row = EXPERIMENTS["shortfall"].summarise({}, runs)
    assert list(row.values()) == pytest.approx([1, 1, 1 / 6, 1 / 6])


def test_an_interrupted_run_resumes_where_it_stopped(tmp_path):
    def interrupt(moment):
        if moment.fraction >= 0.5:
            raise KeyboardInterrupt

    journal = tmp_path / "runs.jsonl"
    first = stvopt.bench("4.4", quick=True, journal=journal, progress=interrupt)
    assert (len(first.runs), first.missing) == (2, 2)
    with journal.open("a") as file:
        file.write('{"run": {"table": "4.')
    second = stvopt.bench("4.4", quick=True, journal=journal)
    assert (second.resumed, second.missing, second.runs[:2]) == (2, 0, first.runs)
    assert stvopt.bench("4.4", quick=True, journal=journal).runs == second.runs
    whole = stvopt.bench("4.4", quick=True)
    assert [run["paths"] for run in whole.runs] == [run["paths"] for run in second.runs]


@pytest.mark.parametrize("contents", [b'{"routes": []}', '{"format": "stvopt-bench/1"}'.encode("utf-16")])
def test_another_file_is_never_taken_for_a_journal(cli, tmp_path, contents):
    (tmp_path / "other.json").write_bytes(contents)
    outcome = cli("bench", "4.4", "--quick", "--journal", tmp_path / "other.json")
    assert (outcome.status, (tmp_path / "other.json").read_bytes()) == (2, contents)


def test_an_unknown_table_lists_those_that_exist(cli, tmp_path):
    outcome = cli("bench", "9.9", "--journal", tmp_path / "runs.jsonl")
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert "shortfall" in outcome.err
