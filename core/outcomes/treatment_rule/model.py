"""The terms of the outcome model, and the checks for extrapolation beyond the data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...aliases import with_aliases
from ...arrays import Bools, Floats, Ints
from ...covariates.encode import MISSING_PER_ARM
from ...covariates.terms import Term, check_term_count, chosen_terms, independent_columns, model_matrix
from ...covariates.variable import Variable
from ...errors import EvenArmsError, Notice
from ...wording import count, quote, some

RARE_PER_ARM = 3
CONSTANT = "has the same value for every patient with an outcome, so it is omitted."


@dataclass(frozen=True)
class Coding:
    """How one covariate is coded. A level that is not in `levels` counts as `reference`."""

    name: str
    terms: tuple[Term, ...]
    is_number: bool
    is_date: bool = False
    low: float = 0.0
    high: float = 0.0
    median: float = 0.0
    levels: tuple[str, ...] = ()
    reference: str = ""

    def cautions(self, variable: Variable) -> list[tuple[Bools, str]]:
        has_indicator = any(term.kind == "missing" for term in self.terms)
        if variable.numbers is not None:
            outside = (variable.numbers < self.low) | (variable.numbers > self.high)
            return [
                (outside, f"{self.name} is outside the range of the data"),
                (variable.missing, f"{self.name} is missing" + ("" if has_indicator else ", so the mean is imputed")),
            ]
        unknown = [code for code, level in enumerate(variable.levels) if level not in self.levels]
        counted = f"so it counts as {self.reference}"
        return [
            (np.isin(np.asarray(variable.codes), unknown), f"{self.name} has a rare or unseen level, {counted}"),
            (variable.missing, f"{self.name} is missing" + ("" if has_indicator else f", {counted}")),
        ]


@with_aliases
@dataclass(frozen=True, eq=False)
class OutcomeModel:
    """Rows are centred and scaled, which changes no prediction and keeps the arithmetic accurate in any units."""

    codings: tuple[Coding, ...]
    all_terms: tuple[Term, ...]
    kept: Ints  # columns of the full matrix, the intercept first
    to_scaled: Floats  # scaled = z @ to_scaled
    centre: Floats
    scale: Floats
    relation: Floats  # gives every scaled column from the kept ones, among the fitted patients
    whitener: Floats
    max_leverage: float  # the largest leverage among the fitted patients
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, variables: Sequence[Variable], fitted: Bools, arm_of: Ints, arms: int) -> "OutcomeModel":
        notices: list[Notice] = []
        codings = tuple(_code(variable, fitted, arm_of, arms, notices) for variable in variables)
        terms = tuple(term for coding in codings for term in coding.terms)
        if not terms:
            reasons = " ".join(notice.text for notice in notices[:3])
            raise EvenArmsError(f"None of the covariates varies enough to be used. Choose other columns. {reasons}")
        check_term_count(terms)
        z = model_matrix(terms, variables, fitted)
        centre, scale = np.append(0, z[:, 1:].mean(axis=0)), np.append(1, z[:, 1:].std(axis=0))
        scaled = (z - centre) / scale
        # With fewer patients than terms, the rest would seem collinear; the fit refuses that with the true reason.
        kept = independent_columns(scaled) if len(z) > z.shape[1] else np.arange(z.shape[1])
        if repeats := [quote(term.label) for at, term in enumerate(terms, 1) if at not in kept]:
            text = f"Omitted because of collinearity with the other covariates: {some(repeats)}."
            notices.append(Notice(text, "warning"))
        to_scaled = np.diag(1 / scale[kept])
        to_scaled[0, 1:] = -(centre / scale)[kept[1:]]
        whitener = np.linalg.pinv(np.linalg.qr(scaled[:, kept], mode="r"))
        relation = whitener @ (scaled[:, kept] @ whitener).T @ scaled
        max_leverage = float(((scaled[:, kept] @ whitener) ** 2).sum(axis=1).max())
        return cls(codings, terms, kept, to_scaled, centre, scale, relation, whitener, max_leverage, tuple(notices))

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(self.all_terms[at - 1] for at in self.kept[1:])

    @property
    def labels(self) -> list[str]:
        reference = {coding.name: coding.reference for coding in self.codings}
        against = (f" (against {reference[term.variable]})" if reference[term.variable] else "" for term in self.terms)
        return ["(intercept)", *(term.label + rest for term, rest in zip(self.terms, against, strict=True))]

    def _scaled(self, variables: Sequence[Variable]) -> Floats:
        return (model_matrix(self.all_terms, tuple(variables)) - self.centre) / self.scale

    def rows(self, variables: Sequence[Variable]) -> Floats:
        return self._scaled(variables)[:, self.kept]

    def cautions(self, variables: Sequence[Variable]) -> list[tuple[Bools, str]]:
        """Each reason to distrust a prediction, and the patients it applies to."""
        found = [each for coding, one in zip(self.codings, variables, strict=True) for each in coding.cautions(one)]
        scaled = self._scaled(variables)
        rows = scaled[:, self.kept]
        unusual = ((rows @ self.whitener) ** 2).sum(axis=1) > self.max_leverage * (1 + 1e-9)
        unusual |= np.abs(rows @ self.relation - scaled).max(axis=1) > 1e-2
        return [*found, (unusual, "this combination of values is outside the range of the data")]


def _too_rare(members: Bools, arm_of: Ints, arms: int) -> bool:
    """Few patients, and none in some arm. If an arm lacks a large group, the user must decide what to do."""
    sizes_by_arm = np.bincount(arm_of[members], minlength=arms)
    return bool(sizes_by_arm.min() == 0 and sizes_by_arm.sum() < RARE_PER_ARM * arms)


def _has_missing_indicator(missing: Bools, arm_of: Ints, arms: int) -> bool:
    sides = (np.bincount(arm_of[side], minlength=arms) for side in (missing, ~missing))
    return all(sizes_by_arm.min() > 0 and sizes_by_arm.sum() >= MISSING_PER_ARM * arms for sizes_by_arm in sides)


def _code(variable: Variable, fitted: Bools, arm_of: Ints, arms: int, notices: list[Notice]) -> Coding:
    code = _code_category if variable.numbers is None else _code_number
    coding, warnings = code(variable, fitted, arm_of[fitted], arms)
    notices += [Notice(f"{quote(variable.name)} {text}", "warning", variable.name) for text in warnings]
    return coding


def _describe_missing(variable: Variable) -> str:
    return f"is missing for {count(int(variable.missing.sum()), 'patient')}."


def _code_number(variable: Variable, fitted: Bools, arm_of: Ints, arms: int) -> tuple[Coding, list[str]]:
    missing = variable.missing[fitted]
    numbers = np.asarray(variable.numbers)[fitted]
    has_indicator = _has_missing_indicator(missing, arm_of, arms)
    values, counts = np.unique(numbers[~missing], return_counts=True)
    mode = float(values[counts.argmax()])
    unusual = ~missing & (numbers != mode)
    warnings = []
    if len(values) == 1:
        warnings.append(CONSTANT)
    elif counts.max() > unusual.sum() and _too_rare(unusual, arm_of, arms):
        few = count(int(unusual.sum()), "patient")
        warnings.append(f"differs from {mode:g} for only {few}, and for none in at least one arm, so it is omitted.")
        values = np.array([mode])
    if variable.missing.any() and not variable.made_of:
        indicator = ", with a missing-value indicator" if has_indicator else ""
        warnings.append(f"{_describe_missing(variable)} The mean is imputed{indicator}.")
    terms = tuple(chosen_terms(variable, fitted, number=len(values) > 1, gap=has_indicator))
    median = float(np.quantile(numbers[~missing], 0.5, method="lower"))
    return Coding(variable.name, terms, True, variable.is_date, float(values[0]), float(values[-1]), median), warnings


def _code_category(variable: Variable, fitted: Bools, arm_of: Ints, arms: int) -> tuple[Coding, list[str]]:
    missing = variable.missing[fitted]
    codes = np.asarray(variable.codes)[fitted]
    has_indicator = _has_missing_indicator(missing, arm_of, arms)
    counts = np.bincount(codes[~missing], minlength=len(variable.levels))
    mode = int(counts.argmax())
    present = np.flatnonzero(counts).tolist()
    modelled = [code for code in present if code == mode or not _too_rare(codes == code, arm_of, arms)]
    reference = variable.levels[mode]
    most_common = f"the most common level, {quote(reference)}"
    everyone = np.bincount(np.asarray(variable.codes)[~variable.missing])
    warnings = []
    if rare := [code for code in np.flatnonzero(everyone).tolist() if code not in modelled]:
        listed = some([f"{quote(variable.levels[code])} ({count(int(everyone[code]), 'patient')})" for code in rare])
        warnings.append(f"has levels with no outcome in at least one arm: {listed}. They count as {most_common}.")
    elif len(modelled) == 1:
        warnings.append(CONSTANT)
    if variable.missing.any():
        level = "a separate level" if has_indicator else most_common
        warnings.append(f"{_describe_missing(variable)} Missing values count as {level}.")
    levels = tuple(variable.levels[code] for code in modelled)
    terms = chosen_terms(variable, fitted, levels=[level for level in levels if level != reference], gap=has_indicator)
    return Coding(variable.name, tuple(terms), False, levels=levels, reference=reference), warnings
