"""Stratified randomisation, the usual comparator."""

import numpy as np

from ..arrays import Floats, Ints


def stratified_allocations(strata: Ints, weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """One allocation in each row. Shuffles each stratum and assigns arms in rotation, across the strata.

    Each stratum is as even as permuted blocks can make it, and so are the arms' sizes.
    """
    patients, arms = len(strata), len(weights)
    most = np.ceil(weights * patients / arms).astype(np.int64) + 1
    arm = np.repeat(np.arange(arms), most)
    turn = np.concatenate([np.arange(each) for each in most])
    due = (turn + rng.random((count, arms))[:, arm]) / weights[arm]
    queue = np.argsort(strata + rng.random((count, patients)), axis=1)
    allocations = np.empty((count, patients), dtype=np.int64)
    np.put_along_axis(allocations, queue, arm[np.argsort(due, axis=1)[:, :patients]], axis=1)
    return allocations
