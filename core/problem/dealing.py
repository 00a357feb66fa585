"""The usual ways to balance a trial, which EvenArms is compared with. Each gives one allocation in each row."""

import numpy as np

from ..arrays import Floats, Ints

MINIMISATION_BIAS = 0.8


def deal(strata: Ints, weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Shuffles each stratum and deals the patients out in turn, carrying on from one stratum to the next.

    Each stratum is as even as permuted blocks can make it, and so are the arms' sizes.
    """
    patients, arms = len(strata), len(weights)
    most = np.ceil(weights * patients / arms).astype(np.int64) + 1
    arm, turn = np.repeat(np.arange(arms), most), np.concatenate([np.arange(each) for each in most])
    due = (turn + rng.random((count, arms))[:, arm]) / weights[arm]
    queue = np.argsort(strata + rng.random((count, patients)), axis=1)
    dealt = np.empty((count, patients), dtype=np.int64)
    np.put_along_axis(dealt, queue, arm[np.argsort(due, axis=1)[:, :patients]], axis=1)
    return dealt


def minimise(groups: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Pocock and Simon's minimisation for two equal arms. `groups` is patients × factors, and they come in any order.

    Each patient probably joins the arm that has fewer patients in their groups.
    """
    patients, factors = groups.shape
    surplus = np.zeros((count, factors, groups.max() + 1), dtype=np.int64)
    arm_of, trial = np.empty((count, patients), dtype=np.int64), np.arange(count)
    for arriving in np.argsort(rng.random((patients, count)), axis=0):
        cells = trial[:, None], np.arange(factors), groups[arriving]
        second = rng.random(count) < 0.5 - (MINIMISATION_BIAS - 0.5) * np.sign(surplus[cells].sum(axis=1))
        arm_of[trial, arriving] = second
        surplus[cells] += np.where(second, 1, -1)[:, None]
    return arm_of
