"""The terms of the outcome model, and how far a patient lies from the data behind it."""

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


@dataclass(frozen=True)
class Coding:
    """One covariate as the fitted patients show it. A level that is not in `levels` counts as `reference`."""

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
                (variable.missing, f"{self.name} is missing" + ("" if has_indicator else ", so the mean stands in")),
            ]
        unknown = [code for code, level in enumerate(variable.levels) if level not in self.levels]
        counted = f"so it counts as {self.reference}"
        return [
            (np.isin(np.asarray(variable.codes), unknown), f"{self.name} is rare or outside the data, {counted}"),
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
            text = f"Set aside, as the other covariates already determine it: {some(repeats)}."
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
        return [*found, (unusual, "this combination of values is outside the data")]


def _too_rare(members: Bools, arm_of: Ints, arms: int) -> bool:
    """Few patients, and none in some arm. A large group that an arm lacks is for the user to settle."""
    sizes_by_arm = np.bincount(arm_of[members], minlength=arms)
    return bool(sizes_by_arm.min() == 0 and sizes_by_arm.sum() < RARE_PER_ARM * arms)


def _has_missing_indicator(missing: Bools, arm_of: Ints, arms: int) -> bool:
    sides = (np.bincount(arm_of[side], minlength=arms) for side in (missing, ~missing))
    return all(sizes_by_arm.min() > 0 and sizes_by_arm.sum() >= MISSING_PER_ARM * arms for sizes_by_arm in sides)


def _code(variable: Variable, fitted: Bools, arm_of: Ints, arms: int, notices: list[Notice]) -> Coding:
    def warn(text: str) -> None:
        notices.append(Notice(f"{quote(name)} {text}", "warning", name))

    name, missing, arm_of = variable.name, variable.missing[fitted], arm_of[fitted]
    has_indicator = _has_missing_indicator(missing, arm_of, arms)
    gaps = f"is missing for {count(int(variable.missing.sum()), 'patient')}."
    if variable.numbers is not None:
        numbers = variable.numbers[fitted]
        values, counts = np.unique(numbers[~missing], return_counts=True)
        usual = float(values[counts.argmax()])
        unusual = ~missing & (numbers != usual)
        if len(values) == 1:
            warn("is the same for every patient with an outcome, so it is set aside.")
        elif counts.max() > unusual.sum() and _too_rare(unusual, arm_of, arms):
            few = count(int(unusual.sum()), "patient")
            warn(f"differs from {usual:g} for only {few}, and for none in some arm, so it is set aside.")
            values = np.array([usual])
        if variable.missing.any() and not variable.made_of:
            warn(
                f"{gaps} The mean stands in" + (", and being missing has a term of its own." if has_indicator else ".")
            )
        terms = chosen_terms(variable, fitted, number=len(values) > 1, gap=has_indicator)
        median = float(np.quantile(numbers[~missing], 0.5, method="lower"))
        return Coding(name, tuple(terms), True, variable.is_date, float(values[0]), float(values[-1]), median)

    codes = np.asarray(variable.codes)[fitted]
    counts = np.bincount(codes[~missing], minlength=len(variable.levels))
    commonest = int(counts.argmax())
    present = np.flatnonzero(counts).tolist()
    modelled = [code for code in present if code == commonest or not _too_rare(codes == code, arm_of, arms)]
    reference = variable.levels[commonest]
    everyone = np.bincount(np.asarray(variable.codes)[~variable.missing])
    if rare := [code for code in np.flatnonzero(everyone).tolist() if code not in modelled]:
        listed = some([f"{quote(variable.levels[code])} ({count(int(everyone[code]), 'patient')})" for code in rare])
        warn(f"has levels with no outcome in some arm: {listed}. They count as the commonest, {quote(reference)}.")
    elif len(modelled) == 1:
        warn("is the same for every patient with an outcome, so it is set aside.")
    if variable.missing.any():
        warn(
            f"{gaps} They count as "
            + ("a level of their own." if has_indicator else f"the commonest, {quote(reference)}.")
        )
    levels = tuple(variable.levels[code] for code in modelled)
    terms = chosen_terms(variable, fitted, levels=[level for level in levels if level != reference], gap=has_indicator)
    return Coding(name, tuple(terms), False, levels=levels, reference=reference)
