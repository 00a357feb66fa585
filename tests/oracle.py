"""Independent answers: the definitions written out plainly, and brute force over every allocation."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pandas as pd

from core import Balance
from core.problem.problem import Problem

SCALINGS = ("whitened", "standardized", "unit-ball", "raw")


def model_matrix(frame, scaling):
    x = pd.get_dummies(frame, drop_first=True).to_numpy(float)
    if scaling in ("whitened", "standardized"):
        x = (x - x.mean(axis=0)) / x.std(axis=0)
    if scaling == "whitened":
        x = x @ np.linalg.inv(np.linalg.cholesky(x.T @ x / len(x))).T
    z = np.column_stack((np.ones(len(x)), x))
    return z / np.linalg.norm(z, axis=1).max() if scaling == "unit-ball" else z


def shares(balance, arms):
    parts = [Fraction(str(part)) for part in balance.ratio or balance.sizes or [1] * arms]
    return [part / sum(parts) for part in parts]


def objectives(z, allocations, weights):
    allocations = np.atleast_2d(allocations)
    outer = np.einsum("ij,ik->ijk", z, z)
    smallest = [
        np.linalg.eigvalsh(np.tensordot(allocations == arm, outer, 1))[:, 0] / float(weight)
        for arm, weight in enumerate(weights)
    ]
    return np.maximum(np.min(smallest, axis=0), 0)


def every_allocation(patients, arms):
    return np.indices((arms,) * patients, dtype=np.int8).reshape(patients, -1).T


def of_permitted_sizes(allocations, arms, terms, balance):
    patients, keep = allocations.shape[1], np.ones(len(allocations), dtype=bool)
    for arm, share in enumerate(shares(balance, arms)):
        size = (allocations == arm).sum(axis=1)
        keep &= size >= terms
        if not balance.free:
            keep &= size >= math.floor(share * patients) - balance.tolerance
            keep &= size <= math.ceil(share * patients) + balance.tolerance
    return allocations[keep]


def obeying(allocations, frame, names, arms, balance):
    keep = np.ones(len(allocations), dtype=bool)
    for name in names:
        for value, rows in frame.groupby(name).indices.items():
            held = np.stack([(allocations[:, rows] == arm).sum(axis=1) for arm in range(arms)], axis=1)
            if name == "strata":
                due = [share * len(rows) for share in shares(balance, arms)]
                keep &= ((held >= list(map(math.floor, due))) & (held <= list(map(math.ceil, due)))).all(axis=1)
            elif value and name in ("together", "apart"):
                keep &= held.max(axis=1) == (len(rows) if name == "together" else 1)
            elif value:
                keep &= held[:, [arm for arm in range(arms) if "ABCD"[arm] in value.upper()]].sum(axis=1) == len(rows)
    return allocations[keep]


def are_positive_definite(matrices):
    """For a stack of whole numbers or fractions, by elimination without division, and so without rounding."""
    definite = np.zeros(len(matrices), dtype=bool)
    alive = np.arange(len(matrices))
    while matrices.shape[1]:
        positive = matrices[:, 0, 0] > 0
        alive, matrices = alive[positive], matrices[positive]
        matrices = matrices[:, :1, :1] * matrices[:, 1:, 1:] - matrices[:, 1:, :1] * matrices[:, :1, 1:]
    definite[alive] = True
    return definite


def optimum(z, arms, balance):
    allocations = of_permitted_sizes(every_allocation(len(z), arms), arms, z.shape[1], balance)
    return objectives(z, allocations, [arms * share for share in shares(balance, arms)]).max()


def balances(patients, arms):
    """One of each kind."""
    sizes = [patients // arms] * arms
    sizes[0] += patients - sum(sizes)
    sizes[0], sizes[1] = sizes[0] + (arms == 2), sizes[1] - (arms == 2)
    return {
        "equal": Balance(),
        "ratio": Balance(ratio=(3,) + (2,) * (arms - 1)),
        "sizes": Balance(sizes=tuple(sizes)),
        "tolerance": Balance(tolerance=1),
        "free": Balance(free=True),
    }


KINDS = ("normal", "duplicates", "outlier", "rare level", "categories")


def small_cohort(rng, kind, arms):
    """Three model terms, and few enough patients to try every allocation."""
    patients = {2: int(rng.integers(10, 14)), 3: 11}[arms]
    while True:
        x, y = rng.normal(1, 2, patients), rng.normal(size=patients)
        if kind == "duplicates":
            picks = rng.integers(patients // 2 + 1, size=patients)
            x, y = x[picks], y[picks]
        if kind == "outlier":
            x[0] = 25
        if kind in ("rare level", "categories"):
            y = np.where(rng.permutation(patients) < arms + (kind == "categories"), "rare", "usual")
        if kind == "categories":
            x = np.where(rng.permutation(patients) < patients // 2, "left", "right")
        frame = pd.DataFrame({"x": x, "y": y})
        z = model_matrix(frame, "raw")
        if np.linalg.matrix_rank(z) == 3 and np.diag(z @ np.linalg.pinv(z)).max() < 0.9999:
            return frame


@cache
def small_problem(seed, kind):
    """A problem, and its optimum in the solver's units."""
    rng, arms = np.random.default_rng(seed), 2 + (seed % 4 == 0)
    frame = small_cohort(rng, kind, arms)
    balance = list(balances(len(frame), arms).values())[seed % 5]
    z = model_matrix(frame, ("raw", "whitened", "standardized")[seed % 3])
    factors = tuple(frame[name].factorize()[0] for name in frame if frame[name].nunique() == 2)
    problem = replace(Problem.of(z, arms, balance), factors=factors)
    return problem, optimum(z, arms, balance) / problem.space.unit
