"""evenarms list"""

import argparse
import json
import os
import sys
from pathlib import Path

from ..errors import EvenArmsError
from ..files import Content, named, read_bytes, write_together
from . import design_flags
from .console import check_outputs, print_notices
from .saving import backup_name, refuse_saved_runs
from .trial_flags import block_sizes_from, pairs

HELP = "make a randomisation list in advance, by stratified permuted blocks"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--arms", required=True, metavar="3|NAME,NAME", help="a number of arms, or their names")
    add("--ratio", metavar="2:1:1", help="the allocation ratio (default: equal)")
    add("--stratum", action="append", metavar="COL=A,B", help="a stratification factor and its levels; may be repeated")
    add("--size", required=True, type=int, metavar="N", help="the least number of places in each stratum")
    add("--block-sizes", metavar="4,6", help="the sizes to select from (default: 2 and 3 times the smallest possible)")
    add("--seed", type=int, metavar="N", help="reproduce an earlier list")
    add("--json", action="store_true", help="print the settings and the files' names as one JSON object")
    add = parser.add_argument_group("output; the other files are named after --out unless given").add_argument
    add("--out", required=True, metavar="FILE", help="the list with every arm, as .csv or .xlsx")
    add("--blinded", metavar="FILE", help="the list with codes instead of arms")
    add("--key", metavar="FILE", help="the key from those codes to the arms")
    add("--redcap", metavar="FILE", help="the allocation table for REDCap's randomisation module")
    add("--protocol", metavar="FILE", help="text for the protocol")


def run(args: argparse.Namespace) -> int:
    from ..export.list_files import COMPANIONS, companion_files
    from ..export.spreadsheet import to_csv, to_excel
    from ..trial.randomisation_list import randomisation_list

    stem = os.path.splitext(args.out)[0]
    paths = {kind: getattr(args, kind, None) or stem + ending for kind, (ending, _) in COMPANIONS.items()}
    if workbook := next((path for path in paths.values() if path.lower().endswith(".xlsx")), None):
        raise EvenArmsError(f"Cannot write “{workbook}”: only --out writes Excel files. Use another extension.")
    check_outputs([args.out, *paths.values()])
    refuse_saved_runs([args.out, *paths.values()])
    made = randomisation_list(
        design_flags.arms_from(args.arms),
        args.size,
        ratio=args.ratio,
        strata=pairs(args.stratum or [], "=", "--stratum site=N,S,W"),
        block_sizes=block_sizes_from(args),
        seed=args.seed,
    )
    frame = made.to_frame()
    files = {args.out: to_excel({"List": frame}) if args.out.lower().endswith(".xlsx") else to_csv(frame)}
    files |= {paths[kind]: content for kind, content in companion_files(made).items()}
    _write_keeping_earlier(files)
    print_notices(made.notices)
    if args.json:
        settings = {name: getattr(made, name) for name in ("arms", "ratio", "strata", "size", "block_sizes", "seed")}
        found = {"places": len(frame), "files": {"out": args.out, **paths}, "redcap_choices": made.redcap_choices()}
        print(json.dumps({**settings, **found, "notices": [notice.text for notice in made.notices]}, indent=2))
        return 0
    print(f"{made.describe()} Blocks of {' or '.join(map(str, made.block_sizes))}.\nSeed {made.seed}.")
    print(f"Wrote {args.out} (every arm: keep it from recruiters)")
    for kind, (_, purpose) in COMPANIONS.items():
        print(f"Wrote {paths[kind]} ({purpose})")
    return 0


def _write_keeping_earlier(files: dict[str, bytes]) -> None:
    """A list that is in use cannot be made again without its seed, so no different file is lost."""
    earlier = {path: read_bytes(path) for path in files if Path(path).is_file()}
    backups: dict[str, Content] = {
        backup_name(path, files): content for path, content in earlier.items() if content and content != files[path]
    }
    write_together({**backups, **files}, private=backups)
    if backups:
        print(
            f"Warning: An earlier list was replaced, and is kept as {', '.join(map(named, backups))}.", file=sys.stderr
        )
