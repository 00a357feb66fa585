"""The choice of covariate adjustment: which terms are candidates, and which model a trial is large enough for.

Every analysis, real or simulated, takes these decisions from here. None of them compares the outcomes of the arms.
A model matrix (`rows`) is a column of ones followed by linearly independent, standardised terms.
Covariates and strata list the patients with an outcome first, and may go on to list those without one.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..aliases import with_aliases
from ..arrays import Bools, Floats, Ints
from ..covariates.terms import MOST_TERMS, independent_columns, standardize
from ..problem.units import number_rows
from .estimates import Estimates
from .regression import Family

Adjustment = Literal["each arm", "shared", "none"]  # a model in each arm, common slopes (ANCOVA), or no covariates
Model = Literal["ancova", "per-arm", "unadjusted"]  # fixed in advance, whatever the size of the trial
NamedColumns = Sequence[tuple[str, Floats]]

UNITS_PER_TERM = 5
EVENTS_PER_TERM = 10
COX_EVENTS_PER_TERM = 5
MIN_RESIDUAL_DF = 4
MIN_BLOCKED_DF = 2  # for blocks without covariates, as in a paired t-test
MAX_LEVERAGE = 0.99
MIN_STRATUM_SIZE = 2
MAX_ISOLATED_SHARE = 1 / 3


@with_aliases
@dataclass(frozen=True, eq=False)
class AdjustedEstimates(Estimates):
    adjustment: Adjustment = "none"
    separating_column: int | None = None  # under separation, the column most responsible
    dropped: frozenset[int] = frozenset()  # the columns that could not be adjusted for
    too_few: bool = False  # whether some were dropped because the trial is too small
    within_blocks: bool = False  # whether a linear model within blocks was used, whatever the type of outcome


class UnfittableError(Exception):
    """A model that was fixed in advance cannot be fitted. `{arm}` and `{term}` in the reason stand for names."""

    def __init__(self, reason: str, arm: int = 0, column: int = 0) -> None:
        super().__init__(reason)
        self.reason = reason
        self.arm = arm
        self.column = column


@dataclass(frozen=True, eq=False)
class AdjustmentSet:
    rows: Floats
    sources: tuple[str, ...]  # the variable behind each column, with "" for the intercept
    names: tuple[str, ...]  # every variable that the set adjusts for
    unobserved: Floats | None = None  # the rows of the patients without an outcome
    block_of: Ints | None = None  # a factor that is absorbed instead of being given columns
    is_required: bool = False  # it holds only what the design requires, so it is fitted however small the trial

    @classmethod
    def of(cls, columns: NamedColumns, patients: int, names: Sequence[str]) -> "AdjustmentSet":
        varying = [(name, values) for name, values in columns if np.ptp(values[:patients])]
        everyone = len(columns[0][1]) if columns else patients
        rows = standardize(np.column_stack([np.ones(everyone), *(values for _, values in varying)]))
        kept = independent_columns(rows[:patients])
        sources = ["", *(name for name, _ in varying)]
        unobserved = rows[patients:, kept] if everyone > patients else None
        return cls(rows[:patients, kept], tuple(sources[at] for at in kept), tuple(dict.fromkeys(names)), unobserved)


@dataclass(frozen=True, eq=False)
class _Factors:
    """Turns stratification factors into adjustment sets."""

    patients: int
    codes: Mapping[str, Ints]
    required: Collection[str]
    cluster_of: Ints | None

    def _levels(self, name: str) -> int:
        return len(np.unique(self.codes[name][: self.patients]))

    def _is_constant_within(self, name: str, groups: Ints) -> bool:
        pairs = number_rows(np.column_stack((groups, self.codes[name][: self.patients])))
        return bool(pairs.max() + 1 == len(np.unique(groups)))

    def _absorbable(self) -> list[str]:
        """The finest first. In a cluster trial, only a factor of whole clusters can be absorbed."""
        names = [
            name for name in self.codes if self.cluster_of is None or self._is_constant_within(name, self.cluster_of)
        ]
        return sorted(names, key=self._levels, reverse=True)

    @property
    def has_small_blocks(self) -> bool:
        """Such as pairs or litters. An indicator for each would bias a logistic model, and may not fit in memory."""
        units = self.patients if self.cluster_of is None else int(self.cluster_of.max()) + 1
        levels = max(map(self._levels, self._absorbable()), default=1)
        return levels > 1 and (levels >= MOST_TERMS or units < UNITS_PER_TERM * levels)

    def as_columns(self, covariates: NamedColumns, crossed: bool = False) -> AdjustmentSet:
        margins = {name: indicators(codes, MIN_STRATUM_SIZE, self.patients) for name, codes in self.codes.items()}
        # Of collinear columns the first is kept, so the required ones come first.
        first = [(name, each) for name in margins if name in self.required for each in margins[name]]
        last = [(name, each) for name in margins if name not in self.required for each in margins[name]]
        if crossed:
            joint = number_rows(np.column_stack(list(self.codes.values())))
            last += [(" and ".join(margins), each) for each in indicators(joint, MIN_STRATUM_SIZE, self.patients)]
        names = [*(name for name, _ in covariates), *(name for name in margins if margins[name])]
        return AdjustmentSet.of([*first, *covariates, *last], self.patients, names)

    def absorbed(self, covariates: NamedColumns) -> AdjustmentSet:
        """The finest factor is absorbed, and with it those that it is nested in."""
        finest = self._absorbable()[:1]
        too_many = [name for name in self._absorbable() if name in self.required and self._levels(name) >= MOST_TERMS]
        block_of = joint_strata(self.patients, {name: self.codes[name][: self.patients] for name in finest + too_many})
        others = {name: codes for name, codes in self.codes.items() if not self._is_constant_within(name, block_of)}
        found = replace(self, codes=others).as_columns(covariates)
        names = [name for name in self.codes if name in found.names or name not in others]
        return replace(
            found, names=tuple(dict.fromkeys([*(name for name, _ in covariates), *names])), block_of=block_of
        )


def adjustment_sets(
    patients: int,
    covariates: NamedColumns,
    strata: Mapping[str, Ints],
    required: Collection[str] = (),
    cluster_of: Ints | None = None,
    crossed: bool = True,
) -> Iterator[AdjustmentSet]:
    """The candidates in order of preference: covariates with strata, then each alone. All keep `required` strata."""
    strata = {name: codes for name, codes in strata.items() if np.ptp(codes[:patients])}
    factors = _Factors(patients, strata, required, cluster_of)
    needed = replace(factors, codes={name: codes for name, codes in strata.items() if name in required})
    for columns in [covariates, ()][: 1 + bool(covariates)] if strata else ():
        if not factors.has_small_blocks:
            if crossed and len(strata) > 1 and columns is covariates:
                yield factors.as_columns(columns, crossed=True)
            yield factors.as_columns(columns)
        yield factors.absorbed(columns)
    if not needed.has_small_blocks:
        yield needed.as_columns(covariates)
    if needed.codes:
        yield needed.absorbed(covariates)
        yield replace(needed.absorbed(()), is_required=True)


def joint_strata(patients: int, strata: Mapping[str, Ints]) -> Ints:
    """One code for each combination of the stratification factors."""
    return number_rows(np.column_stack([np.zeros(patients, dtype=np.int64), *strata.values()]))


def cox_strata(patients: int, strata: Mapping[str, Ints], required: Collection[str]) -> dict[str, Ints]:
    """The factors that get their own baseline hazards. A patient alone in a stratum adds nothing to Cox's model, so
    a factor that is not required is omitted if crossing it with the others would isolate too many."""
    chosen = {name: codes for name, codes in strata.items() if name in required}
    for name in sorted(strata, key=lambda name: -len(np.unique(strata[name]))):
        sizes = np.bincount(joint_strata(patients, chosen | {name: strata[name]}))
        if (sizes == 1).sum() <= MAX_ISOLATED_SHARE * patients:
            chosen[name] = strata[name]
    return {name: codes for name, codes in strata.items() if name in chosen and np.ptp(codes)}


def indicators(codes: Ints, min_size: int, observed: int | None = None) -> list[Floats]:
    """Dummy variables. Levels that are rare among the first `observed` patients are merged with the most common, and
    a factor with too many levels gives none."""
    levels, sizes = np.unique(codes[:observed], return_counts=True)
    wanted = levels[(sizes >= min_size) & (levels != levels[sizes.argmax()])]
    return [(codes == level).astype(float) for level in wanted] if len(wanted) < MOST_TERMS else []


def effective_events(outcome: Floats, family: Family) -> float:
    """The count that limits a model's size: events, or non-events if those are fewer. A linear model has no limit."""
    if family == "linear":
        return np.inf
    return float(min(outcome.sum(), len(outcome) - outcome.sum()) if family == "logistic" else outcome.sum())


