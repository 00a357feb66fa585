"""Other randomisation designs, in short versions written from their papers. Each gives `count` allocations."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array
from scipy.spatial.distance import pdist, squareform

from core.arrays import Floats, Ints


def whitened(x: Floats) -> Floats:
    return np.linalg.qr(x - x.mean(axis=0))[0] * np.sqrt(len(x))


def complete(x: Floats, count: int, rng: np.random.Generator, parts: tuple[int, ...] = (0, 1)) -> Ints:
    return rng.permuted(np.tile(np.resize(parts, len(x)), (count, 1)), axis=1)


def rerandomisation(x: Floats, count: int, rng: np.random.Generator) -> Ints:
    """The best 1% by Mahalanobis distance (Morgan and Rubin 2012)."""
    drawn = complete(x, 100 * count, rng)
    return drawn[np.argsort(((drawn @ whitened(x)) ** 2).sum(axis=1))[:count]]


def matched_pairs(x: Floats, count: int, rng: np.random.Generator) -> Ints:
    """The pairs of least total Mahalanobis distance (Greevy, Lu, Silber and Rosenbaum 2004), with a coin for each."""
    ends = np.array(np.triu_indices(len(x), 1))
    edges = ends.shape[1]
    incidence = coo_array((np.ones(2 * edges), (ends.ravel(), np.tile(np.arange(edges), 2))))
    once = LinearConstraint(incidence, 1, 1)
    best = milp(pdist(whitened(x)), constraints=once, integrality=1, bounds=Bounds(0, 1), options={"time_limit": 60})
    first, second = ends[:, best.x > 0.5]
    arms = np.zeros((count, len(x)), dtype=np.int64)
    arms[:, first] = rng.integers(2, size=(count, len(first)))
    arms[:, second] = 1 - arms[:, first]
    return arms


def gram_schmidt_walk(x: Floats, count: int, rng: np.random.Generator, robustness: float = 0.1) -> Ints:
    """Harshaw, Sävje, Spielman and Zhang (2024), with equal arms. All the walks advance together."""
    w = whitened(x)
    w *= np.sqrt(1 - robustness) / np.linalg.norm(w, axis=1).max()
    w = np.column_stack((w, np.full(len(w), 100.0)))  # a constant this large holds the arms' sizes equal
    outer = (w[:, :, None] * w[:, None]).reshape(len(w), -1)
    position = np.zeros((count, len(w)))
    priority = rng.random(position.shape)
    walks = np.arange(count)
    while (alive := np.abs(position) < 1 - 1e-9).any():
        pivot = (priority * alive).argmax(axis=1)
        moving = alive.any(axis=1)
        alive[walks, pivot] = False
        gram = (alive @ outer).reshape(count, w.shape[1], -1) + robustness * np.eye(w.shape[1])
        step = -(np.linalg.solve(gram, w[pivot][..., None])[..., 0] @ w.T) * alive
        step[walks, pivot] = 1
        lengths = np.maximum(np.abs(step), 1e-300)
        ahead, behind = (
            np.where(step != 0, (1 - sign * np.sign(step) * position) / lengths, np.inf).min(axis=1) for sign in (1, -1)
        )
        length = np.where(rng.random(count) * (ahead + behind) < behind, ahead, -behind)
        position += (length * moving)[:, None] * step
    return (position > 0).astype(np.int64)


def greedy_kernel(x: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Greedy pair switching (Krieger, Azriel and Kapelner 2019) on a Gaussian kernel (Kallus 2018)."""
    kernel = np.exp(-2 * squareform(pdist(whitened(x), "sqeuclidean")) / x.shape[1])
    arms = complete(x, count, rng)
    for row in arms:
        while True:
            gradient = kernel @ (2 * row - 1)
            one, other = np.flatnonzero(row), np.flatnonzero(1 - row)
            change = 2 - 2 * kernel[one][:, other] - gradient[one, None] + gradient[other]
            i, j = np.unravel_index(change.argmin(), change.shape)
            if change[i, j] > -1e-12:
                break
            row[[one[i], other[j]]] = 0, 1
    return arms
