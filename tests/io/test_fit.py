import warnings

import numpy as np
import pandas as pd
import pytest

import stvopt
from stvopt import InputError, InputWarning, Units

pytestmark = pytest.mark.filterwarnings("error")
TRIPS = [
    ("07:05", 60),
    ("07:20", 60),
    ("07:59", 180),
    ("08:00", 240),
    ("09:10", 300),
    ("09:50", 300),
    ("11:30", 30),
]


def log(spell=lambda clock, seconds: f"{clock},{seconds}", header="entry,duration_s"):
    return f"from,to,{header}\n" + "".join(f"A,B,{spell(*trip)}\n" for trip in TRIPS)


def test_periods_with_few_observations_take_in_their_neighbours(save):
    result = stvopt.fit(save(log()), start="07:00", min_count=3)
    assert [period[1:5] for period in result.periods] == [
        (0, 3, 3, "own"),
        (60, 1, 6, "pooled"),
        (120, 2, 3, "pooled"),
        (180, 0, 3, "pooled"),
        (240, 1, 3, "pooled"),
    ]
    assert result.instance.time.periods(0) == [
        (0, (1, 3), (2 / 3, 1 / 3)),
        (60, (1, 3, 4, 5), (2 / 6, 1 / 6, 1 / 6, 2 / 6)),
        (120, (4, 5), (1 / 3, 2 / 3)),
        (180, (0.5, 5), (1 / 3, 2 / 3)),
    ]
    assert (result.summary()["pooled_periods"], result.instance.horizon) == (4, 300)
    scarce = stvopt.fit(save(log()), min_count=8)
    assert {period.rule for period in scarce.periods} == {"scarce"}
    assert len(scarce.instance.time.starts) == 1


def exit_stamp(clock, seconds):
    return pd.Timestamp(f"2024-03-01 {clock}") + pd.Timedelta(seconds=seconds)


@pytest.mark.parametrize(
    "text",
    [
        log(lambda clock, seconds: f"2024-03-01T{clock}:00,{seconds / 60}", "Entry Time,Travel time (min)"),
        log(
            lambda clock, seconds: f"1/3/2024 {clock.lstrip('0')} AM,0:{seconds // 60:02}:{seconds % 60:02}",
            "time,duration",
        ),
        log(lambda clock, seconds: f"2024-03-01 {clock},{exit_stamp(clock, seconds)}", "entry,exit"),
        log(lambda clock, seconds: f"{clock},{exit_stamp(clock, seconds).time()}", "start,end"),
        log(lambda clock, seconds: f"{int(clock[:2]) * 60 + int(clock[3:])},{seconds}", "entry_min,seconds"),
    ],
)
def test_ways_to_write_times(save, text):
    assert stvopt.fit(save(text), min_count=2).instance == stvopt.fit(save(log()), min_count=2).instance


def test_each_period_has_the_mean_of_its_observations():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"from": rng.integers(3, size=3000), "to": 9, "entry": rng.uniform(0, 40, 3000)})
    frame["duration"] = 1 + rng.gamma(2, 1 + frame["entry"] / 10)
    instance = stvopt.fit(frame, period=10, points=4, units=Units(round_times="mean")).instance
    means = frame.groupby(["from", frame["entry"] // 10])["duration"].mean()
    assert len(means) == len(instance.time.starts) == 12
    for (tail, slot), mean in means.items():
        assert np.dot(*instance.time.at(instance.arc_index(f"{tail}-9"), 10 * slot)) == pytest.approx(mean)


def test_a_network_keeps_everything_else(cli, save, tmp_path):
    warnings.simplefilter("default", InputWarning)
    trips = save("arc,entry,duration\n2,0,4\n2,1,6\n")
    outcome = cli("fit", trips, "--network", "queue", "--min-count", 2, "--json", "-o", tmp_path / "out.json")
    assert (outcome.json["observations"], outcome.json["unobserved"]) == (2, ["1"])
    assert "never observed" in outcome.err
    fitted, queue = stvopt.read(tmp_path / "out.json"), stvopt.read("queue")
    assert [fitted.time.periods(arc) for arc in (0, 1)] == [[(0, (2,), (1,))], [(0, (4, 6), (0.5, 0.5))]]
    assert fitted.replace(time=queue.time, horizon=queue.horizon) == queue


def test_time_zones_are_not_converted_in_silence(save):
    with pytest.warns(InputWarning, match=r"read as written, at \+02:00"):
        stvopt.fit(save(log(lambda clock, seconds: f"2024-07-01T{clock}:00+02:00,{seconds}")))


@pytest.mark.parametrize(
    ("text", "options", "fault"),
    [
        (log(header="entry,duration"), {}, "'duration' has no unit"),
        (log() + "A,B,7 h,5", {}, "line 9, column 3.*07:45"),
        (log() + "A,B,07:00,-5", {}, "line 9, column 4.*not negative"),
        ("from,to,entry,duration\nA,B,07:00,1:30", {}, "could mean either"),
        ("from,to,entry,exit\nA,B,07:00,06:59", {}, "line 2.*exit comes before"),
        ("from,to,entry,duration\nA,B,1700000000,5", {}, "Unix time"),
        ("from,to,entry,duration\nA,B,3,5", {"period": "15min"}, "no unit"),
        ("from,to,entry,duration_s\nA,B,45352.3125,5", {}, "serial dates"),
        ("arc,entry,duration\n1,3,5", {}, "--network"),
        (
            "arc,entry,duration\n9,3,5",
            {"network": stvopt.read("queue")},
            "line 2, column 1.*arc of the network",
        ),
        (
            "from,to,entry,duration\nA,D,3,5",
            {"network": stvopt.read("queue")},
            "no arcs lead from 'A' to 'D'",
        ),
        ("from,to,entry,duration\n", {}, "no observations"),
        (log(), {"period": "90s"}, "whole number of steps"),
        (log(), {"start": "seven"}, "clock time"),
    ],
)
def test_bad_observations(save, text, options, fault):
    with pytest.raises(InputError, match=fault):
        stvopt.fit(save(text), **options)
