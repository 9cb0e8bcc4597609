import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

import stvopt
from stvopt import Builder, Plan, Route

HOSTILE = "</script><img src=x onerror=\"document.title='run'\"> $map"
# Loads the report in a frame, works its controls as a reader would, and writes down what it then shows.
DRIVER = """<iframe src="report.html" width="1100" height="900"></iframe><pre id="seen"></pre><script>
document.querySelector("iframe").onload = ({ target }) => {
  const page = target.contentDocument, one = (query) => page.querySelector(query);
  const set = (query, value) => { one(query).value = value; one(query).dispatchEvent(new Event("input")); };
  const count = (query) => page.querySelectorAll(query).length;
  const seen = { title: page.title, images: count("img"), steps: [], dots: [] };
  seen.whole = one("#status").textContent;
  for (let step = 0; step <= one("#step").max; step++) {
    set("#step", step);
    seen.steps.push(one("#status").textContent);
    seen.dots.push(count("#walkers circle"));
  }
  one("#riskiest tbody tr").click();
  seen.chosenArcs = one("#chosen").getAttribute("d").split("M").length - 1;
  one("#bottlenecks tbody tr").click();
  seen.bottleneckStep = Number(one("#step").value);
  set("#filter", "no such node");
  seen.groupsFound = count("#groups tbody tr:not([hidden])");
  seen.requests = target.contentWindow.performance.getEntriesByType("resource").length;
  document.getElementById("seen").textContent = JSON.stringify(seen);
};</script>"""


def hostile_queue():
    builder = Builder(HOSTILE)
    builder.add_arc(HOSTILE, "B", id=HOSTILE, time=2, capacity={3: 0.1, 4: 0.9})
    builder.add_arc("B", "<b>D</b>", id="2", time=3, capacity=[(0, 2), (3, 5)], criteria={HOSTILE: 1})
    builder.add_supply(HOSTILE, 4)
    builder.add_sink("<b>D</b>")
    return builder.build(deadline=10), Plan([Route(HOSTILE, 0, 4, [HOSTILE, "2"])])


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not on the PATH")
@pytest.mark.filterwarnings("ignore::stvopt.InputWarning")
def test_the_page_works_in_a_browser(tmp_path):
    stvopt.report(*hostile_queue(), tmp_path / "report.html", objective=HOSTILE, time_limit=0.5)
    (tmp_path / "driver.html").write_text(DRIVER)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync "
    flags += "disable-component-update allow-file-access-from-files dump-dom enable-logging=stderr"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [
        "chromium",
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    run = subprocess.run(
        [*command, (tmp_path / "driver.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    assert "CONSOLE" not in run.stderr
    seen = json.loads(unescape(re.search(r'<pre id="seen">(.*?)</pre>', run.stdout)[1]))
    moments = [(0, 4, 0), (0, 4, 0), (2, 2, 0), (0, 4, 0), (0, 4, 0), (0, 2, 2), (0, 0, 4)]
    assert seen == {
        "title": f"{HOSTILE}: stvopt report",
        "images": 0,
        "requests": 0,
        "whole": "Whole plan: 4 of 4 at an exit",
        "steps": [
            f"Step {t}: {w} waiting, {m} moving, {s} of 4 at an exit" for t, (w, m, s) in enumerate(moments)
        ],
        "dots": [1, 1, 1, 2, 2, 1, 0],
        "chosenArcs": 3,
        "bottleneckStep": 2,
        "groupsFound": 0,
    }


def test_the_tables_agree_with_the_verdict():
    instance = stvopt.read("office")
    result = stvopt.flow(instance, method="native")
    page = stvopt.report(instance, result, time_limit=0)
    assert page.to_records()[0]["chance"] == pytest.approx(result.value) == page.verdict.value
    assert sum(row["units"] for row in page.exits) == sum(row["units"] for row in page.groups) == 49
    assert len(page.groups) == len(result.routes)
    assert not re.search(r"https?:|<link (?!rel=\"icon\" href=\"data:)| src=", page.html)


def test_instructions_name_waits_and_parallel_arcs():
    builder = Builder()
    for name in ("stairs", "lift"):
        builder.add_arc("room", "out", id=name, time=1, capacity=1)
    builder.add_supply("room", 1)
    builder.add_supply("out", 1)
    builder.add_sink("out")
    plan = Plan([Route("room", 0, 1, ["lift"], [2]), Route("out", 0, 1, [])])
    page = stvopt.report(builder.build(deadline=5, waiting="source"), plan, objective="total-time")
    assert [(row["instructions"], row["arrival"]) for row in page.groups] == [
        ("room (wait until step 2) → out (by arc lift)", 3),
        ("Stay: this is an exit.", 0),
    ]
    assert "a better one exists" in page.html


def test_an_invalid_plan_gets_a_page_and_status_1(cli, tmp_path):
    stvopt.write(Plan([Route("A", 0, 3, ["1", "2"]), Route("A", 0, 1, ["9"])]), tmp_path / "plan.json")
    outcome = cli("report", "queue", tmp_path / "plan.json", "-o", tmp_path / "page.html", "--json")
    assert outcome.status == 1
    assert [row["route"] for row in outcome.json["groups"]] == [1]
    assert "route 2 takes the unknown arc" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_the_command_solves_when_given_no_plan(cli, tmp_path):
    outcome = cli("report", "fairness-trap", "-o", tmp_path / "page.html", "--json")
    assert (outcome.json["value"], outcome.json["optimal"]) == (pytest.approx(0.6), True)
    assert "proved optimal" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_page_never_replaces_a_plan(cli, tmp_path):
    outcome = cli("report", "fairness-trap", "-o", tmp_path / "plan.json")
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert ".html" in outcome.err
