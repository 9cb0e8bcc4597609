import json
from dataclasses import replace

import pytest

import stvopt
from stvopt.experiments import comparison_runs
from stvopt.experiments.library import entries, library

NAME = "cost-town3"


def stored(instance):
    return library()[instance.name].plan


def test_the_command_lists_a_set(cli):
    rows = cli("library", "tiny:safety", NAME, "--json").json["instances"]
    assert {row["objective"] for row in rows[:-1]} == {"safety"}
    assert {"name", "objective", "value", "bound", "status"} <= rows[-1].keys()
    solved = cli("flow", NAME, "--objective", "cost", "--json").json
    assert (rows[-1]["value"], rows[-1]["bound"]) == (solved["value"], solved["value"])


@pytest.mark.parametrize(("name", "words"), [("tinny", "Did you mean 'tiny'"), ("tiny:hard", "no instance")])
def test_a_wrong_set_is_refused(name, words):
    with pytest.raises(stvopt.InputError, match=words):
        library(name)


def test_a_set_brings_its_objectives_and_bounds(monkeypatch):
    monkeypatch.setattr(comparison_runs, "best_known", None)
    runs = stvopt.compare("tiny:fixed", stored).runs
    assert [(r.instance, r.objective, r.status, r.bound, r.best_known, r.beats_best_known) for r in runs] == [
        (e.name, e.objective, "optimal", e.bound, e.value, False) for e in library("tiny:fixed")
    ]
    assert len({run.objective for run in runs}) > 1
    assert [run.value for run in stvopt.compare(library("tiny:fixed"), stored).runs] == [
        r.value for r in runs
    ]


def test_a_changed_problem_gets_no_stored_bound():
    instance = stvopt.read(NAME)
    fewer = instance.replace(supply=instance.supply[:1])
    for case, objective in ((fewer, None), (instance, "total-time")):
        (run,) = stvopt.compare(case, "native", objective).runs
        assert (run.status, run.objective, run.best_known) == ("optimal", objective or "cost", None)
        assert run.bound < entries()[NAME].bound


def test_a_file_comes_before_a_set(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = cli("compare", "tiny:fixed", "--method", "native", "--json").json["runs"]
    assert [run["instance"] for run in runs] == [entry.name for entry in library("tiny:fixed")]
    (tmp_path / "tiny").write_text(json.dumps(stvopt.to_dict(stvopt.read("fairness-trap"))))
    assert [run.instance for run in stvopt.compare("tiny", "native").runs] == ["tiny"]


@pytest.mark.parametrize(("stderr", "beats"), [(0, True), (1, True), (2, False)])
def test_a_new_record_must_pass_the_sampling_error(monkeypatch, stderr, beats):
    entry = entries()[NAME]
    weaker = replace(entry, value=entry.value + 5, stderr=stderr, status="open")
    monkeypatch.setitem(entries(), NAME, weaker)
    result = stvopt.compare(NAME, "native")
    assert (result.runs[0].beats_best_known, f"native on {NAME}" in str(result)) == (beats, beats)


def test_a_name_is_looked_up_in_a_set():
    assert (NAME in library("tiny"), NAME in library("hard")) == (True, False)


def test_more_is_better_for_safety():
    entry = library()["safety-town3"]
    assert [entry.is_beaten_by(entry.value + lead) for lead in (-0.01, 1e-13, 0.01)] == [False, False, True]
