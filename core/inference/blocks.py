"""The comparison of arms within blocks, such as pairs, litters or small centres.

It is least squares with an indicator for every block, computed by removing each block's mean. The model is linear for
every type of outcome: with an indicator for each small block, a logistic model would be biased. For two arms without
covariates, it gives the paired t-test on pairs, and the Mantel-Haenszel difference of risks or rates.
"""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..covariates.terms import COLLINEAR, independent_columns
from .adjustment import AdjustedEstimates, Model, UnfittableError, effective_events, supports_blocks
from .degrees_of_freedom import DegreesOfFreedom, HatMatrix
from .regression import FULL_LEVERAGE, Family
from .standardise import kurtosis, standardised_means, with_agresti_caffo_variance


def group_means(values: Floats, group_of: Ints, weights: Floats | None = None) -> Floats:
    """Groups × columns. Groups are numbered from 0 without a gap."""
    weights = np.ones(len(values)) if weights is None else weights
    sums = np.zeros((int(group_of.max()) + 1, values.shape[1]))
    np.add.at(sums, group_of, values * weights[:, None])
    return sums / np.bincount(group_of, weights)[:, None]


def not_estimable(arms: int) -> AdjustedEstimates:
    return AdjustedEstimates(np.full(arms, np.nan), np.zeros((arms, arms)), lambda _: math.inf)


def within_block_means(
    rows: Floats,
    arm_of: Ints,
    outcome: Floats,
    block_of: Ints,
    family: Family = "linear",
    exposure: Floats | None = None,
    model: Model | None = None,
    is_required: bool = False,
) -> AdjustedEstimates:
    """If the sample is too small for the blocks, they are ignored, unless they are required or the model is fixed."""
    if model == "per-arm":
        raise UnfittableError("the blocks are too small or too many for each arm to have its own coefficient in each")
    arms = int(arm_of.max()) + 1
    weights = np.ones(len(rows)) if exposure is None else exposure
    rates = outcome / weights
    weights = weights / weights.mean()
    root = np.sqrt(weights)
    in_arm = np.eye(arms)[arm_of]
    columns = np.column_stack((in_arm[:, 1:], rows[:, 1:], rates))
    within = (columns - group_means(columns, block_of, weights)[block_of]) * root[:, None]
    kept = independent_columns(within[:, :-1]).astype(int)
    df = len(rows) - (int(block_of.max()) + 1) - (arms - 1)
    terms = len(kept) - (arms - 1)
    exists = np.isin(np.arange(arms - 1), kept).all() and df > terms
    if model == "ancova" and not exists:
        raise UnfittableError("there are too few outcomes within the blocks to compare the arms")
    if is_required and not exists:
        return not_estimable(arms)
    if not (exists and (is_required or model or supports_blocks(df, terms, effective_events(outcome, family), arms))):
        return replace(standardised_means(rows[:, :1], arm_of, outcome, family, exposure), too_few=True)

    basis, triangular = np.linalg.qr(within[:, kept])
    residuals = within[:, -1] - basis @ (basis.T @ within[:, -1])
    shares = weights / np.bincount(block_of, weights)[block_of]
    leverage = np.minimum((basis**2).sum(axis=1) + shares, FULL_LEVERAGE)
    # An arm's mean is the overall mean, shifted as if every patient had had that arm.
    shifts = np.zeros((len(kept), arms))
    shifts[: arms - 1] = (np.eye(arms) - (weights @ in_arm / len(rows))[:, None])[1:]
    weight_on_mean = root[:, None] / len(rows) + basis @ np.linalg.solve(triangular.T, shifts)
    values = weight_on_mean.T @ (root * rates)
    scaled = residuals / np.sqrt(np.where(leverage < FULL_LEVERAGE, 1 - leverage, 1))
    between = weights * (rates - residuals / root - values[arm_of]) / len(rows)
    influence = weight_on_mean * scaled[:, None] + between[:, None]

    hat = HatMatrix(np.ones(len(rows), dtype=bool), basis, leverage, weights, block_of)
    tails = kurtosis(scaled) if family == "poisson" else 3
    freedom = DegreesOfFreedom([hat], arm_of, weight_on_mean / root[:, None], influence, tails)
    # A term that is constant within blocks is adjusted for by the blocks themselves.
    varying = np.flatnonzero(within[:, :-1].std(axis=0) > COLLINEAR)
    dropped = frozenset((np.setdiff1d(varying, kept) - arms + 2).tolist())
    means = AdjustedEstimates(values, influence.T @ influence, freedom, "shared", None, dropped, within_blocks=True)
    return with_agresti_caffo_variance(means, np.bincount(arm_of)) if family == "logistic" else means
