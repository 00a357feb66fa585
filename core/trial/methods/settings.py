"""The randomisation method in force, its settings and the open arms."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from ...allocation.design import Design
from ...arguments import instance_of
from ...errors import EvenArmsError
from ...table import Table
from ...wording import quote
from .virtual import VirtualArms, whole_parts

BIAS = 0.6
MAX_BLOCK_SIZE = 300
LEGACY_COIN = "coin-0.1"  # the biased coin of release 0.1.0, which trials begun with that release keep
METHODS = {"coin": "EvenArms biased coin", "minimisation": "Pocock-Simon minimisation", "blocks": "Permuted blocks"}


@dataclass(frozen=True)
class EnrolmentMethod:
    name: str = "coin"
    bias: float = BIAS  # the probability of following the criterion; otherwise simple randomisation is used
    block_sizes: tuple[int, ...] = ()  # if empty, two and three times the smallest possible size
    cuts: Mapping[str, tuple[float, ...]] = field(default_factory=dict, hash=False)  # tertiles so far, if not given

    @property
    def label(self) -> str:
        return METHODS.get(self.name, "EvenArms biased coin of release 0.1.0")


@dataclass(frozen=True)
class Period:
    """The method and arms in force. Only patients enrolled since the arms last changed are taken into account."""

    method: EnrolmentMethod
    arms: tuple[int, ...]  # the open ones
    first_row: int = 0
    method_row: int = 0  # the first since the arms or the method changed

    def shares(self, design: Design) -> list[Fraction]:
        """The allocation proportions of the open arms."""
        every = design.balance.shares(len(design.arms))
        return [every[arm] / sum(every[arm] for arm in self.arms) for arm in self.arms]

    def virtual_arms(self, design: Design) -> VirtualArms:
        shares = self.shares(design)
        if self.method.name == LEGACY_COIN:
            return VirtualArms.one_each(self.arms, shares)
        return VirtualArms.equal(self.arms, shares, sum(whole_parts(shares)) if self.method.name == "blocks" else None)

    def block_sizes(self, design: Design) -> list[int]:
        """After a change of arms, each is rounded up to a size that fits the new ratio."""
        least = sum(whole_parts(self.shares(design)))
        return sorted({least * math.ceil(size / least) for size in self.method.block_sizes}) or [2 * least, 3 * least]

    def check(self, design: Design) -> None:
        if self.method.name == "blocks" and max(self.block_sizes(design)) > MAX_BLOCK_SIZE:
            raise EvenArmsError(
                f"The blocks would exceed {MAX_BLOCK_SIZE} patients. Use smaller blocks, a ratio of small whole "
                "numbers, or another method."
            )

    def is_predictable(self, design: Design) -> bool:
        """Whether a recruiter who sees the arms can be sure of some: each stratum is balanced after every round."""
        return bool(design.rules.strata) and self.method.name != "blocks"

    def describe_shares(self, design: Design) -> str:
        names = ", ".join(design.arms[arm] for arm in self.arms)
        return f"{names} at {':'.join(map(str, whole_parts(self.shares(design))))}"

    def describe(self, design: Design) -> str:
        """The method, worded for a protocol."""
        method = self.method
        if method.name == "blocks":
            sizes = " or ".join(map(str, self.block_sizes(design)))
            within = f", stratified by {', '.join(design.rules.strata)}" if design.rules.strata else ""
            return f"permuted blocks of {sizes} patients, with each block size selected at random{within}"
        bias = f"followed with probability {method.bias:g}, and otherwise simple randomisation at the allocation ratio"
        if len(set(self.shares(design))) > 1 and method.name != LEGACY_COIN:
            bias += ", using equal virtual arms to preserve that ratio for every patient"
        if method.name != "minimisation":
            return f"a biased coin favouring the arm that best balances the covariates (E-optimality), {bias}"
        cut = "".join(f"{name} cut at {', '.join(f'{at:g}' for at in ats)}; " for name, ats in method.cuts.items())
        return (
            "Pocock-Simon minimisation of the variance of the arms' counts, with equal weights "
            f"({cut}{'other ' if cut else ''}numeric covariates cut at their current tertiles), {bias}"
        )


def chosen_method(
    table: Table, design: Design, arms: tuple[int, ...], method: object, bias: object, block_sizes: object, cuts: object
) -> EnrolmentMethod:
    """Validates a user's arguments for the open `arms`."""
    name = instance_of("method", method, str, "a method's name").strip().lower().replace("minimiz", "minimis")
    if name not in METHODS:
        raise EvenArmsError(f"There is no method {quote(name)}. Choose from {', '.join(METHODS)}.")
    for what, given, fits in (
        ("A bias", bias, name != "blocks"),
        ("Block sizes", block_sizes, name == "blocks"),
        ("Cut points", cuts, name == "minimisation"),
    ):
        if given is not None and not fits:
            raise EvenArmsError(f"{what} cannot be set for the method {quote(name)}. Choose another method.")
    bias = BIAS if bias is None else bias
    if not (isinstance(bias, Real) and 0 <= float(bias) <= 1):
        raise EvenArmsError("The bias must be a number from 0 (simple randomisation) to 1 (random only in a tie).")
    least = sum(whole_parts(Period(EnrolmentMethod(), arms).shares(design)))
    chosen = EnrolmentMethod(name, float(bias), checked_block_sizes(block_sizes, least), _cuts(table, design, cuts))
    Period(chosen, arms).check(design)
    return chosen


def checked_block_sizes(given: object, least: int) -> tuple[int, ...]:
    sizes = _as_list(given)
    if not all(isinstance(size, Integral) and int(size) > 0 and size % least == 0 for size in sizes):
        raise EvenArmsError(
            f"The block sizes must be multiples of {least}, so that each block fits the allocation ratio."
        )
    return tuple(sorted(set(map(int, sizes))))


def _as_list(given: object) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, Iterable) else [given]


def _cuts(table: Table, design: Design, cuts: object) -> dict[str, tuple[float, ...]]:
    found = {}
    for given, points in instance_of("cuts", {} if cuts is None else cuts, dict, 'like {"age": [50, 65]}').items():
        name = table.resolve(given)
        points = _as_list(points)
        if name not in (design.covariates or ()) or table.column(name).type != "number":
            raise EvenArmsError(f"{quote(name)} is not a numeric covariate, so it cannot have cut points.")
        if not points or not all(isinstance(point, Real) and math.isfinite(point) for point in points):
            raise EvenArmsError(f"The cut points of {quote(name)} must be numbers, such as 50 and 65.")
        found[name] = tuple(sorted(set(map(float, points))))
    return found
