"""Random small designs in the user's terms, and an independent check of what `allocate` claims about them.

The check lists every allocation, keeps those that the manual permits, and verifies each claim in exact arithmetic.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd

from core import Balance, EvenArmsError, Rules, allocate
from core.allocation.design import Design
from core.allocation.prepare import prepare
from core.reading import as_table
from tests import oracle

ARM_NAMES = "ABCD"
RULES = ("strata", "together", "apart", "assigned", "allowed")
SIZE_MODES = ("equal", "ratio", "sizes", "tolerance", "ratio and tolerance", "free")
# The manual's "optimal" allows 2e-9 for rounding.
ROUNDING = Fraction(3, 10**9)


@dataclass(frozen=True)
class SmallDesign:
    frame: pd.DataFrame
    covariates: list
    arms: int
    balance: Balance
    rules: tuple
    options: dict

    def prepare(self):
        rules, scaling = Rules(**{name: name for name in self.rules}), self.options["scaling"]
        design = Design(self.arms, self.covariates, balance=self.balance, scaling=scaling, rules=rules)
        return prepare(as_table(self.frame), design)

    def allocate(self):
        rules = Rules(**{name: name for name in self.rules})
        return allocate(self.frame, self.arms, self.covariates, balance=self.balance, rules=rules, **self.options)


def random_design(seed):
    rng = np.random.default_rng(seed)
    arms = int(rng.choice([2, 3, 4], p=[0.65, 0.3, 0.05]))
    patients = int(rng.integers(*{2: (8, 15), 3: (8, 11), 4: (8, 9)}[arms]))
    columns = _covariates(rng, patients, arms, int(rng.integers(1, min(3, patients // arms - 1) + 1)))
    rules = tuple(name for name in RULES if rng.random() < 0.3)
    frame = pd.DataFrame(columns | {name: rule_column(rng, name, patients, arms) for name in rules})
    options = {"scaling": str(rng.choice(oracle.SCALINGS)), "seed": seed, "gap": 0, "slack": 0, "effort": 0.1}
    if rng.random() < 0.15:  # as most people run it
        options |= {"gap": 1e-4, "slack": None}
    elif rng.random() < 0.05:  # the SDP tree alone
        options |= {"method": "paper"}
    return SmallDesign(
        frame, list(columns), arms, random_balance(rng, patients, arms, len(columns) + 1), rules, options
    )


def _covariates(rng, patients, arms, count):
    """Each gives one term: none is rare or collinear, or singles out one patient."""
    while True:
        x = rng.normal(size=(patients, count))
        is_category = rng.random(count) < 0.2
        for column in x.T:
            shape = rng.choice(["plain", "ties", "skewed", "outliers"])
            if shape == "ties":
                column[:] = rng.integers(-1, 3, patients) + 0.5
            if shape == "skewed":
                column[:] = np.exp(2 * column)
            if shape == "outliers":
                extreme = rng.choice(patients, rng.integers(1, 3), replace=False)
                column[extreme] *= 10 ** rng.uniform(1, 4 * len(extreme) + 2)
        x[:, is_category] = x[:, is_category] > np.median(x[:, is_category], axis=0)
        if rng.random() < 0.25:
            x = x[rng.integers(patients, size=patients)]
        missing = rng.permutation(patients) < rng.integers(1, 4) * (rng.random() < 0.15 and not is_category[0])
        if any(len(column) - np.unique(column, return_counts=True)[1].max() < arms for column in x[~missing].T):
            continue
        x[missing, 0] = x[~missing, 0].mean()
        left, strength, _ = np.linalg.svd((x - x.mean(axis=0)) / x.std(axis=0), full_matrices=False)
        if strength[-1] > 1e-4 and (left**2).sum(axis=1).max() + 1 / patients < 1 - 1e-11:
            break
    numbers = x + (rng.random(count) < 0.2) * 10 ** rng.uniform(0, 5, count)
    numbers *= 10.0 ** (rng.integers(-8, 9, count) * (rng.random() < 0.5))
    numbers[missing, 0] = np.nan
    return {
        f"x{at}": np.where(x[:, at] > 0, "right", "left") if is_category[at] else numbers[:, at] for at in range(count)
    }


def rule_column(rng, rule, patients, arms):
    names = list(ARM_NAMES[:arms])
    if rule == "strata":
        return [f"s{code}" for code in rng.integers(rng.integers(2, 5), size=patients)]
    if rule == "together":
        cells = [f"h{home}" for home in rng.permutation(patients) // rng.integers(2, 4)]
        return np.where(rng.random(patients) < rng.choice([0, 0, 0.3, 0.6]), "", cells)
    if rule == "apart":
        cells = [f"f{family}" for family in rng.permutation(patients) // rng.integers(2, arms + 1)]
        return np.where(rng.random(patients) < 0.5, "", cells)
    cells = [
        ";".join(rng.permutation(names)[: 1 if rule == "assigned" else rng.integers(1, arms + 1)])
        for _ in range(patients)
    ]
    return np.where(rng.random(patients) < 0.8, "", cells)


def random_balance(rng, patients, arms, terms):
    mode = rng.choice(SIZE_MODES)
    sizes = terms + rng.multinomial(patients - arms * terms, np.ones(arms) / arms)
    ratio = tuple(sizes + rng.random(arms).round(1) * (sizes.min() > terms))
    return Balance(
        ratio=ratio if "ratio" in mode else None,
        sizes=tuple(sizes) if mode == "sizes" else None,
        tolerance=int(rng.integers(1, 3)) if "tolerance" in mode else 0,
        free=bool(mode == "free"),
    )


def permitted(design):
    """Every allocation that the design allows, one in each row. Missing values are spread if the rules permit."""
    allocations, missing = within_rules(design), design.frame[design.covariates[0]].isna()
    rule = "apart" if missing.sum() < design.arms else "strata"
    group = pd.DataFrame({rule: np.where(missing, "missing", None)})
    spread = oracle.obeying(allocations, group, [rule] * bool(missing.any()), design.arms, design.balance)
    return spread if len(spread) else allocations


def within_rules(design):
    patients, arms, terms, balance = len(design.frame), design.arms, len(design.covariates) + 1, design.balance
    due = [share * patients for share in oracle.shares(balance, arms)]
    spread = patients if balance.free else balance.tolerance
    low = np.array([max(math.floor(part) - spread, terms) for part in due])
    high = np.array([math.ceil(part) + spread for part in due])
    if low.sum() > patients or (high < low).any():
        return np.zeros((0, patients), dtype=int)
    high = np.minimum(high, patients - (low.sum() - low))

    def sizes_of(allocations):
        return np.stack([(allocations == arm).sum(axis=1) for arm in range(arms)], axis=1)

    def within(allocations, low, high):
        sizes = sizes_of(allocations)
        return allocations[((low <= sizes) & (sizes <= high)).all(axis=1)]

    others = [name for name in design.rules if name != "together"]
    loose = within(oracle.every_allocation(patients, arms), terms, patients)
    loose = oracle.obeying(loose, design.frame, others, arms, balance)
    feasible = oracle.obeying(loose, design.frame, set(design.rules) - set(others), arms, balance)
    if len(within(feasible, low, high)) or not len(feasible) or not len(within(loose, low, high)):
        return within(feasible, low, high)
    # Only the `together` rule prevents the sizes, so the limits widen to include every closest pattern.
    sizes = np.unique(sizes_of(feasible), axis=0)
    short, over = np.maximum(low - sizes, 0), np.maximum(sizes - high, 0)
    distance = arms * (short.max(axis=1) + over.max(axis=1)) + (short + over).sum(axis=1)
    closest = sizes[distance == distance.min()]
    return within(feasible, np.minimum(low, closest.min(axis=0)), np.maximum(high, closest.max(axis=0)))


class ExactCriterion:
    """An arm exceeds t if and only if Σ zzᵀ - t w B is positive definite, with z as typed and B set by the scaling."""

    def __init__(self, design):
        typed = pd.get_dummies(design.frame[design.covariates], drop_first=True).to_numpy(float)
        z = np.array([[Fraction(1), *map(Fraction, row)] for row in np.nan_to_num(typed).tolist()])
        missing = np.isnan(typed[:, 0])
        z[missing, 1] = z[:, 1].sum() / int((~missing).sum())
        self.outer = z[:, :, None] * z[:, None, :]
        moments, scaling = self.outer.sum(axis=0) / len(z), design.options["scaling"]
        if scaling == "whitened":
            self.metric = moments
        elif scaling == "standardized":
            centre = np.outer(moments[0], moments[0])
            self.metric = centre + np.diag(np.diag(moments - centre))
        else:
            self.metric = np.eye(z.shape[1], dtype=object) * (1 if scaling == "raw" else max((z * z).sum(axis=1)))
        self.weights = [design.arms * share for share in oracle.shares(design.balance, design.arms)]

    def is_above(self, arm_of, level):
        slack = [
            self.outer[arm_of == arm].sum(axis=0) - Fraction(level) * weight * self.metric
            for arm, weight in enumerate(self.weights)
        ]
        return oracle.are_positive_definite(np.array(slack)).all()

    def any_above(self, allocations, level):
        """The same for many allocations. Integers over a common denominator are much faster than fractions."""
        floors = [Fraction(level) * weight * self.metric for weight in self.weights]
        denominator = math.lcm(*(Fraction(entry).denominator for part in (self.outer, *floors) for entry in part.flat))
        whole = np.vectorize(lambda entry: int(entry * denominator), otypes=[object])
        outer, patients = whole(self.outer), np.arange(len(self.outer))
        sums = np.zeros((1, *self.metric.shape), dtype=object)
        half = len(outer) // 2
        firsts, seconds = (self._subset_sums(sums, part) for part in (outer[:half], outer[half:]))
        for arm, floor in enumerate(floors):
            members, which = np.unique((allocations == arm) @ (1 << patients), return_inverse=True)
            matrices = (firsts - whole(floor))[members % (1 << half)] + seconds[members >> half]
            allocations = allocations[oracle.are_positive_definite(matrices)[which]]
        return len(allocations) > 0

    @staticmethod
    def _subset_sums(sums, matrices):
        for matrix in matrices:
            sums = np.concatenate((sums, sums + matrix))
        return sums


def check_claims(design):
    """The run's status (or "refused"), and a list of its false claims."""
    allocations = permitted(design)
    try:
        result = design.allocate()
    except EvenArmsError as error:
        return "refused", [f"refused though allocations exist: {error}"] if len(allocations) else []
    arm_of = result.arms.map(ARM_NAMES.index).to_numpy(int)
    criterion, errors = ExactCriterion(design), []
    if not (allocations == arm_of).all(axis=1).any():
        errors.append("the allocation is not permitted")
    least_bound = min(result.bound, *(now.bound for now in result.solution.history))
    if criterion.any_above(allocations, Fraction(least_bound) * (1 + ROUNDING)):
        errors.append("a bound is below the optimum")
    objective, optimal = Fraction(result.objective), result.status == "optimal"
    if optimal and result.bound != result.objective:
        errors.append("called optimal short of the bound")
    # Short of optimality, λ may be in error by up to the gap, and a λ of 0 claims nothing.
    tolerance = ROUNDING if optimal else Fraction(max(1e-7, min(result.gap, 1e-3)))
    if objective and (
        criterion.is_above(arm_of, objective * (1 + tolerance))
        or not criterion.is_above(arm_of, objective * (1 - tolerance))
    ):
        errors.append("the objective is not that of the allocation")
    return result.status, errors
