"""The power of the test that `analyze` runs.

It differs from the textbook's in small or unequal trials, since it estimates each arm's variance separately.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, gammaln, nctdtr, ndtr, ndtri, stdtrit

from ...arrays import Bools, Floats
from .clusters import variance_of_mean
from .endpoints import Endpoint, Hazards, Means, Proportions

# As in core.inference.
PATIENTS_PER_COEFFICIENT = 5
MIN_RESIDUAL_DF = 4
MANY_EVENTS = 100

MANY_DF = 200
GRID_POINTS = 64
GRID_SDS = 5.0


class Arm(NamedTuple):
    units: float  # the patients with an outcome, or the clusters
    patients: float
    effective: float  # independent, unadjusted patients that would give the same variance
    df: float
    se_inflation: float = 1.0  # the estimated standard error over the true one


@dataclass(frozen=True)
class Comparison:
    """One treatment arm against the control. `tail` is the one-sided level."""

    endpoint: Endpoint
    tail: float
    dropout: float
    explained: float
    covariates: int
    cluster_sizes: tuple[float, ...]  # empty if patients are randomised singly
    icc: float

    def power(self, control: float, treated: float) -> float:
        """Given each arm's clusters, or else its patients with an outcome."""
        arms = self._cluster_arms(control, treated) if self.cluster_sizes else self._patient_arms(control, treated)
        if isinstance(self.endpoint, Means):
            return self._of_means(self.endpoint, *arms)
        if isinstance(self.endpoint, Proportions):
            return self._of_proportions(self.endpoint, *arms)
        return self._of_hazards(self.endpoint, *arms)

    def _patient_arms(self, control: float, treated: float) -> list[Arm]:
        total = control + treated
        terms = self.covariates if self.explained else 0
        terms = terms if total - 2 - terms >= max(terms, MIN_RESIDUAL_DF) else 0
        in_each_arm = min(control, treated) >= PATIENTS_PER_COEFFICIENT * (terms + 1)
        arms = []
        for size, is_treated in ((control, False), (treated, True)):
            effective = size / (1 + self.dropout / size)  # the number who drop out varies
            df = size - 1 - terms * (1 if in_each_arm else (size - 1) / (total - 2))
            inflation = 1.0
            if terms:
                # The slopes are estimated, and the arms' covariate means differ by chance.
                cost = terms * (1 - size / total) / (size - terms - 2) if in_each_arm else terms / (total - terms - 3)
                effective /= (1 - self.explained) * (1 + cost)
                inflation += in_each_arm * terms / total
                if isinstance(self.endpoint, Proportions):  # HC3, whose leverages grow as events become rare
                    risk = self.endpoint.treated if is_treated else self.endpoint.control
                    inflation += (terms + 1) / (4 * risk * (1 - risk) * size)
            arms.append(Arm(size, size, effective, df, math.sqrt(inflation)))
        return arms

    def _cluster_arms(self, control: float, treated: float) -> list[Arm]:
        sizes = np.array(self.cluster_sizes)
        left = float(sizes.mean()) * (1 - self.dropout)
        if isinstance(self.endpoint, Hazards):  # patients have equal weight
            weighted = float((sizes**2).mean() / sizes.mean())
            variance = (1 + (weighted - 1) * (1 - self.dropout) * self.icc) / left
            # The jackknife is conservative, the more so if a few clusters hold most of the patients.
            share = float(sizes.mean()) / weighted
            return [
                Arm(each, each * left, each / variance, each - 1, math.sqrt(1 + 1 / (each * share)))
                for each in (control, treated)
            ]
        within = (1 - self.icc) * (1 - self.explained)
        variance = variance_of_mean(self.cluster_sizes, self.dropout, self.icc, within)
        return [Arm(each, each * left, each / variance, each - 1) for each in (control, treated)]

    def _of_means(self, endpoint: Means, control: Arm, treated: Arm) -> float:
        distance, _, variance = endpoint.signal(control.effective, treated.effective)
        df = float(_satterthwaite(1 / control.effective, 1 / treated.effective, control, treated))
        inflation = max(control.se_inflation, treated.se_inflation)
        shift = distance / math.sqrt(variance)
        if control.units == treated.units or df > MANY_DF:
            return t_power(df, shift, -stdtrit(df, self.tail) * inflation)
        # Welch's degrees of freedom depend on the estimated variances, so integrate over both.
        nodes, weights = np.polynomial.hermite_e.hermegauss(15)
        variance_0, variance_1 = (chdtri(arm.df, ndtr(nodes)) / arm.df / arm.effective for arm in (control, treated))
        variance_0 = variance_0[:, None]
        welch = np.minimum(df, _satterthwaite(variance_0, variance_1, control, treated))
        needed = _t_critical(welch, self.tail) * inflation * np.sqrt((variance_0 + variance_1) / variance)
        return float(weights @ ndtr(shift - needed) @ weights / weights.sum() ** 2)

    def _of_proportions(self, endpoint: Proportions, control: Arm, treated: Arm) -> float:
        """Applies the test to every likely pair of observed proportions, and adds up their probabilities."""
        is_plain = not (self.cluster_sizes or self.explained)
        is_lattice = is_plain and self.dropout * min(control.units, treated.units) < 1
        risk_0, chance_0, step_0 = _risks(
            endpoint.control, control.units if is_lattice else control.effective, is_lattice
        )
        risk_1, chance_1, step_1 = _risks(
            endpoint.treated, treated.units if is_lattice else treated.effective, is_lattice
        )
        risk_0 = risk_0[:, None]
        variances = [self._variance_of_risk(risk, arm) for risk, arm in ((risk_0, control), (risk_1, treated))]
        # Agresti and Caffo's added event and non-event.
        added = sum(
            (risk**2 + (1 - risk) ** 2) / arm.patients**2 for risk, arm in ((risk_0, control), (risk_1, treated))
        )
        df = _satterthwaite(1 / control.effective, 1 / treated.effective, control, treated)
        if control.units != treated.units or self.dropout:
            df = np.minimum(df, _satterthwaite(variances[0] + 1e-30, variances[1] + 1e-30, control, treated))
        needed = _t_critical(df, self.tail) * np.sqrt(variances[0] + variances[1] + added)

        lower = endpoint.lower_is_better if endpoint.margin else endpoint.treated < endpoint.control
        sign = -1 if lower else 1
        null = -sign * (endpoint.margin or 0)
        blur: Floats | float = (step_0**2 + step_1**2) / 12 + 1e-30
        if self.cluster_sizes:  # the variance is estimated from few clusters
            blur = blur + needed**2 / (2 * df)
            needed = needed * (1 - 1 / (4 * df))
        else:
            is_sparse = _is_sparse(risk_0, control.effective) | _is_sparse(risk_1, treated.effective)
            score_se = _score_se(risk_0, risk_1, control.units, treated.units, null)
            needed = np.where(is_sparse, -ndtri(self.tail) * score_se, needed)
        return float(chance_0 @ ndtr((sign * (risk_1 - risk_0 - null) - needed - 1e-12) / np.sqrt(blur)) @ chance_1)

    def _variance_of_risk(self, risk: Floats, arm: Arm) -> Floats:
        return risk * (1 - risk) * arm.se_inflation**2 / max(arm.effective - 1, 1)

    def _of_hazards(self, endpoint: Hazards, control: Arm, treated: Arm) -> float:
        """Wald's test, whose information depends on the hazard ratio. Schoenfeld's formula ignores that."""
        share = treated.patients / (control.patients + treated.patients)
        truth = math.log(endpoint.hazard_ratio)
        events = (control.patients + treated.patients) * endpoint.event_share
        effective_events = (control.effective + treated.effective) * endpoint.event_share
        if self.cluster_sizes:
            df = float(_satterthwaite(1 / control.units, 1 / treated.units, control, treated))
            critical = -stdtrit(control.df + treated.df, self.tail) * max(control.se_inflation, treated.se_inflation)
        else:
            df = math.inf
            critical = -ndtri(self.tail) if events >= MANY_EVENTS else -stdtrit(max(events - 1, 1), self.tail)
        null = math.log(endpoint.margin or 1)
        sign = -1 if (endpoint.lower_is_better if endpoint.margin else truth < 0) else 1

        # The estimate is significant beyond the first point at which the Wald statistic reaches its critical value.
        distances = np.geomspace(1e-5, 6, 100)
        follow_up = _follow_up(share, endpoint.hazard_ratio, endpoint.event_share)
        roots = np.sqrt(effective_events * _information(null + sign * distances, share, follow_up))
        wald = np.maximum.accumulate(distances * roots)
        if wald[-1] < critical:
            return 0.0
        threshold = null + sign * float(np.interp(critical, wald, distances))
        # The distance from there to the truth, on the scale on which the estimate has a variance of 1.
        path = threshold + (truth - threshold) * (np.arange(12) + 0.5) / 12
        steps = np.sqrt(effective_events * _information(path, share, follow_up))
        surplus = sign * (truth - threshold) * float(steps.mean())
        return t_power(df, surplus + critical, critical) if self.cluster_sizes else float(ndtr(surplus))


