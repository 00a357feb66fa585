"""evenarms study"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from .console import stop_on_interrupt

if TYPE_CHECKING:
    from ..study.results import Study

HELP = "reproduce the paper's numerical study on simulated cohorts"
SECONDS_BETWEEN_LINES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="folder for results.csv and the figures; resumes any study in it"
    )
    parser.add_argument(
        "--replications", type=int, default=100, metavar="N", help="cohorts in each of the 20 settings (default 100)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the random seed (default 0)")


def run(args: argparse.Namespace) -> int:
    from ..files import write_atomically
    from ..study.charts import figure_files
    from ..study.run import run_study

    with stop_on_interrupt() as should_stop:
        study = run_study(
            args.replications, seed=args.seed, out=args.out, on_progress=_progress_printer(), should_stop=should_stop
        )
    if study.rows:
        write_atomically(Path(args.out, "summary.csv"), study.summary().to_csv(index=False).encode())
        for name, page in figure_files(study).items():
            write_atomically(Path(args.out, name), page)
    if not study.complete:
        kept = f"{len(study.rows):,} of {study.planned:,} replications are saved in {args.out}"
        print(f"Stopped: {kept}. Run the same command to resume.", file=sys.stderr)
        return 130
    print(f"Wrote results.csv ({len(study.rows):,} replications), summary.csv and Figures 2 to 6 to {args.out}.")
    print(*study.findings(), sep="\n")
    return 0


def _progress_printer() -> Callable[[Study], None]:
    started = time.monotonic()
    due = 0.0
    earlier: int | None = None

    def show(study: Study) -> None:
        nonlocal due, earlier
        done = len(study.rows)
        seconds = time.monotonic() - started
        if earlier is None:
            earlier = done
            if done:
                print("Resuming the study in that folder.", file=sys.stderr)
        if seconds >= due or study.complete:
            due = seconds + SECONDS_BETWEEN_LINES
            pace = seconds / (done - earlier) if done > earlier else 0
            left = f", about {pace * (study.planned - done):,.0f} s left" if pace and not study.complete else ""
            print(f"{seconds:6.1f} s  {done:,} of {study.planned:,} replications{left}", file=sys.stderr)

    return show
