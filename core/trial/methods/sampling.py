"""Random numbers and sampling for sequential randomisation, over many replicates at once."""

import hashlib
import hmac
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints

TIE = 1e-7


@dataclass(frozen=True, eq=False)
class Replicates:
    """Assignments of the same arrivals, one sequence in each row: the observed trial, or re-randomisations of it."""

    arms: Ints  # -1 for a patient with no arm
    virtual: Ints  # -1 for a patient who was not enrolled individually
    uniforms: Callable[[str], Floats]  # a uniform number for each replicate; the same label gives the same numbers


def keyed_uniform(key: str, label: int | str) -> float:
    """Uniform on [0, 1), and unpredictable without the key. Restoring an older file gives the same number again."""
    digest = hmac.digest(bytes.fromhex(key), str(label).encode(), hashlib.sha256)
    return (int.from_bytes(digest[:8], "big") >> 11) / 2**53


def inverse_cdf(uniforms: Floats, probabilities: Floats) -> Ints:
    """In each row, the first index whose cumulative probability exceeds the uniform number."""
    edges = np.cumsum(probabilities, axis=1)
    return (edges / edges[:, -1:] <= uniforms[:, None]).sum(axis=1)


def arm_totals(assigned: Ints, arms: int, weights: Floats | None = None) -> Floats:
    """Replicates × arms: each arm's number of patients, or their total weight. Weights may differ by replicate."""
    weights = np.ones(assigned.shape[1]) if weights is None else weights
    return np.stack([np.einsum("...p,...p->...", assigned == arm, weights) for arm in range(arms)], axis=1)


def biased_coin(gains: Floats, shares: Floats, permitted: Bools, bias: float) -> Floats:
    """Replicates × options: with probability `bias` the permitted option of greatest gain, otherwise any permitted one.

    Ties, and the unbiased choice, follow `shares`.
    """
    gains = np.where(permitted, gains, -np.inf)
    best = gains.max(axis=1, keepdims=True)
    preferred = shares * (gains >= best - TIE * abs(best))
    allowed = shares * permitted
    return bias * preferred / preferred.sum(1, keepdims=True) + (1 - bias) * allowed / allowed.sum(1, keepdims=True)
