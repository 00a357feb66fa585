"""One linear, logistic or Poisson regression, with what robust standard errors need."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..arrays import Floats

Family = Literal["linear", "logistic", "poisson"]
FULL_LEVERAGE = 1 - 1e-8  # of a row that determines a coefficient by itself
SEPARATION_STEP = 0.1  # under separation, every Newton step changes some linear predictor by about 1


def expected(family: Family, linear: Floats) -> Floats:
    """The mean, risk or rate at a value of the linear predictor."""
    if family == "linear":
        return linear
    growth = np.exp(np.clip(linear, -300, 300))
    return growth / (1 + growth) if family == "logistic" else growth


def slope(family: Family, mean: Floats) -> Floats:
    """The derivative of `expected`, which under these links is also the model's variance."""
    return np.ones_like(mean) if family == "linear" else mean * (1 - mean) if family == "logistic" else mean


@dataclass(frozen=True, eq=False)
class Regression:
    family: Family
    rows: Floats  # patients × terms, of full rank
    outcome: Floats
    exposure: Floats  # time at risk; all ones without
    coefficients: Floats
    divergence: Floats | None = None  # under separation, the direction in which the coefficients diverge

    @classmethod
    def of(cls, family: Family, rows: Floats, outcome: Floats, exposure: Floats, overall: float) -> "Regression":
        """Under separation the likelihood has no finite maximum. The outcomes are then shrunk towards the `overall`
        risk or rate, with one pseudo-observation per term (Clogg, Rubin, Schenker, Schultz and Weidman 1991)."""
        divergence: Floats | None = np.zeros(rows.shape[1])  # without an event, statsmodels cannot start
        if family == "linear" or outcome.any():
            fit = cls(family, rows, outcome, exposure, _coefficients(family, rows, outcome, exposure))
            if family == "linear" or (divergence := fit._separation()) is None:
                return fit
        added = rows.shape[1] / len(rows)
        shrunk = _coefficients(family, rows, (outcome + added * overall * exposure) / (1 + added), exposure)
        return cls(family, rows, outcome, exposure, shrunk, divergence)

    def _separation(self) -> Floats | None:
        if self.family == "logistic" and np.abs(self.residuals).max() < 1e-4:
            return self.coefficients
        root = np.sqrt(np.maximum(self.weights, 1e-20))
        step = np.linalg.lstsq(self.rows * root[:, None], self.residuals / root)[0]
        return step.astype(float) if np.abs(self.rows @ step).max() >= SEPARATION_STEP else None

    @cached_property
    def _means(self) -> Floats:
        return expected(self.family, self.rows @ self.coefficients)

    @cached_property
    def residuals(self) -> Floats:
        return self.outcome - self.exposure * self._means

    @cached_property
    def weights(self) -> Floats:
        return self.exposure * slope(self.family, self._means)

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        basis, triangular = np.linalg.qr(self.rows * np.sqrt(np.maximum(self.weights, 1e-12))[:, None])
        return basis, np.linalg.inv(triangular)

    @property
    def basis(self) -> Floats:
        """Orthonormal columns: basis @ basis.T is the hat matrix."""
        return self._factors[0]

    @cached_property
    def inverse_information(self) -> Floats:
        return self._factors[1] @ self._factors[1].T

    @cached_property
    def leverage(self) -> Floats:
        return np.minimum((self.basis**2).sum(axis=1), FULL_LEVERAGE)


def _coefficients(family: Family, rows: Floats, outcome: Floats, exposure: Floats) -> Floats:
    if family == "linear":
        from statsmodels.regression.linear_model import OLS

        return OLS(outcome, rows, hasconst=False).fit().params
    from statsmodels.genmod.families import Binomial, Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    with warnings.catch_warnings(action="ignore"):  # the caller detects and reports separation
        distribution = Binomial() if family == "logistic" else Poisson()
        model = GLM(outcome, rows, distribution, offset=np.log(exposure), hasconst=False)
        try:
            return model.fit(maxiter=30).params
        except ValueError:  # a full step overflowed, which a line search avoids
            return model.fit(np.zeros(rows.shape[1]), 500, "bfgs", gtol=1e-9, skip_hessian=True).params
