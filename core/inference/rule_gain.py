"""What a treatment rule gains over the best single arm, estimated out of sample by repeated cross-fitting.

Both the rule and the single arm are chosen without a fold, and scored on it by augmented inverse probability weighting
(Zhang, Tsiatis, Laber and Davidian 2012). That relies on the randomisation, not on the model being right.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from .estimates import LEVEL
from .rule_model import RuleModel, best_allowed

FOLDS = 10
REPEATS = 2
MAX_PATIENTS_TO_REPEAT = 2000  # beyond this, the choice of folds hardly matters
SMALL_BLOCK = 10  # smaller blocks are held out whole, because their patients' arms depend on each other
SEED = 0


class Gain(NamedTuple):
    """In the outcome's units, and positive if the rule does better."""

    estimate: float
    low: float
    high: float


def cross_fitted_gain(model: RuleModel, lower_is_better: bool, level: float = LEVEL) -> Gain:
    return _CrossFit(model, -1.0 if lower_is_better else 1.0).gain(level)


@dataclass(frozen=True, eq=False)
class _CrossFit:
    model: RuleModel
    sign: float

    @cached_property
    def unit_of(self) -> Ints:
        """The units that are held out together, and treated as independent."""
        model = self.model
        if model.cluster_of is not None:
            return model.cluster_of
        if model.block_of is not None and np.bincount(model.block_of).mean() < SMALL_BLOCK:
            return model.block_of
        return np.arange(len(model.rows))

    @cached_property
    def weights(self) -> Floats:
        """They sum to 1. As in the primary analysis, clusters count equally and rates are per time at risk."""
        model = self.model
        weights = model.times
        if model.cluster_of is not None:
            weights = weights / np.bincount(model.cluster_of, weights)[model.cluster_of]
        return weights / weights.sum()

    @cached_property
    def chances(self) -> Floats:
        """Patients × arms: each arm's share of the patients who had the same chances."""
        model = self.model
        groups = np.zeros_like(model.arm_of) if model.group_of is None else model.group_of
        group_of = np.unique(groups, return_inverse=True)[1]
        shares = np.zeros((group_of.max() + 1, model.arms))
        np.add.at(shares, (group_of, model.arm_of), self.weights)
        return (shares / shares.sum(axis=1, keepdims=True))[group_of]

    def folds(self) -> Ints:
        """Repeats × patients. Each arm's units are dealt to the folds in a seeded order that depends on their data
        alone, so that neither the order of the rows nor any name changes the result."""
        model = self.model
        outcome = self.sign * (model.outcome - model.outcome.mean()) / (model.outcome.std() or 1)
        data = np.column_stack((model.rows[:, 1:], outcome, model.times / model.times.mean()))
        arm_of = _ranks(model.arm_of, data)[model.arm_of]
        labels = [_ranks(codes, data)[codes] for codes in model.factors]
        rank = _ranks(self.unit_of, np.column_stack((data[:, :-2], arm_of, *labels, data[:, -2:])))
        units = len(rank)
        arm_of_unit = np.round(np.bincount(self.unit_of, arm_of) / np.bincount(self.unit_of), 6)
        repeats = REPEATS if len(data) <= MAX_PATIENTS_TO_REPEAT and units > FOLDS else 1
        draws = np.random.PCG64(SEED).random_raw((repeats, units))
        places = [np.lexsort((each[rank], arm_of_unit)).argsort() for each in draws]
        return np.array(places)[:, self.unit_of] % FOLDS

    def _residuals(self, predicted: Floats) -> Floats:
        model = self.model
        residuals = model.outcome / model.times - predicted[np.arange(len(predicted)), model.arm_of]
        return residuals if model.block_of is None else _centred(residuals, model.block_of, self.weights)

    def _retained(self, switches: Floats) -> float:
        """Centring residuals within blocks also removes part of the contrast. This is the share that remains: all of
        it if a block's patients get the same arm from the rule, and 1 − 1 / size if they are unrelated."""
        block_of = self.model.block_of
        if block_of is None or not (total := ((switches - switches.mean(axis=0)) ** 2).sum()):
            return 1.0
        within = sum(_centred(column, block_of, np.ones(len(column))) ** 2 for column in switches.T)
        return max(1 - (within / np.maximum(np.bincount(block_of) - 1, 1)[block_of]).sum() / total, 0.5)

    def scores(self, parameters: Floats, fitted: Bools) -> tuple[Floats, Floats, Floats]:
        """For one fit, each patient's predicted gain, the weight of their residual, and the residual."""
        model = self.model
        predicted = model.predictions(parameters)
        utility = self.sign * predicted
        possible = self.chances > 0
        arms = np.eye(model.arms)
        single = best_allowed((self.weights * fitted) @ utility, possible)
        switches = arms[best_allowed(utility, possible)] - arms[single]
        own = np.arange(len(predicted)), model.arm_of
        contrast = switches[own] / self.chances[own] / self._retained(switches)
        return (switches * utility).sum(axis=1), contrast, self.sign * self._residuals(predicted)

    def variance(self, scores: Floats) -> float:
        """Of the weighted mean of the patients' scores."""
        totals = np.bincount(self.unit_of, self.weights * (scores - self.weights @ scores))
        return float(totals @ totals * len(totals) / max(len(totals) - 1, 1))

    def gain(self, level: float) -> Gain:
        """The interval is for the true gain of the rule that is fitted to all patients. Its variance has three parts.

        - The sampling variance of the scores.
        - The rule's own instability, which that leaves out (Imai and Li 2023), from how far the folds' rules differ
          from the whole trial's. The jackknife's factor of folds − 1 suits smooth estimators, and far overstates
          this for a choice of arm, which jumps. Its square root was chosen by simulation.
        - One more unit's contribution, because a rule that changes no one's arm here may still do so for a few others.
        """
        from scipy.special import stdtrit

        model = self.model
        folds = self.folds()
        count = int(folds.max()) + 1
        held_out = (folds[:, None] == np.arange(count)[:, None]).reshape(-1, len(model.rows))
        fits = zip(model.fit(~held_out).parameters, ~held_out, strict=True)
        predicted, contrasts, residuals = np.array([self.scores(*each) for each in fits]).swapaxes(0, 1)
        scores = ((predicted + contrasts * residuals) * held_out).sum(axis=0) / len(folds)
        residual = (residuals * held_out).sum(axis=0) / len(folds)
        whole = self.scores(model.whole.parameters[0], np.ones(len(scores), dtype=bool))[1]
        instability = np.sqrt(count - 1) * np.mean([self.variance((each - whole) * residual) for each in contrasts])
        own_chance = self.chances[np.arange(len(scores)), model.arm_of]
        units = np.bincount(self.unit_of, (self.weights * residual / own_chance) ** 2)
        se = np.sqrt(self.variance(scores) + instability + units.mean())
        margin = float(stdtrit(max(len(units) - model.arms, 1), 1 - level / 2) * se)
        estimate = float(self.weights @ scores)
        return Gain(estimate, estimate - margin, estimate + margin)


def _ranks(codes: Ints, data: Floats) -> Ints:
    """The rank of each code by the means of its rows of data, and then by its size."""
    sizes = np.bincount(codes)
    means = [np.round(np.bincount(codes, column) / np.maximum(sizes, 1), 8) for column in data.T]
    return np.lexsort((sizes, *means[::-1])).argsort()


def _centred(values: Floats, block_of: Ints, weights: Floats) -> Floats:
    return values - (np.bincount(block_of, weights * values) / np.bincount(block_of, weights))[block_of]
