import io
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import stvopt
from stvopt import Builder, instances, plots
from stvopt.plots.layout import curves, positions


@pytest.fixture
def ax():
    """Axes that must also render without an error."""
    figure = Figure()
    yield figure.subplots()
    figure.savefig(io.BytesIO(), format="png", dpi=30)


def texts(ax):
    return sorted(text.get_text() for text in ax.texts if text.get_text())


def line(ax, label):
    [found] = (line for line in ax.lines if line.get_label() == label)
    return found.get_xydata().tolist()


def test_loads_are_written_on_their_arcs(ax):
    instance, plan = stvopt.read("queue"), stvopt.read_plan("queue.plan")
    assert plots.loads(instance, plan, step=2, objective="total-time", ax=ax) is ax
    assert texts(ax) == ["2", "A", "B", "D"]


def test_people_safe_over_time_follow_the_queue(ax):
    instance, plan = stvopt.read("queue"), stvopt.read_plan("queue.plan")
    plots.safe_over_time(instance, plan, objective="total-time", label="queue", ax=ax)
    plots.safe_over_time(instance, plan, objective="expected-flow", label="lose", ax=ax)
    assert line(ax, "queue") == [[0, 0], [5, 2], [6, 4], [10, 4]]
    assert line(ax, "lose") == [[0, 0], [5, 2], [10, 2]]


def test_a_hyperpath_shows_how_often_each_arc_is_taken(ax):
    result = stvopt.route(stvopt.read("merging-histories"), origin="o", step=0)
    plots.hyperpath(result, ax=ax)
    taken = [text for text in texts(ax) if text not in result.instance.nodes]
    assert len(taken) == len({leg.arc for leg in result.hyperpath().legs})
    assert "1" in taken


def test_a_front_stands_beside_the_exact_one(ax):
    instance = stvopt.read("merging-histories")
    one_choice = [{"time": 4, "cost": 4}, {"time": 8, "cost": 0}, {"time": 7, "cost": 3}]
    plots.front(one_choice, exact=stvopt.route(instance, origin="o", step=0, method="aps"), ax=ax)
    assert line(ax, "exact") == [[4, 4], [5.5, 3.5], [6, 2], [7.5, 1.5], [8, 0]]
    assert ax.containers[0].lines[0].get_xydata().tolist() == [[4, 4], [7, 3], [8, 0]]
    with pytest.raises(stvopt.InputError, match="unknown objective 'toll'"):
        plots.front(one_choice, y="toll", ax=ax)


def test_progress_ends_at_the_result_and_shows_the_bound(ax):
    result = stvopt.flow(stvopt.read("min-cost"), "cost", method="ga")
    plots.progress(result, ax=ax)
    assert line(ax, "ga")[-1][1] == line(ax, "bound")[-1][1] == 134
    with pytest.raises(stvopt.InputError, match="no history"):
        plots.progress(stvopt.flow(stvopt.read("min-cost"), "cost"), ax=ax)


def awkward():
    builder = Builder()
    builder.add_node("$\\oops$", x=0, y=0)
    builder.add_node("b", x=4, y=0)
    builder.add_node("island")
    for tail, head in [
        ("$\\oops$", "b"),
        ("$\\oops$", "b"),
        ("b", "$\\oops$"),
        ("b", "b"),
        ("b", "unplaced"),
    ]:
        builder.add_arc(tail, head, time=1)
    return builder.build()


def test_names_are_not_read_as_mathematics(ax):
    assert r"\$\oops\$" in texts(plots.network(awkward(), ax=ax))


def test_no_node_or_arc_hides_another():
    instance = awkward()
    assert positions(instance)[:2].tolist() == [[0, 0], [4, 0]]
    assert len(np.unique(positions(instance), axis=0)) == 4
    assert len(np.unique(curves(instance, range(5))[:, 6], axis=0)) == 5


@pytest.mark.parametrize("side", [5, 22])
def test_without_coordinates_neighbours_lie_close(side):
    grid = instances.grid_escape(side)
    places = positions(grid.replace(coordinates=np.empty((0, 2))))
    lengths = np.linalg.norm(places[grid.tails] - places[grid.heads], axis=1)
    assert lengths.max() < 3 * np.ptp(places, axis=0).min() / side


def test_a_missing_matplotlib_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(stvopt.MissingExtraError, match=r'pip install "\.\[plot\]"'):
        plots.network(awkward())
