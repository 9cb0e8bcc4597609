"""Whatever stands in a cell, a reader answers or raises an InputError."""

import random
import re
import warnings

import pytest

import stvopt
from stvopt import InputError, InputWarning, Peak, TableOptions
from tests.io.test_gmns import LINKS
from tests.io.test_round_trips import SAMPLES
from tests.io.test_tntp import NET

JUNK = (
    "",
    " ",
    "x",
    "-1",
    "0",
    "1e999",
    "1e300",
    "nan",
    "inf",
    "1,234",
    "5%",
    '"',
    "'\"",
    "[[1]]",
    "()",
    "#",
    "\n",
    "9:9",
)
FILES = {
    "long.csv": ((SAMPLES / "instance-1.csv").read_text(encoding="utf-8"), stvopt.read),
    "wide.csv": (
        "arc,from,to,step,time,cost,p (%),directed\na,A,B,0,1,2,40,1\na,A,B,0,2,2,60,1\nb,B,C,0,1,2,,0\n",
        stvopt.read,
    ),
    "a_net.tntp": (NET, lambda path, table: stvopt.read(path, table=table, peak=Peak(3))),
    "link.csv": (LINKS, lambda path, table: stvopt.read(path, table=table, peak=Peak(3))),
    "plan.csv": (
        "source,units,path,depart\nA,3,1 2,0 4\nA,1,A B D,\n",
        lambda path, table: stvopt.read_plan(path, stvopt.read("queue"), table=table),
    ),
    "trips.csv": ("from,to,entry,exit\nA,B,07:00,07:05\nA,B,2024-03-01 08:00,2024-03-01 08:02\n", stvopt.fit),
    "steps.csv": ("from,to,entry,duration\nA,B,1,2\nA,B,70,3\n", stvopt.fit),
    "nodes.csv": (
        "node,x,y,through,sink,units,step\nA,0,1,1,0,4,0\nD,2,3,0,1,,\n",
        lambda path, table: stvopt.read("queue", nodes=path, table=table),
    ),
}
TRIES = 60


@pytest.mark.parametrize("name", FILES)
def test_junk_in_any_cell(save, name):
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", InputWarning)
    text, read = FILES[name]
    rng, answers = random.Random(name), 0
    for _ in range(TRIES):
        parts = re.split("([,\t\n])", text)
        for _ in range(rng.randint(1, 2)):
            parts[rng.randrange(0, len(parts), 2)] = rng.choice(JUNK)
        try:
            read(save("".join(parts), name), table=TableOptions(skip_bad_rows=rng.random() < 0.5))
        except InputError:
            continue
        answers += 1
    assert 0 < answers < TRIES
