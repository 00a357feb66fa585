"""Signs in a table that the trial's design is not the one being analysed."""

import difflib
import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ...allocation.design import fold, quoted
from ...arrays import Bools, Ints
from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...table import Column, Table
from ...table.column_roles import lexicon
from ...table.column_roles.grouping import is_demographic, names_an_occasion
from ...table.names import words
from ...wording import count, quote, row_list, some
from .diagnostics import CriticalWarning

MIN_CLUSTERED_PATIENTS = 20  # beyond the first of each group; all sharing its arm by chance has p < 1e-6
MIN_EXPECTED_SWITCHES = 12
_NOT_RANDOMISED = re.compile(r"\b(screen(ing)? ?fail\w*|scrnfail|not ?(assign|assgn|random|allocat)\w*|ineligible)\b")
_OTHER_TOOL = (
    "That is a stepped-wedge or cluster crossover design, in which treatment is confounded with time. EvenArms cannot "
    "analyse it: it needs a mixed model with a term for the period, in another tool such as R or SAS."
)


def check_arms(name: str, arms: tuple[str, ...], arm_of: Ints, known: Bools) -> list[Notice]:
    """Rejects a value of the arm column that is a typing error, or that marks patients who were never randomised."""
    sizes = np.bincount(arm_of[arm_of >= 0])
    outcomes = np.bincount(arm_of[known & (arm_of >= 0)], minlength=len(arms))
    full = {fold(arm): arm for arm, found in zip(arms, outcomes, strict=True) if found >= 2}
    notices = []
    for arm, size, found in zip(arms, sizes.tolist(), outcomes, strict=True) if len(full) >= 2 else ():
        seen = f"{quote(name)} is {quote(arm)} for {count(size, 'patient')}"
        advice = f"leave out the rows where {quote(name)} is {quote(arm)}."
        not_randomised = _NOT_RANDOMISED.search(words(arm))
        if found >= 2:
            if not_randomised:
                text = f"{seen}, who are analysed as an arm. If they were not randomised, {advice}"
                notices.append(Notice(text, "warning", name, (Remedy.WHERE,)))
        elif alike := [each for each in difflib.get_close_matches(fold(arm), full, cutoff=0.8) if _same(each, arm)]:
            text = f"{seen}, too few to analyse. If it is a typing error, merge it with {quote(full[alike[0]])}"
            raise EvenArmsError(f"{text}. Otherwise, {advice}", Remedy.MERGE_LEVELS, Remedy.WHERE)
        elif not_randomised or (size > 1 and not found):
            text = f"There are too few outcomes: arm {quote(arm)} has {found} (of {count(size, 'patient')})."
            raise EvenArmsError(
                f"{text} Add any that are missing. If these patients were never randomised, {advice}", Remedy.WHERE
            )
    return notices


def _same(one: str, other: str) -> bool:
    """Whether two similar names can be one arm. “Dose 10” and “Dose 20” are not, nor are “Drug A” and “Drug B”."""
    marks = [[word for word in words(name).split() if len(word) == 1 or word.isdigit()] for name in (one, other)]
    return marks[0] == marks[1]


def check_not_crossover(patients: Table, arm_column: str) -> None:
    """If most patients have several arms, it is the design and not an error in the table."""
    if (origin := patients.file_rows) is None:
        return
    arm_of = origin.table.column(arm_column).codes
    if 2 * len(_mixed(origin.patient_of_row[arm_of >= 0], arm_of[arm_of >= 0])) > patients.rows:
        raise EvenArmsError(
            f"Most values of {quote(origin.id_column)} have more than one arm, as in a crossover trial. A comparison "
            "within patients needs another tool, such as R or SAS. If the arms were given in turn, you can compare "
            "the first period alone by selecting its rows.",
            Remedy.WHERE,
        )


def split_clusters(table: Table, columns: Sequence[str], cluster_of: Ints, arm_of: Ints) -> EvenArmsError | None:
    """Why the patients of one cluster have different arms, if they do."""
    inside = (arm_of >= 0) & (cluster_of >= 0)
    if not len(split := _mixed(cluster_of[inside], arm_of[inside])):
        return None
    others = [column for column in table.columns if column.name not in columns]
    if time := next((each for each in others if _switches_with(each, cluster_of, arm_of)), None):
        return EvenArmsError(
            f"The clusters of {quoted(columns)} change arm over time ({quote(time.name)}). {_OTHER_TOOL}"
        )
    problem = (
        f"In {count(len(split), 'cluster')} of {quoted(columns)}, patients had different arms, as on "
        f"{row_list(table.source_rows[inside & (cluster_of == split[0])])}."
    )
    if outer := [each.name for each in others if _divides_into_clusters(each, cluster_of, arm_of, inside)]:
        text = f"If the clusters are numbered within {some([quote(name) for name in outer], shown=3)}"
        return EvenArmsError(
            f"{problem} If that is because they changed arm over time, the trial needs another tool. {text}, specify "
            "both columns as the cluster.",
            Remedy.CLUSTER,
        )
    return EvenArmsError(
        f"{problem} If whole groups were randomised, correct those rows. If the groups changed arm over time, as in a "
        "stepped wedge, the trial needs another tool. Only if patients were randomised individually within the "
        "groups, specify these as strata instead of clusters.",
        Remedy.ADJUST_FOR_STRATA,
    )


