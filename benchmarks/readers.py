"""How fast files are read and written: ``python -m benchmarks.readers [formats|scaling|public]``."""

import csv
import gc
import sys
import tempfile
import timeit
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

import stvopt
from benchmarks.harness import DATA, isolated, print_table

ROWS = 10_000
SHEET_ROWS = 2_000


def _cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of several runs, which other processes disturb less than wall time."""
    return min(timeit.repeat(work, "gc.enable()", process_time, repeat=repeats, number=1, globals={"gc": gc}))


def formats(folder: Path) -> None:
    instance = stvopt.generate("flow", n=500, steps=240)
    rows = []
    for suffix in ("npz", "json", "csv"):
        path = folder / f"flow.{suffix}"
        writing = _cpu_seconds(partial(stvopt.write, instance, path), 2)
        reading, again = _cpu_seconds(partial(stvopt.read, path), 2), stvopt.read(path)
        size = round(path.stat().st_size / 1e6)
        rows.append(
            {
                "format": suffix,
                "MB": size,
                "write seconds": writing,
                "read seconds": reading,
                "equal": again == instance,
            }
        )
    outcomes = sum(len(table.values) for table in instance.attributes.values())
    print_table(f"flow(500, 240), {outcomes:,} outcomes", rows)


def _save(path: Path, header: str, rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", newline="") as file:
        file.write(f"{header}\n")
        csv.writer(file, delimiter="\t" if path.suffix == ".tntp" else ",").writerows(rows)


def _files(folder: Path, count: int) -> dict[str, Callable[[], object]]:
    """A reader for each kind of file, on ``count`` rows of distinct numbers."""
    times = np.random.default_rng(0).uniform(1, 9, count).round(5).tolist()
    links = [(row // 4 + 1, row // 4 + row % 4 + 2, time) for row, time in enumerate(times)]
    outcomes = [
        (row // 20, row // 20 + 1, "time", row % 20 // 2, time, 0.5) for row, time in enumerate(times)
    ]
    tables = {
        "wide.csv": ("from,to,time,capacity,cost", [(*link, 5, link[2] * 2) for link in links]),
        "long.csv": ("from,to,attribute,step,value,probability", outcomes),
        "a_net.tntp": (
            "<END OF METADATA>",
            [(u, v, 900, time, time, 0.15, 4, 0, 0, 1) for u, v, time in links],
        ),
        "link.csv": ("from_node_id,to_node_id,length,free_speed", [(*link, 30) for link in links]),
        "plan.csv": ("source,release,units,arcs", [(u, 0, 2, f"{u}-{v} {v}-0") for u, v, _ in links]),
        "trips.csv": (
            "from,to,entry,duration",
            [(row // 200, "exit", row % 200, time) for row, time in enumerate(times)],
        ),
    }
    readers: dict[str, Callable[..., object]] = {"plan.csv": stvopt.read_plan, "trips.csv": stvopt.fit}
    for name, (header, rows) in tables.items():
        _save(folder / name, header, rows)
    network = stvopt.read(folder / "wide.csv")
    stvopt.write(network, folder / "wide.json")
    return {
        name: partial(readers.get(name, stvopt.read), folder / name) for name in (*tables, "wide.json")
    } | {"networkx": partial(stvopt.from_networkx, stvopt.to_networkx(network))}


def _xml_files(folder: Path, count: int) -> dict[str, Callable[[], object]]:
    _files(folder, count)
    stvopt.write(stvopt.read(folder / "long.csv"), folder / "long.xlsx")
    stvopt.write(stvopt.read(folder / "wide.csv"), folder / "wide.graphml")
    return {name: partial(stvopt.read, folder / name) for name in ("long.xlsx", "wide.graphml")}


def scaling(folder: Path) -> None:
    rows = []
    for make, count in ((_files, ROWS), (_xml_files, SHEET_ROWS)):
        small, large = (
            {name: _cpu_seconds(work) for name, work in make(folder, size).items()}
            for size in (count, 10 * count)
        )
        rows += [
            {
                "file": name,
                "rows": count,
                "seconds": small[name],
                "tenfold seconds": large[name],
                "ratio": round(large[name] / small[name], 1),
            }
            for name in small
        ]
    print_table("Ten times the rows", rows)


def _read_public(path: Path, steps: int | None) -> dict[str, Any]:
    warnings.simplefilter("ignore", stvopt.InputWarning)
    read = partial(stvopt.read, path, peak=stvopt.Peak(steps) if steps else None)
    try:
        arcs, seconds = len(read().arcs), _cpu_seconds(read, 2)
    except stvopt.InputError as error:
        return {"refused at": str(error).split(", ", 1)[1].partition(":")[0]}
    return {"arcs": arcs, "seconds": seconds}


def public(_: Path) -> None:
    cases = [(path, None) for path in (*sorted(DATA.glob("tntp/*_net.tntp")), *sorted(DATA.glob("gmns/*/")))]
    cases += [(path, None) for path in DATA.glob("padang/*.dat")]
    cases += [(path, 120) for path in DATA.glob("tntp/ChicagoRegional_net.tntp")]
    if not cases:
        print(f"No public networks in {DATA}; set STVOPT_DATA to their folder.", file=sys.stderr)
        return
    rows = []
    for path, steps in cases:
        facts, megabytes = isolated(_read_public, path, steps)
        rows.append({"network": path.name, "peak steps": steps, **facts, "MB": round(megabytes)})
    print_table("Public networks", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", stvopt.InputWarning)
    parts = {"formats": formats, "scaling": scaling, "public": public}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
