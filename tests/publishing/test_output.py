"""Tables and pictures of results."""

import json
import math
import shutil
import subprocess
from dataclasses import replace

import matplotlib
import pytest
from matplotlib import pyplot

import stvopt
from stvopt import Comparison, Progress, Run, plots

NASTY = r"[a]_b & 5% $x^2$ #{~} \end|<i>*--"


def run(instance, method, value, seconds, **more):
    status = "error" if value is None else "feasible"
    facts = {"seed": 0, "objective": "cost", "bound": 10.0} | more
    return Run(instance=instance, method=method, status=status, value=value, seconds=seconds, **facts)


RESULT = Comparison(
    objective="cost",
    runs=(
        run("p", "A", 10.0, 4.0, history=(Progress(1.0, 20.0),)),
        run("p", "B", 15.0, 1.0),
        run("q", "A", 20.0, 6.0, stderr=0.123),
        run("q", "B", 20.0, 2.0),
        run("r", "A", None, 1.0),
        run("r", "B", 12.0, 1.0),
    ),
)


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def lines(ax):
    return {line.get_label(): dict(zip(*line.get_data(), strict=True)) for line in ax.lines}


def test_profiles_count_the_problems_within_each_factor():
    third = pytest.approx(100 / 3)
    value, seconds = (lines(plots.performance_profile(RESULT, measure)) for measure in ("value", "seconds"))
    assert (max(value["A"].values()) / 2, value["B"][1] / 2, value["B"][1.5]) == (third, third, 100)
    # B is the fastest on p, but its plan there is not good enough to count.
    assert (seconds["A"][1], seconds["A"][3] / 2, max(seconds["B"].values()) / 2) == (third, third, third)


def test_a_profile_knows_when_more_is_better():
    runs = tuple(run("p", name, value, 1, objective="safety") for name, value in (("A", 0.8), ("B", 0.4)))
    drawn = lines(plots.performance_profile(Comparison(objective="safety", runs=runs)))
    assert (drawn["A"][1], drawn["B"][1], drawn["B"][2]) == (100, 0, 100)


def test_gaps_and_convergence_draw_the_runs():
    assert list(lines(plots.gaps(RESULT))["B"]) == [50, 100, 20]
    assert list(plots.convergence(RESULT, "p").lines[1].get_xydata()[:2].flat) == [1, 20, 4, 10]
    mean = lines(plots.convergence(RESULT))["A"]
    assert [mean[seconds] for seconds in (1, 4, 6)] == pytest.approx([250 / 3, 200 / 3, 100 / 3])


def test_a_comparison_becomes_tables(tmp_path):
    for suffix in ("md", "tex"):
        stvopt.write(RESULT, tmp_path / f"t.{suffix}")
    markdown, latex = (tmp_path / "t.md").read_text("utf-8"), (tmp_path / "t.tex").read_text("utf-8")
    for row in ("| p | 10 | **10** | 15 |", "| q | 10 | **20.00 ± 0.12** | **20** |", "| r | - | 20% |"):
        assert row in markdown
    assert r"p & 0\% & 50\% \\" in latex
    assert "mean_gap" in RESULT._repr_html_()


def test_users_text_stays_text(tmp_path):
    result = Comparison(objective="cost", runs=(run(NASTY + "\n", NASTY, math.pi, 1.0),))
    stvopt.write(result, tmp_path / "t.md")
    assert r"| \[a\]\_b &amp; 5% \$x^2\$ #{\~} \\end\|&lt;i&gt;\*--  |" in (tmp_path / "t.md").read_text()
    assert "<i>" not in result._repr_html_()
    plots.convergence(result).figure.canvas.draw()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_fits_the_page(tmp_path):
    runs = [
        replace(RESULT.runs[2], instance=f"case {n}", method=f"m{m}") for n in range(50) for m in range(8)
    ]
    stvopt.write(Comparison(objective="cost", runs=(*runs, run(NASTY, "[m]", 11.0, 1.0))), tmp_path / "t.tex")
    page = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{t}\end{document}"
    (tmp_path / "page.tex").write_text(page)
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "Overfull" in done.stdout) == (0, False), done.stdout


def test_any_result_becomes_a_table(cli, tmp_path):
    cli("flow", "min-cost", "--objective", "cost", "-o", tmp_path / "flow.md")
    assert "| value | 134 |" in (tmp_path / "flow.md").read_text()
    stvopt.write(stvopt.read_plan("queue.plan"), tmp_path / "plan.tex")
    assert "source & release & units" in (tmp_path / "plan.tex").read_text()
    with pytest.raises(stvopt.InputError, match=r"cannot be saved as \.tex"):
        stvopt.write(stvopt.read("min-cost"), tmp_path / "network.tex")


def test_an_unknown_suffix_is_json_with_a_warning(tmp_path):
    with pytest.warns(stvopt.InputWarning, match="holds JSON"):
        stvopt.write(RESULT, tmp_path / "t.html")
    assert len(json.loads((tmp_path / "t.html").read_text())["runs"]) == 6


def test_the_command_saves_the_pictures(cli, tmp_path):
    flags = ("compare", "fairness-trap", "--method", "native", "--plots", tmp_path / "out", "--plot-format")
    assert (cli(*flags, "gif").status, cli(*flags, "svg").status) == (2, 0)
    saved = sorted(path.stem for path in (tmp_path / "out").glob("*.svg"))
    assert saved == ["convergence", "gaps", "profile-seconds", "profile-value"]
