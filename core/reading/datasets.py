"""Reads formats with named columns: SPSS, Stata, SAS, R, Parquet and JSON."""

from dataclasses import replace

import numpy as np

from ..errors import EvenArmsError, Notice
from ..remedies import Remedy
from ..table.limits import check_shape
from ..table.names import unique_names
from ..table.options import Reading, ReadOptions
from ..wording import count, quote, some
from .binary import choice_notices, run_worker, stored_cells
from .formats import NAMES, SAS_FORMATS, damaged
from .intermediate import ParsedFile
from .layout.finder import renaming_notices
from .value_labels import LabelledColumn
from .worker.protocol import Metadata

_ASSUMED_ZONE = {
    "dates": "Its values share one time of day. It is taken to be the writer's midnight, so they are read as dates.",
    "local": "It is read in this computer's, which is right if the file was made in the same zone.",
}


def read_dataset(data: bytes, file_format: str, options: ReadOptions, catalogue: bytes) -> ParsedFile:
    metadata, columns, former = run_worker(data, file_format, options, catalogue)
    if not columns and file_format not in ("json", "r"):
        raise damaged(NAMES[file_format])
    if not columns or len(columns[0]) == 0:
        raise EvenArmsError("The file has column names but no patients." if columns else "The file's table is empty.")
    check_shape(len(columns[0]), len(columns))
    names = unique_names(metadata["names"])
    cells = {}
    shown = 0
    notices = choice_notices(metadata, "table") + renaming_notices(metadata["names"], names)
    for at, (name, text) in enumerate(zip(names, columns, strict=True)):
        is_category = at in metadata.get("categories", ())
        spellings = {"former": former.get(at)}
        if pairs := metadata["labels"][at] if "labels" in metadata else None:
            labelled = LabelledColumn(text, dict(pairs))
            spellings = {
                "former": labelled.all_labels() if at not in former else former[at],
                "codes": labelled.as_scale(),
            }
            text = labelled.text()
            is_category = labelled.is_category
            notices += labelled.notices(name)
            shown += is_category
        others = {key: stored_cells(each, options.decimal).text for key, each in spellings.items() if each is not None}
        # JSON often holds its numbers as text, and then with a decimal point.
        own = stored_cells(text, options.decimal, "." if file_format == "json" else None)
        cells[name] = replace(own, type="category" if is_category else None, **others)
        if at in metadata.get("numbers_in_edition_2", ()):
            cells[name] = replace(cells[name], former_edition=2)
    if shown:
        notices.append(Notice(f"Value labels are shown in place of codes in {count(shown, 'column')}."))
    notices += _file_notices(metadata, file_format, bool(catalogue))
    sheets = tuple(metadata["sheets"]) if len(metadata.get("sheets", ())) > 1 else ()
    resolved = ReadOptions(
        metadata["sheet"] if sheets else None, decimal=options.decimal, encoding=metadata.get("encoding")
    )
    return ParsedFile(cells, np.arange(1, len(columns[0]) + 1), Reading(NAMES[file_format], resolved, sheets), notices)


def _file_notices(metadata: Metadata, file_format: str, has_catalogue: bool) -> list[Notice]:
    def listed(key: str) -> str:
        return some([quote(name) for name in metadata.get(key, ())])

    notices = []
    if names := listed("declared_missing"):
        notices.append(Notice(f"The file declares missing-value codes in {names}. They are read as missing."))
    if names := listed("nested"):
        notices.append(Notice(f"Left out {names}, which cannot be written as one value for each patient.", "warning"))
    for name, assumed in metadata.get("zones", ()):
        text = f"{quote(name)} has no time zone. {_ASSUMED_ZONE[assumed]} If not, set its tzone in R and save it again."
        notices.append(Notice(text, "warning" if assumed == "local" else "info", name))
    if file_format in SAS_FORMATS and (names := listed("unlabelled")):
        advice = (
            "The supplied catalogue has no labels for them."
            if has_catalogue
            else "Add the catalogue to see the labels."
        )
        text = f"{names} may contain codes, whose labels SAS stores in a separate catalogue. {advice}"
        notices.append(Notice(text, "warning", remedies=(Remedy.LABELS,)))
    return notices
