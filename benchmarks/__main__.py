"""Prints the chosen benchmarks as Markdown. Run nothing else meanwhile."""

import argparse
import os
import platform
from importlib import import_module

# Scale comes first: a command's peak memory starts from that of this process.
SUITES = ("scale", "paper_settings", "reference", "proof", "responsiveness", "enrolment", "planning")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)} (default: all)")
    parser.add_argument("--full", action="store_true", help="the sizes and limits of docs/performance.md")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}")
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in args.suites or SUITES:
        print(f"\n## {name}\n\n{import_module(f'benchmarks.{name}').run(not args.full)}", flush=True)


if __name__ == "__main__":
    main()