def supports_arm_models(rows: Floats, arm_of: Ints, events: float, family: Family) -> bool:
    """Whether the primary analysis can fit a separate model in each arm."""
    sizes = np.bincount(arm_of)
    max_terms = min(sizes.min() / UNITS_PER_TERM, events * sizes.min() / len(rows) / EVENTS_PER_TERM)
    if family == "poisson" or max_terms < rows.shape[1]:
        return False
    return all(_survives_any_deletion(rows[arm_of == arm]) for arm in range(len(sizes)))


def check_arm_models(rows: Floats, arm_of: Ints) -> None:
    """Raises unless a model in each arm, and its robust variance, exist."""
    sizes = np.bincount(arm_of)
    if sizes.min() <= rows.shape[1]:
        reason = f"arm {{arm}} has {sizes.min():,} outcomes for {rows.shape[1]} coefficients"
        raise UnfittableError(reason, int(sizes.argmin()))
    if found := inestimable_term(rows, arm_of, len(sizes)):
        raise UnfittableError("the effect of {term} cannot be estimated in arm {arm}", *found)
    for arm in range(len(sizes)):
        if not _survives_any_deletion(rows[arm_of == arm]):
            raise UnfittableError("a coefficient in arm {arm} depends on a single outcome, so it has no variance", arm)


