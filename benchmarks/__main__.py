"""Prints the chosen benchmarks as Markdown. Run nothing else meanwhile."""

import argparse
import os
import platform
import re
from importlib import import_module
from pathlib import Path

from .cases import DETAILS

# Scale comes first: a command's peak memory starts from that of this process.
SUITES = (
    "scale",
    "paper_settings",
    "reference",
    "many_terms",
    "proof",
    "mosek_overhead",
    "truth",
    "draw",
    "robustness",
    "first_run",
    "responsiveness",
    "enrolment",
    "rerandomisation",
    "kills",
    "planning",
    "sample_size",
    "analysis",
    "rule",
    "whole_trials",
    "units",
)
PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def write_into_page(name: str, figures: str) -> None:
    marked = rf"(<!-- benchmark: {name} -->\n).*?(?=<!-- end -->)"
    text, found = re.subn(marked, lambda at: f"{at[1]}\n{figures.strip()}\n\n", PAGE.read_text("utf-8"), flags=re.S)
    if found != 1:
        raise SystemExit(f"{PAGE.name} needs one place marked for the suite {name}.")
    PAGE.write_text(text, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)} (default: all)")
    parser.add_argument("--full", action="store_true", help="the sizes and limits of docs/performance.md")
    parser.add_argument("--write", action="store_true", help="as --full, and put the summaries into that page")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}")
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in args.suites or SUITES:
        figures = import_module(f"benchmarks.{name}").run(not (args.full or args.write))
        print(f"\n## {name}\n\n{figures}", flush=True)
        if args.write:
            write_into_page(name, figures.partition(DETAILS)[0])


if __name__ == "__main__":
    main()
