"""The files and the summary that a command can give for an allocation."""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..errors import EvenArmsError
from .console import check_outputs, print_notices

if TYPE_CHECKING:
    from ..allocation.result import Allocation
    from ..trial.record import Record


def add_output_flags(parser: argparse.ArgumentParser, record: bool = True) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="FILE", help="every input row with its arm, as .csv or .xlsx")
    add("--json", action="store_true", help="print the figures as one JSON object")
    if record:
        add("--record", metavar="FILE", help="save the whole run, to verify it or add patients later")
    add("--report", metavar="FILE", help="write a report as one HTML file")
    add("--report-patients", action="store_true", help="include patients' own rows and points in the report")
    add("--blinded", metavar="FILE", help="write each patient's id and a code, without the arm")
    add("--key", metavar="FILE", help="write the key from those codes to the arms")
    add("--redcap", metavar="FILE", help="write a REDCap record import")
    add("--redcap-fields", metavar="ID,ARM", help="its two field names (default: record_id,allocation)")


def check_output_flags(args: argparse.Namespace, inputs: Iterable[str | None]) -> None:
    paths = [getattr(args, name, None) for name in ("out", "record", "report", "blinded", "key", "redcap")]
    if args.out and args.out.lower().endswith((".xls", ".ods")):
        raise EvenArmsError("The allocation is written as CSV or Excel. End its name in .csv or .xlsx.")
    if not any(paths) and not args.json:
        raise EvenArmsError("There is nowhere to put the result. Name a file, as in --out allocation.csv.")
    if args.blinded and not (args.key or getattr(args, "record", True)):
        raise EvenArmsError("A blinded list is no use without its key. Add --key FILE.")
    if args.redcap_fields and args.redcap_fields.count(",") != 1:
        raise EvenArmsError("Give two REDCap field names, as in --redcap-fields record_id,allocation.")
    check_outputs(paths, inputs)


def _contents(args: argparse.Namespace, allocation: Allocation, record: Record) -> dict[str, bytes]:
    from ..export import handover
    from ..export.allocation import allocation_csv, allocation_workbook

    files = {}
    if args.out:
        files[args.out] = (allocation_workbook if args.out.lower().endswith(".xlsx") else allocation_csv)(allocation)
    if args.report:
        from ..export.report import report_html

        files[args.report] = report_html(allocation, patients=args.report_patients)
    if args.blinded:
        files[args.blinded] = handover.blinded_list(record)
    if args.key:
        files[args.key] = handover.blinding_key(record)
    if args.redcap:
        files[args.redcap] = handover.redcap_import(
            record, *(args.redcap_fields.split(",") if args.redcap_fields else ())
        )
    return files


def write_outputs(args: argparse.Namespace, allocation: Allocation, record: Record | None = None) -> None:
    """Every file is made in memory before any is written, so a refusal leaves none behind."""
    from ..assessment.verdict import efficiency_sentence, ending_sentence, pool_sentence, proof_sentence
    from ..export.handover import redcap_choices
    from ..files import write_atomically
    from ..trial.record import Record

    print_notices(allocation.notices)
    record = record or Record.of(allocation)
    files, record_path = _contents(args, allocation, record), getattr(args, "record", None)
    if record_path:
        record.save(record_path)
    for path, data in files.items():
        write_atomically(path, data)
    if args.json:
        print(json.dumps(allocation.summary("command"), indent=2))
        return

    print(f"Arms: {', '.join(f'{name} ({size:,})' for name, size in allocation.sizes.items())}.")
    print(efficiency_sentence(allocation.efficiency))
    print(proof_sentence(allocation.solution), ending_sentence(allocation.solution))
    if allocation.pool:
        print(pool_sentence(allocation.pool.summary()))
    seed = "" if allocation.stop_reason == "enrolled" else f" Seed {allocation.seed}."
    print(f"Largest standardised difference {allocation.max_smd:.3f}.{seed}")
    remarks = {args.out: f" (column “{allocation.arm_column}”)", args.redcap: f" (choices: {redcap_choices(record)})"}
    for path in filter(None, (record_path, *files)):
        print(f"Wrote {path}{remarks.get(path, '')}")