def groups_that_change_arm(table: Table, arm_of: Ints, declared: Collection[str]) -> Iterator[Notice]:
    """`declared` are the strata and clusters. Any other column named like a site or a group is examined too."""
    groups = [each for each in table.columns if each.name in declared or lexicon.GROUP.match(words(each.name))]
    times = [each for each in table.columns if _is_a_time(each)] if groups else []
    for group in groups:
        for time in times:
            if time is not group and _switches_with(time, group.codes, arm_of):
                text = f"The groups of {quote(group.name)} change arm over time ({quote(time.name)}). {_OTHER_TOOL}"
                yield CriticalWarning(f"{text} Do not use this result.", "warning", group.name)
                return


def _is_a_time(column: Column) -> bool:
    return (column.type == "date" and not is_demographic(column)) or names_an_occasion(column)


def _mixed(group: Ints, arm_of: Ints) -> Ints:
    """The groups with more than one arm."""
    width = int(arm_of.max(initial=0)) + 1
    groups, arms = np.unique(np.unique(group * width + arm_of) // width, return_counts=True)
    return groups[arms > 1]


def _divides_into_clusters(column: Column, group: Ints, arm_of: Ints, inside: Bools) -> bool:
    cells = (group * (column.distinct + 1) + column.codes)[inside]
    is_the_arm = not len(_mixed(column.codes[inside], arm_of[inside]))
    return not is_the_arm and 2 * len(np.unique(cells)) <= len(cells) and not len(_mixed(cells, arm_of[inside]))


def _switches_with(time: Column, group: Ints, arm_of: Ints) -> bool:
    """Whether, in the column's order, each group's patients change arm far less often than if randomised singly."""
    rows = np.flatnonzero((arm_of >= 0) & (group >= 0) & ~time.missing)
    if not len(rows) or not (_is_a_time(time) or time.type in ("number", "category")):
        return False
    rows = rows[np.lexsort((time.codes[rows], group[rows]))]
    group = group[rows]
    arms = arm_of[rows]
    cells = group * time.distinct + time.codes[rows]
    counts = np.zeros((group.max() + 1, arms.max() + 1))
    np.add.at(counts, (group, arms), 1)
    sizes = counts.sum(axis=1)
    expected = (sizes - (counts**2).sum(axis=1) / np.maximum(sizes, 1)).sum()
    at = np.flatnonzero((np.diff(group) == 0) & (np.diff(arms) != 0))
    switches = len(at) + np.isin(cells, _mixed(cells, arms)).sum() / 2
    if expected < MIN_EXPECTED_SWITCHES or switches > expected / 2.5 or len(np.unique(group[at])) < 2:
        return False
    # A column of unknown meaning may be a site or the arm's code. A period moves groups one way, at different times.
    is_stepped = np.ptp(arms[at]) == 0 and len(at) >= 3 and np.ptp(time.codes[rows][at]) > 0
    return _is_a_time(time) or bool(is_stepped and time.distinct <= len(rows) / 10)


def undeclared_clusters(table: Table, arm_of: Ints, taken: Collection[str]) -> list[Notice]:
    """Looks for a column whose groups are nested within the arms, with several groups in each arm."""
    arms = int(arm_of.max()) + 1
    found = {}
    for column in table.columns:
        inside = ~column.missing & (arm_of >= 0)
        if column.name in taken or not 2 * arms <= column.distinct <= inside.sum() - MIN_CLUSTERED_PATIENTS:
            continue
        pairs = np.unique(column.codes[inside] * arms + arm_of[inside])
        if len(np.unique(pairs // arms)) == len(pairs) and np.bincount(pairs % arms, minlength=arms).min() > 1:
            found[column.name] = len(pairs)
    if not found:
        return []
    name = max(found, key=found.__getitem__)
    text = (
        f"All patients with the same {quote(name)} are in the same arm. If these {found[name]:,} groups were "
        "randomised as clusters, the confidence intervals are too narrow and the p-values too small. Specify this "
        "column as the cluster."
    )
    return [CriticalWarning(text, "warning", name, (Remedy.CLUSTER,))]
