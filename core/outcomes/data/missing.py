"""Warnings that outcomes are not missing at random: they follow the patient's status, or their arm."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Ints
from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...table import Column, Table
from ...table.column_roles.grouping import names_an_occasion
from ...wording import count, quote, some
from .diagnostics import CriticalWarning, names_a_status
from .endpoint import Endpoint

MAX_STATUSES = 12
STATUS_GAP = 0.3  # in the share of missing outcomes
LARGE_ARM_GAP = 0.15
SIGNIFICANT_ARM_GAP = 0.05
SIGNIFICANCE = 0.01


def missing_by_status(rows: Table, endpoint: Endpoint, chosen: Ints, patient_of_row: Ints) -> Iterator[Notice]:
    """`endpoint` has an entry for each row. `chosen` is the row of each patient's outcome, or -1."""
    if (chosen >= 0).all():
        return
    if endpoint.event_name:
        statuses = [rows.column(endpoint.event_name)]
    else:
        named = [each for each in rows.columns if each.name not in endpoint.columns and names_a_status(each.name)]
        statuses = [each for each in named if not names_an_occasion(each)]
    for status in (each for each in statuses if 2 <= each.distinct <= MAX_STATUSES):
        row_of = np.full(len(chosen), -1)
        stated = np.flatnonzero((patient_of_row >= 0) & ~status.missing)
        row_of[patient_of_row[stated]] = stated
        row_of = np.where(chosen >= 0, chosen, row_of)
        counted = (row_of >= 0) & ~status.missing[row_of]
        if notice := _about_status(rows, endpoint, status, row_of[counted], chosen[counted] < 0):
            yield notice
            return


def _about_status(rows: Table, endpoint: Endpoint, status: Column, row_of: Ints, missing: Bools) -> Notice | None:
    codes = status.codes[row_of]
    levels = [code for code in np.unique(codes) if _is_concentrated(missing, codes == code)]
    which = np.isin(codes, levels)
    if endpoint.event_name:
        is_event = endpoint.event[row_of] == 1
        which = next((group for group in (~is_event, is_event) if _is_concentrated(missing, group)), which)
    if not which.any():
        return None
    listed = " or ".join(quote(status.levels[code]) for code in np.unique(codes[which]))
    lacking = row_of[missing & which]
    text = (
        f"{quote(endpoint.name)} is missing for {len(lacking):,} of the {count(int(which.sum()), 'patient')} whose "
        f"{quote(status.name)} is {listed}, and for {int((missing & ~which).sum()):,} of the other "
        f"{int((~which).sum()):,}."
    )
    bias = f"{text} Leaving them out can bias the result severely."
    if not endpoint.event_name:
        return CriticalWarning(bias, "warning", endpoint.name)
    other = _complementary_columns(rows, endpoint, lacking)
    if not endpoint.event[lacking].any():
        advice = "Specify the column that holds the censored patients' time" + (
            f": it may be {other}." if other else "."
        )
        return CriticalWarning(f"{bias} {advice}", "warning", endpoint.name, (Remedy.CENSORED_TIME,))
    advice = (
        f"Make the column with the time of the event the outcome{f' (it may be {other})' if other else ''}, and "
        f"specify {quote(endpoint.name)} as the censored patients' time."
    )
    if not endpoint.event[endpoint.known].any():
        raise EvenArmsError(f"{text} {advice}", Remedy.CENSORED_TIME)
    if other:
        return CriticalWarning(f"{bias} {advice}", "warning", endpoint.name, (Remedy.CENSORED_TIME,))
    return CriticalWarning(f"{bias} Add their times to the table.", "warning", endpoint.name, (Remedy.EVENT,))


def _complementary_columns(rows: Table, endpoint: Endpoint, lacking: Ints) -> str:
    """Those of the outcome's type that are filled where it is not: by preference, only there."""
    outcome = rows.column(endpoint.name)
    taken = (*endpoint.columns, endpoint.start_name)
    alike = [each for each in rows.columns if each.type == outcome.type and each.name not in taken]
    filled = [each for each in alike if each.missing[lacking].mean() < 0.2 and each.distinct > 2]
    likely = [each for each in filled if each.missing[~outcome.missing].mean() > 0.5]
    likely = likely or [each for each in filled if _repeats_the_time(each, outcome)]
    return some([quote(each.name) for each in likely], shown=3)


def _repeats_the_time(column: Column, outcome: Column) -> bool:
    """For a patient who died, the last follow-up is often the same as the time of death."""
    if column.needs_date_order or column.needs_decimal:
        return False
    return bool((column.numbers == outcome.numbers).sum() > (~outcome.missing).sum() / 2)


def _is_concentrated(missing: Bools, group: Bools) -> bool:
    if group.all() or not group.any():
        return False
    if missing[group].all() and not missing[~group].any():
        return bool(group.sum() > 1)
    return missing[group].mean() - missing[~group].mean() >= STATUS_GAP and _p_value(missing, group) < SIGNIFICANCE


def _p_value(missing: Bools, group: Bools) -> float:
    """Fisher's exact test, one-sided: that so many of the missing outcomes fall in the group."""
    from scipy.stats import hypergeom

    return float(hypergeom.sf(missing[group].sum() - 1, len(missing), missing.sum(), group.sum()))


def missing_by_arm(known: Bools, arm_of: Ints, arms: tuple[str, ...]) -> Iterator[Notice]:
    sizes = np.bincount(arm_of + 1, minlength=len(arms) + 1)[1:]
    lacking = np.bincount(arm_of[~known] + 1, minlength=len(arms) + 1)[1:]
    shares = lacking / np.maximum(sizes, 1)
    most = int(shares.argmax())
    least = int(np.where(sizes > 0, shares, np.inf).argmin())
    gap = shares[most] - shares[least]
    if gap < SIGNIFICANT_ARM_GAP or lacking[most] < 3:
        return
    pair = np.isin(arm_of, (most, least))
    if gap >= LARGE_ARM_GAP or _p_value(~known[pair], arm_of[pair] == most) < SIGNIFICANCE:
        figures = [f"{lacking[at]:,} of {sizes[at]:,} ({shares[at]:.0%}) in {quote(arms[at])}" for at in (most, least)]
        yield Notice(
            f"The share of missing outcomes differs between arms: {' against '.join(figures)}. If the reasons are "
            "related to treatment, the comparison is biased.",
            "warning",
        )
