"""The paper's model (2.4), fitted by (3.1), and the decision (2.6)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Bools, Floats, Ints

CONFIDENCE = 0.95


@cache
def t_critical(freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))


@cache
def lead_critical(arms: int, freedom: int) -> float:
    """Tukey-Kramer: covers every pair of arms at once, and so also the pair that came out on top."""
    if arms == 2:
        return t_critical(freedom)
    from scipy.stats import studentized_range

    return float(studentized_range.ppf(CONFIDENCE, arms, freedom) / np.sqrt(2))


@dataclass(frozen=True, eq=False)
class Decisions:
    """One row for each profile."""

    predicted: Floats  # profiles × arms
    se: Floats
    margin: Floats  # half the width of each prediction's interval
    best: Ints
    runner_up: Ints
    lead: Floats
    lead_margin: Floats
    clear: Bools  # the best arm is ahead of every other by more than noise


@dataclass(frozen=True, eq=False)
class Fit:
    """The information matrix is block diagonal (3.2), so each arm is fitted alone. They share one variance."""

    coefficients: Floats  # arms × terms
    roots: Floats  # arms × terms × terms; root @ root.T is the inverse of the arm's matrix
    residuals: Floats
    freedom: int

    @classmethod
    def of(cls, rows: Floats, arm_of: Ints, outcome: Floats, arms: int) -> "Fit":
        """Every arm's rows must have full rank."""
        coefficients, roots = [], []
        for arm in range(arms):
            orthonormal, triangular = np.linalg.qr(rows[arm_of == arm])
            roots.append(np.linalg.inv(triangular))
            coefficients.append(roots[-1] @ (orthonormal.T @ outcome[arm_of == arm]))
        residuals = outcome - (rows * np.array(coefficients)[arm_of]).sum(axis=1)
        return cls(np.array(coefficients), np.array(roots), residuals, len(rows) - arms * rows.shape[1])

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.residuals @ self.residuals / self.freedom))

    def estimate(self, rows: Floats) -> tuple[Floats, Floats]:
        """zᵀβ and its standard error, as profiles × arms."""
        spread = np.column_stack([np.linalg.norm(rows @ root, axis=1) for root in self.roots])
        return rows @ self.coefficients.T, self.sigma * spread

    def decide(self, rows: Floats, lower_is_better: bool) -> Decisions:
        predicted, se = self.estimate(rows)
        merit, each = -predicted if lower_is_better else predicted, np.arange(len(rows))
        best, runner_up = np.argsort(-merit, axis=1, kind="stable")[:, :2].T
        leads = merit[each, best, None] - merit
        margins = lead_critical(len(self.roots), self.freedom) * np.hypot(se[each, best, None], se)
        clear = (leads > margins).sum(axis=1) == len(self.roots) - 1
        margin = t_critical(self.freedom) * se
        return Decisions(
            predicted, se, margin, best, runner_up, leads[each, runner_up], margins[each, runner_up], clear
        )


def interaction_p(fit: Fit, rows: Floats, arm_of: Ints, outcome: Floats) -> float:
    """F test of (2.4) against arms that differ by the same amount for everyone."""
    from scipy.special import fdtrc

    arms = len(fit.roots)
    parallel = np.linalg.qr(np.column_stack((arm_of[:, None] == np.arange(arms), rows[:, 1:])))[0]
    residuals = outcome - parallel @ (parallel.T @ outcome)
    extra = (arms - 1) * (rows.shape[1] - 1)
    gain = max(residuals @ residuals - fit.residuals @ fit.residuals, 0.0)
    return float(fdtrc(extra, fit.freedom, gain / extra / fit.sigma**2))
