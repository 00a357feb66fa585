"""Degrees of freedom for a sandwich variance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from .regression import FULL_LEVERAGE

MIN_HEAVY_TAILED_DF = 8  # one extreme count can make the kurtosis huge; fewer would only cost power


class HatMatrix(NamedTuple):
    """Of one regression. It is basis @ basis.T, plus the projection on any absorbed blocks."""

    own: Bools  # the patients in this regression
    basis: Floats
    leverage: Floats
    weights: Floats
    block_of: Ints | None = None

    def moments(self, loads: Floats) -> Floats:
        """The mean and half the variance of Σ load × residual², for errors of variance 1."""
        loads = np.where(self.leverage < FULL_LEVERAGE, loads, 0)  # a row that is fitted exactly has no residual
        crossed = (((self.basis.T * loads) @ self.basis) ** 2).sum()
        if self.block_of is not None:
            shares = self.weights / np.bincount(self.block_of, self.weights)[self.block_of]
            crossed += (np.bincount(self.block_of, loads * shares) ** 2).sum()
            for column in self.basis.T:
                crossed += 2 * (np.bincount(self.block_of, loads * np.sqrt(shares) * column) ** 2).sum()
        return np.array([loads @ (1 - self.leverage), loads**2 @ (1 - 2 * self.leverage) + crossed])


@dataclass(frozen=True, eq=False)
class DegreesOfFreedom:
    """Bell and McCaffrey's (2002), which allow for leverage, or Welch's if those are fewer.

    Equal arms need no allowance for unequal variances, so their unadjusted comparison is Student's t-test.
    """

    hats: Sequence[HatMatrix]
    arm_of: Ints
    weight_on_mean: Floats  # patients × arms: each outcome's weight in each arm's estimate
    influence: Floats
    kurtosis: float = 3  # of the errors; heavy tails make the variance estimate less stable than normal errors would

    def __call__(self, weights: Floats) -> float:
        contrast_weights = self.weight_on_mean @ weights
        variances = np.bincount(self.arm_of, (self.influence @ weights) ** 2)
        is_unequal = bool(np.ptp(np.bincount(self.arm_of)))
        whole = np.zeros(2)
        by_arm = np.zeros((len(weights), 2))
        for hat in self.hats:
            loads = contrast_weights[hat.own] ** 2 * hat.weights / (1 - hat.leverage)
            whole += hat.moments(loads)
            for arm in np.unique(self.arm_of[hat.own]) if is_unequal else ():
                by_arm[arm] = hat.moments(loads * (self.arm_of[hat.own] == arm))
        if not whole[1]:
            return 1.0
        counted = by_arm[:, 0] > 1e-12 * whole[0]
        spread = (variances[counted] ** 2 * by_arm[counted, 1] / by_arm[counted, 0] ** 2).sum()
        df = min(whole[0] ** 2 / whole[1], variances.sum() ** 2 / spread if spread else np.inf)
        return float(max(1, df * 2 / (max(self.kurtosis, 3) - 1), min(df, MIN_HEAVY_TAILED_DF)))
