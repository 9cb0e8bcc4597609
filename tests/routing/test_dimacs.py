"""Networks in DIMACS text."""

import pytest

import stvopt

TEXT = "c two ways\r\np sp 3 4\r\n\r\na 1 2 1 5\r\na 2 3 1 5.5\r\n  a\t1 3 4 2\r\na 1 3 9 9\r\n"


@pytest.mark.parametrize("name", ["ways.gr", "ways.txt"])
def test_the_first_cost_is_time(tmp_path, name):
    (tmp_path / name).write_bytes(TEXT.encode())
    instance = stvopt.read(tmp_path / name)
    labels = stvopt.route(instance, 3, origin=1, method="aps").labels()
    assert instance.arcs == ("1-2", "2-3", "1-3", "1-3#2")
    assert [label.values for label in labels] == [{"time": 2, "c2": 10.5}, {"time": 4, "c2": 2}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p sp 2 0\n", "no arcs"),
        ("p max 2 1\na 1 2 3\n", "line 1: only shortest-path"),
        ("a 1 2\n", "line 1: there is no cost"),
        ("a 1 2 3\na 2 1 3 4\n", "line 2 has 2 costs and line 1 has 1"),
        ("a 1 2 3\na 2 1 -3\n", "line 2: a cost is '-3'"),
        ("a 1 2 3,5\n", "line 1: a cost is '3,5'"),
        ("a 1 2.5 3\n", "line 1: a node is '2.5'"),
        ("a 1 2 3\nv 1 0 0\n", "line 2 begins with 'v'"),
    ],
)
def test_bad_lines_are_named(tmp_path, text, message):
    (tmp_path / "bad.gr").write_text(text)
    with pytest.raises(stvopt.InputError, match=message):
        stvopt.read(tmp_path / "bad.gr")


def test_a_file_that_was_cut_short_draws_a_warning(tmp_path):
    (tmp_path / "cut.gr").write_text("p sp 3 4\na 1 2 3\n")
    with pytest.warns(stvopt.InputWarning, match="states 4 arcs and holds 1"):
        stvopt.read(tmp_path / "cut.gr")
