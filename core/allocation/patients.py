"""Settles who the patients of a design are, and says what each rule does with them."""

from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..errors import Notice
from ..problem.units import number_rows
from ..remedies import Remedy
from ..table import Table
from ..table.column_roles import lexicon
from ..table.column_roles.grouping import extremes
from ..table.column_roles.naming import names_a_patient
from ..table.column_roles.patients import check_one_entry_each, row_by_row
from ..table.column_roles.repeats import find_repeats
from ..table.column_roles.unit import id_columns, one_row_each
from ..table.filling import is_written_once
from ..table.names import candidates, words
from ..wording import count, quote, some
from .design import Design, Grouped, columns_of, quoted
from .rules import arm_mask, group_codes, group_labels, grouping_column


def settle_patients(table: Table, design: Design) -> tuple[Table, Design]:
    """A table with one row a patient, and the design with the id that the rows were grouped by."""
    rules = design.rules.renamed(table.resolve)
    groups = {*rules.columns}  # a patient's id under `apart` allocates their eyes or teeth
    if not table.by_patient and isinstance(rules.together, str) and names_a_patient(table.column(rules.together)):
        repeats = find_repeats(table)
        groups -= {rules.together} if repeats and repeats.verdict == "patient" else set()
    id_column = design.id_column and id_columns(table, design.id_column)[0]
    if id_column in groups and not table.by_patient:
        table = row_by_row(table)
    measures = [found for name in design.covariates or () for found in candidates(name, table.names)]
    table = one_row_each(table, design.id_column, groups=groups, measures=measures)
    for name, meaning in ((rules.assigned, "arm"), (rules.allowed, "list of arms")):
        if name:
            check_one_entry_each(table, name, meaning)
    own = table.file_rows.id_column if table.file_rows else table._id_column
    return table, replace(design, id_column=id_column or own)


class RuleEffect(Notice):
    """What one of the user's rules did."""


def rule_notices(table: Table, design: Design) -> list[Notice]:
    """What each rule does, such as "cage: 8 groups of 4", so that one which does nothing is noticed."""
    rules = design.rules
    notices: list[Notice] = []
    if rules.strata:
        sizes = np.bincount(number_rows(np.column_stack([grouping_column(table, n).codes for n in rules.strata])))
        strata = "1 stratum" if len(sizes) == 1 else f"{len(sizes):,} strata"
        notices.append(
            RuleEffect(f"{', '.join(rules.strata)}: {strata} of {_range(sizes)}, each shared between the arms.")
        )
    for grouped, effect in ((rules.together, "each kept in one arm"), (rules.apart, "each kept in different arms")):
        if grouped:
            notices.append(_group_notice(table, grouped, effect))
    for name, several, effect in (
        (rules.assigned, False, "a fixed arm"),
        (rules.allowed, True, "only some arms allowed"),
    ):
        if name and not design.closest_sizes:  # a wave fixes the earlier arms by a column of its own
            bound = int((~arm_mask(table, name, design.arms, several).all(axis=1)).sum())
            notices.append(RuleEffect(f"{name}: {count(bound, 'patient')} with {effect}."))
    for name in dict.fromkeys((*rules.strata, *columns_of(rules.together), *columns_of(rules.apart))):
        if is_written_once(column := grouping_column(table, name)):
            text = (
                f"{quote(name)} seems to be written only on the first row of each group, so the rule does not link "
                f"the {count(int(column.missing.sum()), 'patient')} with a blank to their group. Fill it down."
            )
            notices.insert(0, Notice(text, "warning", name, (Remedy.FILL_DOWN,)))
    return [*notices, *_spanning_groups(table, design)]


def _range(sizes: Ints) -> str:
    return f"{sizes.min():,}" if sizes.min() == sizes.max() else f"{sizes.min():,} to {sizes.max():,}"


def _group_notice(table: Table, grouped: Grouped, effect: str) -> Notice:
    sizes = np.bincount(group_codes(table, grouped) + 1)[1:]
    sizes = sizes[sizes > 1]
    name = ", ".join(columns_of(grouped))
    if not len(sizes):
        return RuleEffect(f"{name}: no two patients share a value, so each is allocated alone.")
    alone = table.rows - int(sizes.sum())
    rest = f"; {count(alone, 'patient')} in no group" if alone else ""
    return RuleEffect(f"{name}: {count(len(sizes), 'group')} of {_range(sizes)}, {effect}{rest}.")


def _spanning_groups(table: Table, design: Design) -> list[Notice]:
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
