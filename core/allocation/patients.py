"""Settles who the patients of a design are, and points out groups that may not be what they seem."""

from dataclasses import replace

import numpy as np

from ..errors import Notice
from ..remedies import Remedy
from ..table import Table
from ..table.column_roles import lexicon
from ..table.column_roles.grouping import extremes
from ..table.column_roles.patients import check_one_entry_each, one_row_each, row_by_row
from ..table.column_roles.repeats import find_repeats, names_a_patient
from ..table.names import candidates, words
from ..wording import count, quote, some
from .design import Design, quoted
from .rules import group_codes, group_labels


def settle_patients(table: Table, design: Design) -> tuple[Table, Design]:
    """A table with one row a patient, and the design with the id that the rows were gathered by."""
    rules = design.rules.renamed(table.resolve)
    groups = {*rules.columns}  # a patient's id under `apart` allocates their eyes or teeth
    if not table.by_patient and isinstance(rules.together, str) and names_a_patient(table.column(rules.together)):
        repeats = find_repeats(table)
        groups -= {rules.together} if repeats and repeats.verdict == "patient" else set()
    id_column = design.id_column and table.resolve(design.id_column)
    if id_column in groups and not table.by_patient:
        table = row_by_row(table)
    measures = [found for name in design.covariates or () for found in candidates(name, table.names)]
    table = one_row_each(table, id_column, groups=groups, measures=measures)
    if table.file_rows is None:
        return table, design
    for name, meaning in ((rules.assigned, "arm"), (rules.allowed, "list of arms")):
        if name:
            check_one_entry_each(table, name, meaning)
    return table, replace(design, id_column=design.id_column or table.file_rows.id_column)


def spanning_groups(table: Table, design: Design) -> list[Notice]:
    """Households that each site numbers from 1 would be treated as one."""
    rules = design.rules
    notices = []
    named = [name for name in table.names if lexicon.SITE.match(words(name))]
    for grouped, remedy in ((rules.together, Remedy.TOGETHER), (rules.apart, Remedy.APART)):
        if not grouped:
            continue
        group = group_codes(table, grouped)
        for name in dict.fromkeys((*rules.strata, *named)):
            level = group_codes(table, name)
            known = (group >= 0) & (level >= 0)
            low, high = extremes(level[known].astype(float), group[known])
            spanning = np.flatnonzero(low < high)
            if len(spanning) > (0 if name in rules.strata else len(low) / 2):
                labels = group_labels(table, grouped)
                text = (
                    f"{quoted(grouped)} has {count(len(spanning), 'group')} with patients from more than one "
                    f"{quote(name)}: {some([quote(labels[code]) for code in spanning[:6]], len(spanning))}. If the "
                    f"numbers start again in each, these are different groups, so name {quote(name)} there too."
                )
                notices.append(Notice(text, "warning", name, (remedy,)))
    return notices
