"""A scenario (a cohort and a design), and its variants for a sweep."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from ..allocation.design import Design, Grouped, arm_names, columns_of, fold
from ..allocation.final import USUAL_POOL
from ..allocation.patients import settle_patients
from ..allocation.prepare import Prepared, prepare, suggested_covariates
from ..allocation.rules import group_codes
from ..arguments import column_names
from ..covariates.extras import Extra
from ..errors import EvenArmsError
from ..problem.balance import Balance, parse_ratio
from ..solver.control import Control
from ..solver.settings import Settings
from ..table import Table

Factor = Literal["arms", "patients", "balance", "scaling", "covariates"]
MAX_PATIENTS = 50_000
MAX_POINTS = 40
USUAL_SETTINGS = Settings(pool=USUAL_POOL)


@dataclass(frozen=True)
class Scenario:
    table: Table
    design: Design
    patients: int
    seed: int
    settings: Settings = USUAL_SETTINGS  # of the run that is predicted, apart from its seed

    def __post_init__(self) -> None:
        if not self.design._criterion.has_bound:
            what = "is a cluster trial" if self.design.cluster_trial else "balances the arms' means only"
            raise EvenArmsError(
                f"This design {what}. These comparisons need a regression model in each arm, which it does not have. "
                "You can still use the sample size formulas, which also cover cluster trials."
            )

    @classmethod
    def of(cls, table: Table, design: Design, seed: int, settings: Settings = USUAL_SETTINGS) -> "Scenario":
        """Fixes the covariates now, so that every point of a sweep uses the same suggested ones."""
        table, design = settle_patients(table, design)
        named = suggested_covariates(table, design) if design.covariates is None else design.covariates
        in_terms = (name for term in design.terms for name in Extra.parse(term, table.names).columns)
        covariates = tuple(dict.fromkeys((*map(table.resolve, named), *in_terms)))
        return cls(table, replace(design, covariates=covariates), table.rows, Settings(seed=seed).seed or 0, settings)

    @property
    def resampled(self) -> bool:
        return self.patients > self.table.rows

    def cohort(self) -> Table:
        """A smaller cohort is a sample of the table; a larger one adds patients resampled with replacement.

        For a given seed the cohorts are nested, so a sweep shows the effect of size with little sampling variation.
        """
        rows = self.table.rows
        rng = np.random.default_rng([self.seed, 10])
        if not 1 <= self.patients <= MAX_PATIENTS:
            raise EvenArmsError(f"The cohort size must be between 1 and {MAX_PATIENTS:,} patients.")
        if self.patients == rows:
            return self.table
        order = np.concatenate((rng.permutation(rows), rng.integers(rows, size=max(self.patients - rows, 0))))
        return self.table.take(np.sort(order[: self.patients]))

    def prepare(self, control: Control | None = None) -> Prepared:
        cohort = self.cohort()
        rules = self.design.rules
        for rule in ("together", "apart") if self.resampled else ():
            if name := getattr(rules, rule):
                cohort, column = _with_groups_for_copies(cohort, name)
                rules = replace(rules, **{rule: column})
        return prepare(cohort, replace(self.design, rules=rules), control)

    def with_patients(self, patients: int) -> "Scenario":
        balance = self.design.balance
        if balance.sizes and patients != self.patients:
            balance = replace(balance, ratio=balance.sizes, sizes=None)
        return replace(self, patients=patients, design=replace(self.design, balance=balance))

    def with_design(self, **changes: Any) -> "Scenario":
        return replace(self, design=replace(self.design, **changes))

    def with_covariates(self, names: Sequence[str]) -> "Scenario":
        """Extra terms, weights and limits are dropped together with their covariate."""
        design = self.design
        kept = tuple(map(self.table.resolve, names))
        terms = [term for term in design.terms if set(Extra.parse(term, self.table.names).columns) <= set(kept)]
        dropped = set(design.covariates or ()) - set(kept)
        weights, limits = (
            {name: value for name, value in given.items() if name not in dropped}
            for given in (design.weights, design.limits)
        )
        return self.with_design(covariates=kept, terms=terms, weights=weights, limits=limits)

    def with_arms(self, count: int) -> "Scenario":
        """Reuses the existing arm names. The arms are equal, because a ratio applies to only one number of arms."""
        names, balance = self.design.arms, self.design.balance
        spare = [name for name in arm_names(count) if fold(name) not in map(fold, names)]
        arms = (*names, *spare[len(spare) - (count - len(names)) :]) if count > len(names) else names[:count]
        return self.with_design(arms=arms, balance=replace(balance, ratio=None, sizes=None))


def _with_groups_for_copies(cohort: Table, grouped: Grouped) -> tuple[Table, str]:
    """A resampled copy represents a new patient, so it does not join the original's group (a household, say)."""
    codes = group_codes(cohort, grouped)
    rows = pd.Series(cohort.source_rows)
    copies = rows.groupby(rows).cumcount()
    groups = [f"group {code} copy {copy}" if code >= 0 else "" for code, copy in zip(codes, copies, strict=True)]
    column = f"{' and '.join(map(cohort.resolve, columns_of(grouped)))} (resampled)"
    return cohort.with_column(column, groups), column


