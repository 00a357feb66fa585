"""The ways to share the identical units of one pattern among the arms."""

import numpy as np

from ...arrays import Ints
from .counts import CountModel


def most_per_arm(model: CountModel, threshold: float) -> Ints:
    """Patterns × arms: any more would break a limit, or leave the other arms too little to beat the threshold."""
    most = model.allowed * model.supply[:, None]
    for loads, high in zip(model.tallies, model.tally_high, strict=True):
        counted = loads > 0
        most[counted] = np.minimum(most[counted], high // loads[counted, None])
    total, first_rows = np.tensordot(model.supply, model.grams, 1), np.array([rows[0] for rows in model.vectors])
    for arm, weight in enumerate(model.weights):
        values, vectors = np.linalg.eigh(total - threshold * (model.weights.sum() - weight) * np.diag(model.metric))
        if values[0] > 0:
            use = ((first_rows @ vectors) ** 2 / values).sum(axis=1)
            most[:, arm] = np.minimum(most[:, arm], np.floor((1 + 1e-6) / use))
    return most


def count_splits(supply: int, most: Ints) -> float:
    ways = np.zeros(supply + 1)
    ways[0] = 1
    for limit in np.minimum(most, supply).tolist():
        ways = np.cumsum(ways)
        ways[limit + 1 :] -= ways[: supply - limit].copy()
    return float(ways[-1])


def all_splits(supply: int, most: Ints) -> Ints:
    """One split in each row. Built arm by arm, keeping only beginnings that the later arms can complete."""
    splits = np.zeros((1, 0), dtype=np.int64)
    for arm, limit in enumerate(most.tolist()):
        left = supply - splits.sum(axis=1)
        fewest = np.maximum(left - most[arm + 1 :].sum(), 0)
        options = np.maximum(np.minimum(left, limit) - fewest + 1, 0)
        offsets = np.arange(options.sum()) - np.repeat(np.cumsum(options) - options, options)
        splits = np.column_stack((np.repeat(splits, options, axis=0), np.repeat(fewest, options) + offsets))
    return splits
