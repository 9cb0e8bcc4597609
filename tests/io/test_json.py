"""Bad JSON and npz files, bad flags, and output that is whole or absent."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest

import stvopt
from stvopt.io.atomic import replacing


def document(arc=None, **changes):
    arcs = [
        {"id": "hall", "from": "A", "to": "B", "time": 1},
        {"id": "door", "from": "B", "to": "C", "time": 1, "capacity": 2} | (arc or {}),
    ]
    task = {"supply": [{"node": "A", "step": 0, "units": 2}], "sinks": ["C"], "deadline": 9}
    return json.dumps({"format": "stvopt/1", "arcs": arcs} | task | changes)


def from_step_3(**period):
    return [{"start": 0, "values": [1]}, {"start": 3} | period]


BAD = {
    "sum": (
        document({"time": from_step_3(values=[1, 2], probs=[0.5, 0.4])}),
        "'door', time at step 3",
        "sum to 0.9",
    ),
    "nan": (
        document({"time": from_step_3(values=[math.nan])}),
        "'door', time at step 3",
        "nan; give a number",
    ),
    "nan probability": (
        document({"time": from_step_3(values=[1, 2], probs=[1, math.nan])}),
        "step 3",
        "0 to 1",
    ),
    "negative": (
        document({"capacity": from_step_3(values=[-1])}),
        "'door', capacity at step 3",
        "not negative",
    ),
    "infinite": (document({"time": math.inf}), "'door', time at step 0", "finite"),
    "huge": (document({"time": from_step_3(values=[10**400])}), "'door', time at step 3", "too large"),
    "text": (document({"time": from_step_3(values=["2"])}), "'door', time at step 3", "give a number"),
    "boolean": (document({"time": from_step_3(values=[True])}), "'door', time at step 3", "give a number"),
    "no probs": (
        document({"time": from_step_3(values=[1, 2])}),
        "'door', time at step 3",
        "a probability for each",
    ),
    "no values": (
        document({"time": from_step_3(values=[], probs=[])}),
        "'door', time at step 3",
        "at least one",
    ),
    "late start": (
        document({"time": [{"start": 2, "values": [1]}]}),
        "'door', time at step 2",
        "start at step 0",
    ),
    "half start": (document({"time": from_step_3(start=0.5, values=[1])}), "'door', time", "whole number"),
    "same start": (
        document({"time": from_step_3(start=0, values=[1])}),
        "'door', time at step 0",
        "each start once",
    ),
    "unknown sink": (document(sinks=["Z"]), "sinks: unknown node 'Z'", "A, B, C"),
    "unknown source": (document(supply=[{"node": "Z", "units": 1}]), "supply: unknown node 'Z'", "A, B, C"),
    "half a unit": (document(supply=[{"node": "A", "units": 1.5}]), "supply at node 'A'", "whole number"),
    "same arc": (document({"id": "hall"}), "duplicate arc id 'hall'", "of its own"),
    "same node": (document(nodes=[{"id": 1}, {"id": "1"}]), "duplicate node id '1'", "once"),
    "arc key": (document({"capcity": 3}), "arc 'door': unknown key 'capcity'", "Did you mean 'capacity'"),
    "period key": (
        document({"time": from_step_3(values=[1], prob=[1])}),
        "'door', time at step 3",
        "mean 'probs'",
    ),
    "top key": (document(dedline=3), "unknown key 'dedline'", "Did you mean 'deadline'"),
    "repeated key": (
        document().replace('"time": 1}', '"time": 1, "time": 2}'),
        "'time' stands twice",
        "keep one",
    ),
    "repeated period key": (
        document({"time": from_step_3(values=[1])}).replace('"start": 3', '"start": 2, "start": 3'),
        "'start' stands twice",
        "keep one",
    ),
    "fraction": (document({"time": from_step_3(values=[1.5])}), "'door', time at step 3", "--round-times"),
    "random": (
        document({"time": from_step_3(values=[1, 2], probs=[0.5, 0.5])}),
        "'door', time at step 3",
        "fixed",
    ),
    "no deadline": (document(deadline=None), "needs a deadline", "--deadline"),
    "newer": (document(format="stvopt/3"), "'stvopt/3' is newer", "upgrade"),
    "a plan": (document(format="stvopt-plan/1"), "'stvopt-plan/1'", "right file"),
    "waiting": (document(waiting="sorce"), "waiting rule", "Did you mean 'source'"),
    "cut short": (document()[:90], "line 1, column", "not valid JSON"),
    "empty": ("", "line 1, column 1", "not valid JSON"),
    "a list": ("[]", "one JSON object", "format"),
    "deep": ("[" * 100_000, "nested too deeply", "bad.json"),
}


@pytest.mark.parametrize(("text", "place", "mend"), BAD.values(), ids=BAD)
def test_a_bad_instance_gets_one_message_with_the_place_and_the_mend(refused, save, text, place, mend):
    message = refused("flow", save(text, "bad.json"), "--objective", "total-risk")
    assert place in message
    assert mend in message


def paths_within(node, path=()):
    yield path
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield from paths_within(node[key], (*path, key))


@pytest.mark.parametrize(("sample", "read"), [("instance-1", stvopt.read), ("plan-1", stvopt.read_plan)])
@pytest.mark.filterwarnings("ignore::stvopt.InputWarning")
def test_junk_anywhere_is_read_or_refused_and_never_crashes(save, sample, read):
    text = (Path(__file__).parent / "samples" / f"{sample}.json").read_text(encoding="utf-8")
    refusals = tries = 0
    for *parents, key in list(paths_within(json.loads(text)))[1:]:
        for junk in (
            None,
            True,
            -1,
            0.5,
            10**400,
            math.nan,
            "",
            "x",
            "\ud800",
            [],
            [[]],
            [None, {}],
            {},
            {"a": []},
        ):
            holder = changed = json.loads(text)
            for parent in parents:
                holder = holder[parent]
            holder[key], tries = junk, tries + 1
            try:
                read(save(json.dumps(changed), "junk.json"))
            except stvopt.InputError:
                refusals += 1
    assert refusals > 0.75 * tries


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_json_in_any_unicode_encoding(save, encoding):
    assert stvopt.read(save(document(), "a.json", encoding)) == stvopt.from_dict(json.loads(document()))


def test_the_kind_of_a_file_without_a_known_suffix_is_seen_from_its_text(save):
    assert stvopt.read(save(document(), "instance.txt")).arcs == ("hall", "door")
    assert stvopt.read(save("from,to,time\nA,B,1", "instance")).arcs == ("A-B",)


def test_bad_npz_files(refused, save, tmp_path):
    stvopt.write(stvopt.read("queue"), tmp_path / "good.npz")
    arrays = dict(np.load(tmp_path / "good.npz"))
    assert "damaged" in refused("info", save((tmp_path / "good.npz").read_bytes()[:700], "cut.npz"))
    newer = np.frombuffer(arrays["header"].tobytes().replace(b"stvopt/1", b"stvopt/7"), dtype=np.uint8)
    for change, fault in (
        ({"header": newer}, "newer"),
        ({"tails": np.array([0, 1], dtype=object)}, "damaged"),
        ({"tails": np.array([0, 9])}, "node index"),
        ({"values_0": np.array([2, -3.0])}, "arc '2', time at step 0"),
        ({"period_ptr_1": np.array([0, 1])}, "do not fit"),
    ):
        np.savez(tmp_path / "bad.npz", **arrays | change)
        assert fault in refused("info", tmp_path / "bad.npz")


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ("info nowhere.json", "no such file"),
        ("info quue", "Did you mean 'queue'"),
        ("info queue --supply A=x", "NODE=UNITS"),
        ("info queue --sink Z", "unknown node 'Z'"),
        ("info queue --deadline -1", "0 or more"),
        ("info queue --step 30", "with its unit"),
        ("info queue --step 30s", "--time-unit"),
        ("info queue --round-times down", "up, nearest, mean"),
        ("info queue --default-speed 1m/s", "gives its travel times"),
        ("info queue --peak 10", "TNTP or GMNS"),
        ("info queue --peak-load 1", "--peak STEPS"),
        ("info queue --uses walk", "GMNS"),
        ("info queue --column time", "ROLE=HEADER"),
        ("convert queue out.tntp", "cannot be saved as .tntp"),
        ("convert queue.plan out.npz", "cannot be saved as .npz"),
        ("convert queue missing/out.json", "does not exist"),
    ],
)
def test_bad_flags(refused, tmp_path, monkeypatch, arguments, fault):
    monkeypatch.chdir(tmp_path)
    assert fault in refused(*arguments.split())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), stvopt.InputError)],
)
def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(save, failure, raised):
    target = save("earlier", "out.json")

    def write_half():
        with replacing(target) as scratch:
            scratch.write_text("half")
            raise failure

    with pytest.raises(raised):
        write_half()
    assert [file.read_text() for file in target.parent.iterdir()] == ["earlier"]


@pytest.mark.parametrize("suffix", [".json", ".npz", ".csv", ".xlsx"])
def test_every_writer_replaces_its_target_in_one_move(save, monkeypatch, suffix):
    def refuse(*_):
        raise OSError(5, "Input/output error")

    target = save("earlier", f"out{suffix}")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(stvopt.InputError, match="unchanged"):
        stvopt.write(stvopt.read("queue"), target)
    assert [file.read_text() for file in target.parent.iterdir()] == ["earlier"]


def test_a_missing_extra_names_its_install_command(refused, save, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    monkeypatch.setitem(sys.modules, "networkx", None)
    assert 'pip install ".[xlsx]"' in refused("info", save(b"PK", "book.xlsx"))
    with pytest.raises(stvopt.MissingExtraError, match=r"pip install .*networkx"):
        stvopt.to_networkx(stvopt.read("queue"))
