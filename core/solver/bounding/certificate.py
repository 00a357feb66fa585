"""Turns a solver's multipliers, however inexact, into a bound that holds. No objective value is trusted."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from .counts import CountModel
from .node import Box


@dataclass(frozen=True)
class Multipliers:
    cones: Floats  # W_k
    prices: Floats  # on each tally: above 0 for its lower limit, below 0 for its upper one
    pool: Floats | None = None


def proved_bound(model: CountModel, box: Box, multipliers: Multipliers) -> float:
    """For any PSD W_k, λ Σ w_k <W_k, B> ≤ Σ <W_k, M_k>. The right side is maximised pattern by pattern."""
    given = (multipliers.cones, multipliers.prices, 0.0 if multipliers.pool is None else multipliers.pool)
    if not all(np.isfinite(part).all() for part in given):
        return np.inf
    values, vectors = np.linalg.eigh((multipliers.cones + multipliers.cones.swapaxes(1, 2)) / 2)
    cones = (vectors * np.maximum(values, 0)[:, None]) @ vectors.swapaxes(1, 2)
    normaliser = float(model.weights @ (np.einsum("kii->ki", cones) @ model.metric))
    if not normaliser > 0:
        return np.inf

    patterns, prices = len(model.supply), multipliers.prices
    gains = model.grams.reshape(patterns, -1) @ cones.reshape(len(cones), -1).T + model.tallies.T @ prices
    low, room = box.low[:patterns], (box.high - box.low)[:patterns]
    order = np.argsort(-gains, axis=1)
    room = np.take_along_axis(room, order, axis=1)
    left = (model.supply - low.sum(axis=1))[:, None] - (np.cumsum(room, axis=1) - room)
    parts = [
        gains * low,
        np.take_along_axis(gains, order, axis=1) * np.clip(left, 0, room),
        -prices * np.where(prices > 0, box.low[patterns:], box.high[patterns:]),
    ]
    if model.pool is not None:
        # However the pool is shared, it is worth at most <Y, pool> for a Y above every W_k.
        cover = np.zeros_like(cones[0]) if multipliers.pool is None else (multipliers.pool + multipliers.pool.T) / 2
        lift = np.linalg.eigvalsh(cones - cover).max()
        parts.append((cover + lift * np.eye(len(cover))) * model.pool)
    rounding = 1e-13 * sum(np.abs(part).sum() for part in parts) + model.margin * np.einsum("kii", cones).sum()
    return float(sum(part.sum() for part in parts) + rounding) / normaliser