def _survives_any_deletion(rows: Floats) -> bool:
    """Whether every term can be estimated with any one row left out."""
    basis, singular_values, _ = np.linalg.svd(rows, full_matrices=False)
    full_rank = singular_values[-1] > 1e-6 * singular_values[0]
    return bool(full_rank and (basis**2).sum(axis=1).max() < MAX_LEVERAGE)


def common_slope_columns(rows: Floats, arm_of: Ints, events: float, fixed: bool = False) -> Ints | None:
    """The columns for ANCOVA, or None if the trial is too small for it. A `fixed` model needs only to exist."""
    arms = int(arm_of.max()) + 1
    # In a very small trial a term can be collinear with the arms, and would absorb the treatment effect.
    kept = independent_columns(np.column_stack((np.eye(arms)[arm_of], rows[:, 1:])))[arms:] - arms + 1
    if not fixed:
        return kept if _leaves_enough_df(len(rows) - arms, len(kept)) and events >= 2 * len(kept) + arms else None
    if len(rows) <= (coefficients := arms + rows.shape[1] - 1):
        raise UnfittableError(f"there are {len(rows):,} outcomes for {coefficients} coefficients")
    if len(lost := np.setdiff1d(np.arange(1, rows.shape[1]), kept)):
        raise UnfittableError("{term} is confounded with the arms", column=int(lost[0]))
    return kept


def supports_blocks(df: int, terms: int, events: float, arms: int) -> bool:
    """Whether a model within blocks can take that many terms. `df` is what the blocks and arms leave."""
    return _leaves_enough_df(df, terms) and events >= 2 * terms + arms if terms else df >= MIN_BLOCKED_DF


def cox_columns(cluster_level: Bools, events: float, cluster_df: float) -> Ints:
    """The columns for Cox's model. `cluster_df` is the number of clusters less that of arms, or infinite."""
    columns = np.arange(1, len(cluster_level))
    if events < COX_EVENTS_PER_TERM * len(columns):
        return columns[:0]
    enough = _leaves_enough_df(cluster_df, int(cluster_level[columns].sum()))
    return columns if enough else columns[~cluster_level[columns]]


def _leaves_enough_df(df: float, terms: int) -> bool:
    return df - terms >= max(MIN_RESIDUAL_DF, terms)


def within_cluster_columns(cluster_level: Bools, patients: int, clusters: int) -> Bools:
    """The columns that a cluster-level analysis adjusts for by their within-cluster slopes."""
    enough = patients - clusters >= UNITS_PER_TERM * int((~cluster_level).sum())
    return ~cluster_level & enough


def randomisation_rows(rows: Floats, unit_level: Bools, units: int) -> Floats:
    """The model matrix of the randomisation test. Nearly as many terms as units would absorb the treatment effect."""
    return np.column_stack((rows[:, 0], rows[:, ~unit_level])) if unit_level.sum() > units / 2 else rows


def inestimable_term(rows: Floats, arm_of: Ints, arms: int) -> tuple[int, int] | None:
    """The first arm, and its first column, for which a model in each arm is rank deficient."""
    for arm in range(arms):
        if len(lost := np.setdiff1d(np.arange(rows.shape[1]), independent_columns(rows[arm_of == arm]))):
            return arm, int(lost[0])
    return None


def supports_treatment_rule(rows: Floats, arm_of: Ints, arms: int) -> bool:
    """Whether a model in each arm, and so the interaction test, can be fitted with a residual degree of freedom."""
    terms = rows.shape[1]
    enough = np.bincount(arm_of, minlength=arms).min() >= terms and len(rows) > arms * terms
    return bool(enough) and inestimable_term(rows, arm_of, arms) is None
