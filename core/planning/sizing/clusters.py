"""The sizes of a planned trial's clusters, and what their variation costs."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaincinv

from ...arrays import Floats

QUANTILES = 200
EXACT_UP_TO = 60  # patients in a cluster


def sizes_with_variation(mean: int, cv: float) -> tuple[float, ...]:
    """Equally likely sizes with this mean and coefficient of variation: one patient plus a gamma variable."""
    if not cv or mean == 1:
        return ()
    shape = ((mean - 1) / (cv * mean)) ** 2
    extra = gammaincinv(shape, (np.arange(QUANTILES) + 0.5) / QUANTILES)
    return tuple((1 + extra * (mean - 1) / extra.mean()).tolist())


def variance_of_mean(sizes: Sequence[float], dropout: float, between: float, within: float) -> float:
    """The variance of an arm's mean of cluster means, times its clusters. Patients drop out independently.

    Each cluster has equal weight, so the harmonic mean of the sizes counts, and small clusters are costly.
    """
    recruited = np.asarray(sizes, dtype=float)
    remains = 1 - dropout**recruited
    return float((between + within * _mean_inverse(recruited, dropout).sum() / remains.sum()) / remains.mean())


def _mean_inverse(sizes: Floats, dropout: float) -> Floats:
    """The expectation of 1/X over X > 0, for the X patients who remain."""
    if not dropout:
        return 1 / sizes
    whole = np.minimum(np.round(sizes), EXACT_UP_TO)[:, None]
    left = np.arange(1, EXACT_UP_TO + 1)
    terms = (dropout ** np.maximum(whole - left, 0) - dropout**whole) / left
    return np.where(left <= whole, terms, 0).sum(axis=1) * whole[:, 0] / sizes
