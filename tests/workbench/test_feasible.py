import pytest

import stvopt
from stvopt import instances


def test_feasible_seeds_keep_their_instances_and_the_rest_are_drawn_again():
    kept = []
    for seed in range(10):
        plain, asked = (
            instances.flow(6, 8, seed, units=30, outcomes=1, feasible=flag) for flag in (False, True)
        )
        assert stvopt.flow(asked, "total-time").status == "optimal"
        kept.append(asked == plain)
        assert kept[-1] == (stvopt.flow(plain, "total-time").status == "optimal")
        assert asked == instances.flow(6, 8, int(asked.name.rpartition("seed")[2]), units=30, outcomes=1)
    assert set(kept) == {True, False}


@pytest.mark.parametrize(
    "words", ["grid_escape side=3 units=16 rooms=2", "office floors=2 bays=3", "tiny_escape"]
)
def test_the_command_takes_the_flag(words, cli, tmp_path):
    cli("generate", *words.split(), "--feasible", "-o", path := tmp_path / "made.json")
    assert stvopt.flow(stvopt.read(path), "total-risk").status == "optimal"


def test_parameters_that_no_draw_meets_are_refused():
    with pytest.raises(stvopt.InputError, match="fewer units"):
        stvopt.generate("flow", n=2, steps=1, units=1000, feasible=True)
