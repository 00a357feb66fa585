"""The output files and printed summary of an allocation."""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING

from ..errors import EvenArmsError, Notice
from ..files import Content, locked, write_together
from .console import check_outputs, print_notices
from .saving import refuse_saved_runs, save_with

if TYPE_CHECKING:
    from ..allocation.result import Allocation
    from ..trial.record import Record


def add_output_flags(parser: argparse.ArgumentParser, record: bool = True) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="FILE", help="every input row with its arm, as .csv or .xlsx")
    add("--json", action="store_true", help="print the figures as one JSON object")
    add("--verbose", action="store_true", help="also print notes, the proof, and details of the randomisation")
    if record:
        add("--record", metavar="FILE", help="save the whole run, to verify it or add patients later")
    add("--report", metavar="FILE", help="write a report as one HTML file")
    add("--report-patients", action="store_true", help="include individual patient data in the report")
    add("--blinded", metavar="FILE", help="write each patient's id and a code, without the arm")
    add("--key", metavar="FILE", help="write the key from those codes to the arms")
    add("--redcap", metavar="FILE", help="write a REDCap record import")
    add(
        "--redcap-fields",
        metavar="ID,ARM",
        help="its two field names (default: the export's id or record_id, and allocation)",
    )
    add("--redcap-event", metavar="NAME", help="its event, such as baseline_arm_1 (default: the baseline in the table)")


def check_output_flags(args: argparse.Namespace) -> None:
    paths = [getattr(args, name, None) for name in ("out", "record", "report", "blinded", "key", "redcap")]
    if workbook := next((path for path in paths[1:] if path and path.lower().endswith(".xlsx")), None):
        raise EvenArmsError(f"Cannot write “{workbook}”: only --out writes Excel files. Use another extension.")
    if not any(paths) and not args.json:
        raise EvenArmsError("No output was requested. Name a file, as in --out allocation.csv.")
    if args.blinded and not (args.key or getattr(args, "record", True)):
        raise EvenArmsError("A blinded list cannot be used without its key. Add --key FILE.")
    if args.redcap_fields and args.redcap_fields.count(",") != 1:
        raise EvenArmsError("Give two REDCap field names, as in --redcap-fields record_id,allocation.")
    check_outputs(paths)
    refuse_saved_runs(path for path in paths if path != getattr(args, "record", None))


def _contents(args: argparse.Namespace, allocation: Allocation | None, record: Record) -> dict[str, Content]:
    from ..export import handover, redcap
    from ..export.allocation import allocation_csv, allocation_workbook
    from ..export.spreadsheet import to_csv, to_excel

    files: dict[str, Content] = {}
    if args.out:
        is_excel = args.out.lower().endswith(".xlsx")
        if allocation:
            files[args.out] = allocation_workbook(allocation) if is_excel else allocation_csv(allocation)
        else:
            files[args.out] = to_excel({"Allocation": record.to_frame()}) if is_excel else to_csv(record.to_frame())
    if args.report and allocation:
        from ..export.report import report_html

        files[args.report] = report_html(allocation, patients=args.report_patients)
    if args.blinded:
        files[args.blinded] = handover.blinded_list(record)
    if args.key:
        files[args.key] = handover.blinding_key(record)
    if args.redcap:
        fields = args.redcap_fields.split(",") if args.redcap_fields else ()
        files[args.redcap] = redcap.redcap_import(record, *fields, event=args.redcap_event)
    return files


def _write(args: argparse.Namespace, files: dict[str, Content], record: Record, holds_lock: bool) -> None:
    if path := getattr(args, "record", None):
        with nullcontext() if holds_lock else locked(path):
            save_with(record, path, files)
    else:
        write_together(files)


def write_trial(
    args: argparse.Namespace, record: Record, holds_lock: bool = False, said: Sequence[Notice] = ()
) -> None:
    """Lists can be written even when there are too few patients to assess the allocation."""
    from ..trial.present import TooFewError

    try:
        allocation = record.allocation
    except EvenArmsError as error:
        if args.json or args.report or not isinstance(error, TooFewError):
            raise
        _write(args, files := _contents(args, None, record), record, holds_lock)
        print(error.text, *(f"Wrote {path}" for path in (getattr(args, "record", None), *files) if path), sep="\n")
        return
    write_outputs(args, allocation, record, holds_lock, said)


def _is_essential(notice: Notice) -> bool:
    """Beside warnings: how a column was read, an assumption that the user can change, and what a rule did."""
    from ..allocation.patients import RuleEffect

    return notice.level == "warning" or bool(notice.column or notice.remedies) or isinstance(notice, RuleEffect)


def _summary(allocation: Allocation, verbose: bool) -> list[str]:
    from ..allocation import wording
    from ..export.headline import figures_sentence, outcome_line

    pool = allocation.pool
    lines = [f"{outcome_line(allocation)}.", figures_sentence(allocation), wording.arms_sentence(allocation)]
    lines += allocation.stamp.sentences() if allocation.stamp else ()
    if verbose:
        warned = {notice.text for notice in allocation.notices}
        lines += [each for each in wording.verdict_sentences(allocation) if each not in warned]
        lines += wording.search_sentences(allocation)
        lines += wording.randomisation_sentences(allocation, pool) if pool else ()
    elif allocation.stop_reason in ("stopped", "time_limit"):
        lines.append(wording.ending_sentence(allocation))
    if allocation.search and not allocation.stamp:
        lines.append(f"Seed {allocation.seed}.")
    return lines


def write_outputs(
    args: argparse.Namespace,
    allocation: Allocation,
    record: Record | None = None,
    holds_lock: bool = False,
    said: Sequence[Notice] = (),
) -> None:
    """All files are written together, so an error leaves none behind."""
    from ..export.redcap import redcap_choices
    from ..trial.record import Record

    # A wave's notice may be an earlier one, after the name of its file.
    notices = [new for new in dict.fromkeys(allocation.notices) if not any(old.text.endswith(new.text) for old in said)]
    print_notices(notices if args.verbose else filter(_is_essential, notices))
    record = record or Record.of(allocation)
    files = _contents(args, allocation, record)
    record_path = getattr(args, "record", None)
    lines = [] if args.json else _summary(allocation, args.verbose)
    _write(args, files, record, holds_lock)
    if args.json:
        print(json.dumps(allocation.summary("command"), indent=2))
        return

    print(*lines, sep="\n")
    remarks = {args.out: f" (column “{allocation.arm_column}”)", args.redcap: f" (choices: {redcap_choices(record)})"}
    for path in filter(None, (record_path, *files)):
        print(f"Wrote {path}{remarks.get(path, '')}")