def t_power(df: float, shift: float, critical: float) -> float:
    type_two_error = nctdtr(df, shift, critical)
    # SciPy returns NaN in the extreme tails, where the power is effectively 0 or 1.
    return float(shift > critical) if math.isnan(type_two_error) else float(1 - type_two_error)


def _satterthwaite(variance_0: Floats | float, variance_1: Floats | float, control: Arm, treated: Arm) -> Floats:
    return np.maximum((variance_0 + variance_1) ** 2 / (variance_0**2 / control.df + variance_1**2 / treated.df), 1)


def _t_critical(df: Floats, tail: float) -> Floats:
    """Interpolated, since the quantile is slow and nearly linear in 1/df."""
    inverses = np.linspace(1 / np.max(df), 1 / np.min(df), 12)
    return np.interp(1 / df, inverses, -stdtrit(1 / inverses, tail))


def _risks(risk: float, size: float, is_lattice: bool) -> tuple[Floats, Floats, float]:
    """The likely observed proportions, their binomial probabilities, and their spacing if it is only a grid's."""
    reach = GRID_SDS * math.sqrt(size * risk * (1 - risk)) + 3
    low = max(size * risk - reach, -0.5)
    high = min(size * risk + reach, size + 0.5)
    if is_lattice and high - low <= 3 * GRID_POINTS:
        step = 0.0
        events = np.arange(math.ceil(low), math.floor(high) + 1, dtype=float)
    else:
        step = (high - low) / GRID_POINTS
        events = low + step * (np.arange(GRID_POINTS) + 0.5)
    logs = events * math.log(risk / (1 - risk)) - gammaln(events + 1) - gammaln(size - events + 1)
    chances = np.exp(logs - logs.max())
    return (events / size).clip(0, 1), chances / chances.sum(), step / size


