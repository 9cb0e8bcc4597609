"""Sets stvopt against exact oracles on 50,000 random instances: ``python -m benchmarks.differential``."""

import argparse
import json
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from benchmarks.harness import print_table
from tests.differential.kinds import KINDS, SHARES, Outcome, run


def save(outcome: Outcome, folder: Path) -> None:
    """The instance, as stvopt reads it, and beside it the question and the faults."""
    folder.mkdir(parents=True, exist_ok=True)
    question = outcome._asdict() | outcome.case
    (folder / f"{outcome.seed}.json").write_text(json.dumps(question.pop("instance")))
    del question["case"]
    (folder / f"{outcome.seed}.faults.json").write_text(json.dumps(question, indent=1))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=50_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--kinds", nargs="+", choices=list(KINDS), default=list(KINDS))
    parser.add_argument("--asks", nargs="+", choices=sorted({ask for _, ask in SHARES}))
    parser.add_argument("--failures", type=Path, default=Path("failures"), help="a folder for failing cases")
    options = parser.parse_args()
    among = [(kind, ask) for kind, ask in SHARES if kind in options.kinds and ask in (options.asks or [ask])]
    if not among:
        parser.error("none of these kinds is asked any of these questions")
    work, seeds = partial(run, among=among), range(options.first, options.first + options.count)
    tallies = defaultdict(Counter)
    with ProcessPoolExecutor(options.jobs) if options.jobs > 1 else nullcontext() as pool:
        for outcome in pool.map(work, seeds, chunksize=50) if pool else map(work, seeds):
            for key in ((outcome.kind, outcome.ask), ("total", "")):
                tallies[key].update(instances=1, wrong=len(outcome.faults[:1]), seconds=outcome.seconds)
            if outcome.faults:
                save(outcome, options.failures)
                about = outcome.case.get("objective", "")
                print(
                    f"seed {outcome.seed}, {outcome.kind}, {outcome.ask} {about}: {outcome.faults[0]}",
                    flush=True,
                )
    rows = [{"kind": kind, "asked": ask, **tally} for (kind, ask), tally in sorted(tallies.items())]
    print_table("Differential test, with processor seconds", rows)
    return 1 if tallies["total", ""]["wrong"] else 0


if __name__ == "__main__":
    sys.exit(main())
