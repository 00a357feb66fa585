"""The choice of covariate adjustment: which terms are candidates, and which model a trial is large enough for.

Every analysis, real or simulated, takes these decisions from here. None of them compares the outcomes of the arms.
A model matrix (`rows`) is a column of ones followed by linearly independent, standardised terms.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..aliases import with_aliases
from ..arrays import Bools, Floats, Ints
from ..covariates.terms import MOST_TERMS, independent_columns, standardize
from ..problem.units import number_rows
from .estimates import Estimates
from .regression import Family

Adjustment = Literal["each arm", "shared", "none"]  # a model in each arm, common slopes (ANCOVA), or no covariates
NamedColumns = Sequence[tuple[str, Floats]]

UNITS_PER_TERM = 5
EVENTS_PER_TERM = 10
COX_EVENTS_PER_TERM = 5
MIN_RESIDUAL_DF = 4
MAX_LEVERAGE = 0.99
MIN_STRATUM_SIZE = 2


@with_aliases
@dataclass(frozen=True, eq=False)
class AdjustedEstimates(Estimates):
    adjustment: Adjustment = "none"
    separating_column: int | None = None  # under separation, the column most responsible
    dropped: frozenset[int] = frozenset()  # the columns that could not be adjusted for
    too_few: bool = False  # whether some were dropped because the trial is too small


@dataclass(frozen=True, eq=False)
class AdjustmentSet:
    rows: Floats
    sources: tuple[str, ...]  # the variable behind each column, with "" for the intercept
    names: tuple[str, ...]  # every variable that the columns adjust for

    @classmethod
    def of(cls, columns: NamedColumns, patients: int, names: Sequence[str]) -> "AdjustmentSet":
        varying = [(name, values) for name, values in columns if np.ptp(values)]
        rows = standardize(np.column_stack([np.ones(patients), *(values for _, values in varying)]))
        kept = independent_columns(rows)
        sources = ["", *(name for name, _ in varying)]
        return cls(rows[:, kept], tuple(sources[at] for at in kept), tuple(dict.fromkeys(names)))


def adjustment_sets(patients: int, covariates: NamedColumns, strata: Mapping[str, Ints]) -> Iterator[AdjustmentSet]:
    """The candidates in order of preference: covariates with crossed strata, with marginal strata, then each alone."""
    named = [name for name, _ in covariates]
    margins = [(name, values) for name, codes in strata.items() for values in indicators(codes, MIN_STRATUM_SIZE)]
    crossed = indicators(joint_strata(patients, strata), MIN_STRATUM_SIZE) if len(strata) > 1 else []
    if crossed:
        joint = [(" and ".join(strata), values) for values in crossed]
        yield AdjustmentSet.of([*covariates, *margins, *joint], patients, [*named, *strata])
    if margins:
        yield AdjustmentSet.of([*covariates, *margins], patients, [*named, *(name for name, _ in margins)])
    if margins and covariates:
        yield AdjustmentSet.of(margins, patients, [name for name, _ in margins])
    yield AdjustmentSet.of(covariates, patients, named)


def joint_strata(patients: int, strata: Mapping[str, Ints]) -> Ints:
    """One code for each combination of the stratification factors."""
    return number_rows(np.column_stack([np.zeros(patients, dtype=np.int64), *strata.values()]))


def indicators(codes: Ints, min_size: int) -> list[Floats]:
    """Dummy variables. Rare levels are merged with the most common; a factor with too many levels gives none."""
    levels, sizes = np.unique(codes, return_counts=True)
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


def _survives_any_deletion(rows: Floats) -> bool:
    """Whether every term can be estimated with any one row left out."""
    basis, singular_values, _ = np.linalg.svd(rows, full_matrices=False)
    full_rank = singular_values[-1] > 1e-6 * singular_values[0]
    return bool(full_rank and (basis**2).sum(axis=1).max() < MAX_LEVERAGE)


def common_slope_columns(rows: Floats, arm_of: Ints, events: float) -> Ints | None:
    """The columns for ANCOVA, or None if the trial is too small for it."""
    arms = int(arm_of.max()) + 1
    # In a very small trial a term can be collinear with the arms, and would absorb the treatment effect.
    kept = independent_columns(np.column_stack((np.eye(arms)[arm_of], rows[:, 1:])))[arms:] - arms + 1
    return kept if _leaves_enough_df(len(rows) - arms, len(kept)) and events >= 2 * len(kept) + arms else None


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
