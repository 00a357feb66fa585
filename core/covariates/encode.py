"""Decides which terms one covariate can support, given that every arm must be able to estimate each."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Ints
from ..errors import Aside, MissingValues, Notice
from ..wording import count, quote, some
from .terms import Term, chosen_terms
from .variable import MISSING_LEVEL, Variable

# With fewer missing values than this for each arm, a term for them would decide the worst case of the design.
MISSING_PER_ARM = 3


@dataclass
class Encoding:
    """`spread` numbers the groups that have no term, and are to be shared evenly instead; -1 for the rest."""

    terms: list[Term] = field(default_factory=list)
    factors: list[Ints] = field(default_factory=list)
    spread: Ints | None = None
    notices: list[Notice] = field(default_factory=list)


def encode(variable: Variable, arms: int, unit: str) -> Encoding:
    """`unit` is what the rows are called: patient or cluster."""
    if variable.missing.all():
        return Encoding(notices=[_notice(variable, "has no values, so it is left out.")])
    return _encode_category(variable, arms, unit) if variable.numbers is None else _encode_number(variable, arms, unit)


def _notice(variable: Variable, text: str, kind: type[Aside] = Aside) -> Notice:
    return kind(f"{quote(variable.name)} {text}", "warning", variable.name)


def _missing_notice(variable: Variable, treatment: str, has_term: bool, unit: str) -> Notice:
    spread = "they are spread evenly across the arms where the rules allow"
    how = "missingness is balanced like a covariate" if has_term else spread
    patients = count(int(variable.missing.sum()), unit)
    return _notice(variable, f"is missing for {patients}. All are allocated: {treatment}{how}.", MissingValues)


def _encode_number(variable: Variable, arms: int, unit: str) -> Encoding:
    assert variable.numbers is not None
    encoding = Encoding()
    missing = variable.missing
    known = variable.numbers[~missing]
    # Many values among the first few settle every question below, without sorting a long column.
    values, counts = np.unique(known[:1000], return_counts=True)
    if len(values) <= arms:
        values, counts = np.unique(known, return_counts=True)
    unusual = ~missing & (variable.numbers != values[counts.argmax()])
    spread = np.full(len(missing), -1)
    if len(values) == 1:
        encoding.notices.append(_notice(variable, f"is the same for every {unit}, so it is left out."))
    elif unusual.sum() < arms:
        spread[unusual] = 0
        text = f"differs from its usual value for only {count(int(unusual.sum()), unit)}, too few for {arms} arms."
        encoding.notices.append(
            _notice(variable, f"{text} It is left out of the model, and they are spread across arms.")
        )
    else:
        encoding.terms += chosen_terms(variable, number=True)
        if len(values) == 2:
            encoding.factors.append(np.where(missing, 2, unusual).astype(np.int64))
    if missing.any() and not variable.made_of:
        has_term = missing.sum() >= MISSING_PER_ARM * arms and len(known) >= MISSING_PER_ARM * arms
        treatment = "the mean of the others is imputed, and " if encoding.terms else ""
        encoding.notices.append(_missing_notice(variable, treatment, bool(has_term), unit))
        if has_term:
            encoding.terms += chosen_terms(variable, gap=True)
            encoding.factors.append(missing.astype(np.int64))
        else:
            spread[missing] = 1
    encoding.spread = spread if spread.max() >= 0 else None
    return encoding


def _encode_category(variable: Variable, arms: int, unit: str) -> Encoding:
    assert variable.codes is not None
    encoding = Encoding()
    gap = len(variable.levels)
    codes = np.where(variable.missing, gap, variable.codes)
    counts = np.bincount(codes, minlength=gap + 1)
    if np.count_nonzero(counts) == 1:
        return Encoding(notices=[_notice(variable, f"is the same for every {unit}, so it is left out.")])
    modelled = counts >= arms
    modelled[gap] = counts[gap] >= MISSING_PER_ARM * arms
    kept = np.flatnonzero(modelled)
    if len(kept) > 1:
        # Patients whose level has no term count as the commonest level, where they disturb least.
        commonest = int(kept[counts[kept].argmax()])
        reference = commonest if counts[~modelled].any() else kept[0]
        listed_codes = [kept[0] if code == reference else code for code in kept[1:]]
        levels = [variable.levels[code] for code in listed_codes if code != gap]
        encoding.terms = chosen_terms(variable, levels=levels, gap=gap in listed_codes)
        encoding.factors.append(np.where(modelled[codes], codes, commonest))
    if counts[~modelled].any():
        encoding.spread = np.where(modelled[codes], -1, codes)
    if len(rare := np.flatnonzero(~modelled[:gap] & (counts[:gap] > 0))):
        names = (*variable.levels, MISSING_LEVEL)
        listed = some([f"{quote(names[code])} ({count(int(counts[code]), unit)})" for code in rare[:6]], len(rare))
        text = f"has fewer patients than arms in {listed}. No allocation could give every arm one, so such a level"
        encoding.notices.append(
            _notice(variable, f"{text} is left out of the model, and its patients are spread across different arms.")
        )
    if counts[gap]:
        encoding.notices.append(_missing_notice(variable, "", bool(modelled[gap]), unit))
    return encoding