@dataclass(frozen=True)
class Variant:
    """One point of a sweep. It is built lazily, so that an infeasible point is reported without ending the sweep."""

    label: str
    make: Callable[[], Scenario]
    number: int | None = None


def variants(base: Scenario, over: Factor, values: Sequence[Any] | None = None) -> list[Variant]:
    if over not in get_args(Factor):
        raise EvenArmsError(f"There is no sweep over '{over}'. Choose from {', '.join(get_args(Factor))}.")
    if values is None:
        values = default_values(base, over)
    values = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not 1 <= len(values) <= MAX_POINTS:
        raise EvenArmsError(f"A sweep takes from 1 to {MAX_POINTS} values, not {len(values):,}.")
    made = {(variant := _variant(base, over, value)).label: variant for value in values}
    return sorted(made.values(), key=lambda variant: variant.number or 0)


def _variant(base: Scenario, over: Factor, value: Any) -> Variant:
    if over in ("arms", "patients"):
        if not isinstance(value, Integral):
            raise EvenArmsError(f"The number of {over} must be a whole number, not “{value}”.")
        number = int(value)
        change = base.with_arms if over == "arms" else base.with_patients
        return Variant(f"{number:,} {over}", lambda: change(number), number)
    if over == "balance":
        balance = value if isinstance(value, Balance) else parse_balance(str(value))
        return Variant(balance.describe(), lambda: base.with_design(balance=balance))
    if over == "scaling":
        return Variant(str(value), lambda: base.with_design(scaling=value))
    names = column_names("values", value)
    return Variant(_covariates_label(names, base.design.covariates or ()), lambda: base.with_covariates(names))


def _covariates_label(names: tuple[str, ...], present: tuple[str, ...]) -> str:
    if len(names) > 1 and names == present[: len(names)]:
        return f"up to {names[-1]}"
    return ", ".join(names) or "no covariates"


def parse_balance(text: str) -> Balance:
    """equal, free, a ratio such as 2:1, and either of equal and a ratio with a tolerance such as ±5."""
    shares, _, tolerance = (part.strip() for part in fold(text).replace("+-", "±").replace("+/-", "±").partition("±"))
    if (shares in ("", "equal", "free") or ":" in shares) and (tolerance.isdecimal() or not tolerance):
        ratio = parse_ratio(shares) if ":" in shares else None
        return Balance(ratio, tolerance=int(tolerance[:9] or 0), free=shares == "free")
    raise EvenArmsError(
        f"“{text}” is not a valid setting for the arm sizes. Enter equal, free, a ratio such as 2:1, or equal +-5."
    )


def parse_counts(text: str, with_thousands: bool) -> list[int]:
    """Whole numbers separated by commas, semicolons or spaces. Cohort sizes may have a thousands separator."""
    text = text.strip()
    if with_thousands:
        # No cohort has fewer than 10 patients, and no number starts with 0, so these can be read in only one way.
        text = re.sub(r"(?<!\d)(\d(?=[,.\s]\d{3}(?!\d))|\d+(?=[,.\s]0\d\d(?!\d)))[,.\s]", r"\1", text)
        if (pair := re.fullmatch(r"([1-4]\d),(\d{3})", text)) is not None:
            first, second = pair.groups()
            raise EvenArmsError(f"“{text}” could be one cohort or two. Enter {first}{second}, or {first}, {second}.")
        if re.search(r"[;\s]", text):
            text = re.sub(r"(?<![^;\s])([1-4]\d),(\d{3})(?!,?\d)", r"\1\2", text)
    parts = [part for part in re.split(r"[,;\s]+", text) if part]
    if not all(re.fullmatch(r"[1-9]\d{0,8}", part) for part in parts):
        example = "200, 1,200" if with_thousands else "2, 3, 4"
        raise EvenArmsError(f"Enter positive whole numbers separated by commas, such as {example}.")
    return [int(part) for part in parts]


def default_values(base: Scenario, over: Factor) -> list[Any]:
    if over == "arms":
        return list(range(2, 7))
    if over == "patients":
        sizes = (round(base.patients * share) for share in (0.25, 0.5, 0.75, 1, 1.5, 2))
        return sorted({min(max(size, 1), MAX_PATIENTS) for size in sizes})
    if over == "balance":
        rest = ":1" * (len(base.design.arms) - 1)
        return ["equal", "equal +-5", "free", f"1.5{rest}", f"2{rest}", f"3{rest}"]
    if over == "scaling":
        return ["whitened", "standardized", "unit-ball", "raw"]
    names = base.design.covariates or ()
    return [names[:size] for size in range(1, len(names) + 1)][-MAX_POINTS:]
