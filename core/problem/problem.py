"""The paper's problem (4.1), with weights for unequal shares and the trial's own rules."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from .balance import Balance
from .space import Space, eigenvalue_of_rows
from .units import Quota, Units


@dataclass(frozen=True)
class Level:
    """Patients whose 0/1 indicator is `rows @ direction`, so that vᵀQ_k v counts them in arm k."""

    members: Bools
    direction: Floats
    factor: int  # -1 for the level that holds everyone


@dataclass(frozen=True)
class Problem:
    """Maximise min_k λ_min(M_k) / w_k. An allocation is an array of arm numbers, one for each patient."""

    space: Space
    weights: Floats
    low: Ints
    high: Ints
    factors: tuple[Ints, ...] = ()  # level codes of the categorical covariates
    baseline: Floats | None = None  # standardised columns, whose means the polish balances
    quotas: tuple[Quota, ...] = ()
    allowed: Bools | None = None  # patients × arms
    blocks: Ints | None = None  # patients with the same number share an arm
    start: Ints | None = field(default=None, compare=False)  # an allocation known to obey the rules
    sizes_bent: bool = False  # the rules put the sizes asked for out of reach, and `low` and `high` have been widened

    @classmethod
    def of(cls, z: Floats, arms: int, balance: Balance | None = None) -> "Problem":
        """The problem without rules for a full-rank matrix whose first column is all ones."""
        balance = balance or Balance()
        low, high = balance.limits(len(z), arms, z.shape[1])
        factors = tuple((column == column[0]).astype(np.int64) for column in z.T[1:] if len(np.unique(column)) == 2)
        baseline = (z[:, 1:] - z[:, 1:].mean(axis=0)) / z[:, 1:].std(axis=0, ddof=1)
        return cls(Space.of(z), weights_of(balance, arms), low, high, factors, baseline)

    @property
    def patients(self) -> int:
        return len(self.space.rows)

    @property
    def arms(self) -> int:
        return len(self.weights)

    @property
    def has_rules(self) -> bool:
        return bool(self.quotas) or self.allowed is not None or self.blocks is not None

    @cached_property
    def units(self) -> Units:
        sizes = Quota("arm sizes", np.zeros(self.patients, dtype=np.int64), self.low[None], self.high[None])
        return Units.of((sizes, *self.quotas), self.allowed, self.blocks)

    @cached_property
    def arm_classes(self) -> Ints:
        """Arms with the same number are interchangeable: no share, limit or rule tells them apart."""
        signature: list[Floats | Ints | Bools] = [self.weights[None], self.low[None], self.high[None]]
        signature += [side for quota in self.quotas for side in (quota.low, quota.high)]
        if self.allowed is not None:
            signature.append(self.allowed)
        first_with: dict[bytes, int] = {}
        keys = (b"".join(part[:, arm].tobytes() for part in signature) for arm in range(self.arms))
        return np.array([first_with.setdefault(key, arm) for arm, key in enumerate(keys)])

    @cached_property
    def levels(self) -> tuple[Level, ...]:
        """Everyone, then each level of a factor. A level counts only if Z is seen to span it."""
        rows = self.space.rows
        inverse = np.linalg.inv(self.space.total)
        levels = []
        for factor, codes in enumerate((np.zeros(self.patients, dtype=np.int64), *self.factors), start=-1):
            for code in np.flatnonzero(np.bincount(codes)):
                members = codes == code
                direction = inverse @ (members @ rows)
                if np.abs(rows @ direction - members).max() < 1e-10:
                    levels.append(Level(members, direction, factor))
        return tuple(levels)

    def score(self, information: Floats) -> Floats:
        """The objective, in the space's units, for each stack of the arms' matrices."""
        return (self.space.smallest(information) / self.weights).min(axis=-1)

    def value(self, arm_of: Ints) -> float:
        """As `score`, but accurate also where an extreme value leaves an arm very little information."""
        space = self.space
        information = self.space.information(arm_of, self.arms)
        smallest = space.smallest(information)
        for arm in np.flatnonzero(space.is_delicate(information)):
            smallest[arm] = eigenvalue_of_rows(space.rows[arm_of == arm], space.metric, space.noise)[0]
        return float((smallest / self.weights).min())

    def doubt(self, arm_of: Ints) -> float:
        """The share of this allocation's λ that rounding leaves open: next to none, short of extreme values."""
        upper = (self.space.upper(self.space.information(arm_of, self.arms)) / self.weights).min()
        return max(0.0, 1 - self.value(arm_of) / float(upper))

    def objective(self, arm_of: Ints) -> float:
        """λ in the units of Z."""
        return self.value(arm_of) * self.space.unit

    def efficiency_of(self, information: Floats) -> Floats:
        """Whitened λ as a share of n / K, for each stack of the arms' matrices."""
        smallest = self.space.whitened().smallest(information)
        return (smallest / self.weights).min(axis=-1) * self.arms / self.patients

    def efficiency(self, arm_of: Ints) -> float:
        return float(self.efficiency_of(self.space.information(arm_of, self.arms)))

    def relabelled(self, arm_of: Ints, rng: np.random.Generator) -> Ints:
        """The same split with the labels of interchangeable arms shuffled."""
        labels = np.arange(self.arms)
        for arm_class in np.unique(self.arm_classes):
            alike = np.flatnonzero(self.arm_classes == arm_class)
            labels[alike] = rng.permutation(alike)
        return labels[arm_of]


def weights_of(balance: Balance, arms: int) -> Floats:
    """w_k = K × arm k's share."""
    return np.array([float(share * arms) for share in balance.shares(arms)])