def _is_sparse(risk: Floats, size: float) -> Bools:
    return np.asarray(np.minimum(risk, 1 - risk) * size < 0.5)


def _score_se(risk_0: Floats, risk_1: Floats, size_0: float, size_1: float, null: float) -> Floats:
    """Miettinen and Nurminen's (1985), from the most likely risks that differ by `null`: a cubic's root."""
    ratio = size_0 / size_1
    b = -(1 + ratio + risk_1 + ratio * risk_0 + null * (ratio + 2)) / (1 + ratio)
    c = (null**2 + null * (2 * risk_1 + ratio + 1) + risk_1 + ratio * risk_0) / (1 + ratio)
    d = -risk_1 * null * (1 + null) / (1 + ratio)
    v = b**3 / 27 - b * c / 6 + d / 2
    u = np.where(v < 0, -1, 1) * np.sqrt(np.maximum(b**2 / 9 - c / 3, 1e-30))
    fitted = 2 * u * np.cos((math.pi + np.arccos((v / u**3).clip(-1, 1))) / 3) - b / 3
    variance = fitted * (1 - fitted) / size_1 + (fitted - null) * (1 - fitted + null) / size_0
    return np.asarray(np.sqrt(np.maximum(variance, 0) * (size_0 + size_1) / (size_0 + size_1 - 1)))


def _follow_up(share: float, hazard_ratio: float, event_share: float) -> float:
    """The cumulative hazard, averaged over the arms on the log scale, at which that share of patients had the event."""

    def excess(log_time: float) -> float:
        hazards = math.exp(log_time) * np.array([hazard_ratio**-share, hazard_ratio ** (1 - share)])
        return float(-np.expm1(-hazards) @ (1 - share, share)) - min(event_share, 0.999)

    return math.exp(brentq(excess, -300, 300)) if 1e-30 < hazard_ratio < 1e30 else 1.0


def _information(log_ratios: Floats, share: float, follow_up: float) -> Floats:
    """Cox's information for each event, at each true log hazard ratio, with a common length of follow-up."""
    quantiles = (np.arange(24) + 0.5) / 24
    log_ratios = log_ratios.clip(-20, 20)[:, None]
    information = np.zeros(len(log_ratios))
    total = np.zeros(len(log_ratios))
    hazards = np.exp(-share * log_ratios), np.exp((1 - share) * log_ratios)
    for hazard, patients in zip(hazards, (1 - share, share), strict=True):
        with_event = -np.expm1(-hazard * follow_up)
        times = -np.log1p(-with_event * quantiles) / hazard
        log_odds = math.log(share / (1 - share)) + log_ratios - (hazards[1] - hazards[0]) * times
        information += patients * with_event[:, 0] * (0.25 / np.cosh(log_odds.clip(-60, 60) / 2) ** 2).mean(axis=1)
        total += patients * with_event[:, 0]
    return information / total
