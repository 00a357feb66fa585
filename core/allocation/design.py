"""What the trial designer asks for, in their own terms."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from string import ascii_uppercase
from typing import Literal, get_args

import pandas as pd

from ..aliases import with_aliases
from ..arguments import column_name, column_names, wrong_argument
from ..arrays import Ints
from ..covariates.covariates import Scaling
from ..errors import EvenArmsError
from ..problem.balance import Balance
from ..remedies import Remedy
from ..solver.criterion import Criterion, EOptimality, MeanBalance

MissingPolicy = Literal["impute", "exclude"]
CriterionName = Literal["worst-case", "means"]
ByCovariate = Mapping[str, float]
Grouped = str | Sequence[str] | None  # a column, or several whose values together name a group
CRITERIA: dict[str, type[Criterion]] = {"worst-case": EOptimality, "means": MeanBalance}
MOST_ARMS = 50
EXCLUDED = "(excluded)"


def fold(name: str) -> str:
    """Arm names are matched without regard to case and spacing."""
    return " ".join(name.split()).casefold()


def arm_names(arms: int | Sequence[str]) -> tuple[str, ...]:
    """A count gives A, B, C and so on."""
    if isinstance(arms, str):  # as on the command line
        arms = int(arms) if arms.strip().isdecimal() else arms.split(",")
    elif isinstance(arms, Iterable) and not isinstance(arms, bytes | Set):  # a set has no order to match a ratio's
        arms = list(arms)
    elif not isinstance(arms, Integral):
        raise wrong_argument("arms", arms, "a count, such as 3, or a list of names")
    count = len(arms) if isinstance(arms, Sequence) else int(arms)
    if not 2 <= count <= MOST_ARMS:
        raise EvenArmsError(f"A trial needs from 2 to {MOST_ARMS} arms, not {count}. Give a count, or that many names.")
    if not isinstance(arms, Sequence):
        return tuple("A" * (index // 26) + ascii_uppercase[index % 26] for index in range(count))
    names = tuple(" ".join(str(name).split()) for name in arms)
    if not all(names):
        raise EvenArmsError("An arm has no name. Name every arm.")
    folded = [fold(name) for name in names]
    for name in names:
        if folded.count(fold(name)) > 1:
            raise EvenArmsError(f"Two arms are called “{name}”. Give each arm a name of its own.")
        if fold(name) == EXCLUDED:
            raise EvenArmsError(f"“{EXCLUDED}” marks the rows that get no arm. Choose another name for that arm.")
    return names


def free_name(name: str, taken: Sequence[str]) -> str:
    folded = {fold(str(other)) for other in taken}
    options = (name, *(f"{name}_{number}" for number in range(2, len(folded) + 3)))
    return next(option for option in options if fold(option) not in folded)


def free_arm_column(names: Sequence[str]) -> str:
    """The name of the new column: "arm", unless the table has one already."""
    return free_name("allocated_arm", names) if "arm" in map(fold, names) else "arm"


def _by_covariate(given: ByCovariate, keyword: str) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise EvenArmsError(f'Give the {keyword} by covariate, as in {keyword}={{"age": 2}}.')
    for name, value in given.items():
        if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
            raise EvenArmsError(f"Among the {keyword}, “{name}” has {value}. Give a number, 0 or more.")
    return {str(name): float(value) for name, value in given.items()}


def columns_of(grouped: Grouped) -> tuple[str, ...]:
    return (grouped,) if grouped and isinstance(grouped, str) else tuple(grouped or ())


def quoted(grouped: Grouped) -> str:
    return " and ".join(f"“{name}”" for name in columns_of(grouped))


@dataclass(frozen=True)
class Rules:
    """The columns that constrain the allocation, in any combination.

    Parameters
    ----------
    strata
        Within each combination of these columns' values, every arm gets its share.
    together, apart
        Patients with the same value share an arm, or go to different arms. With several columns, such as
        `["site", "household"]`, they must be the same in each.
    assigned
        Patients with an arm's name in this column keep that arm.
    allowed
        Patients get only the arms listed in this column, with semicolons between. Blank allows all.

    Examples
    --------
    >>> Rules(strata="site", together="household").columns
    ('site', 'household')
    """

    strata: Sequence[str] = ()
    together: Grouped = None
    apart: Grouped = None
    assigned: str | None = None
    allowed: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "strata", () if self.strata is None else column_names("strata", self.strata))
        for rule in ("together", "apart"):
            if (given := getattr(self, rule)) is not None:
                listed = column_names(rule, given if isinstance(given, Iterable) else [given])
                names = tuple(dict.fromkeys(listed))
                object.__setattr__(self, rule, names if len(names) > 1 else next(iter(names), None))
        for rule in ("assigned", "allowed"):
            if (name := getattr(self, rule)) is not None:
                object.__setattr__(self, rule, column_name(rule, name))

    @property
    def columns(self) -> tuple[str, ...]:
        rules = (self.strata, self.together, self.apart, self.assigned, self.allowed)
        return tuple(name for rule in rules for name in columns_of(rule))

    def renamed(self, real: Callable[[str], str]) -> "Rules":
        strata, together, apart = (tuple(map(real, columns_of(r))) for r in (self.strata, self.together, self.apart))
        assigned, allowed = (real(name) if name else None for name in (self.assigned, self.allowed))
        return Rules(tuple(dict.fromkeys(strata)), together, apart, assigned, allowed)

    def describe(self, unit: str = "patient") -> list[str]:
        wording = (
            ("”, “".join(self.strata), "within each stratum of “{}”, every arm gets its share"),
            ("” and “".join(columns_of(self.together)), "{unit}s with the same “{}” share an arm"),
            ("” and “".join(columns_of(self.apart)), "{unit}s with the same “{}” go to different arms"),
            (self.assigned, "{unit}s with an arm in “{}” keep it"),
            (self.allowed, "{unit}s get only the arms listed in “{}”"),
        )
        return [text.format(name, unit=unit) for name, text in wording if name]

    def sentence(self) -> str:
        return f" Rules: {'; '.join(self.describe())}." if self.columns else ""


@with_aliases
@dataclass(frozen=True)
class Design:
    """With `covariates` of None, the suggested ones are used."""

    arms: tuple[str, ...] = ("A", "B")
    covariates: tuple[str, ...] | None = None
    id_column: str | None = None
    balance: Balance = field(default_factory=Balance)
    scaling: Scaling = "whitened"
    missing: MissingPolicy = "impute"
    rules: Rules = field(default_factory=Rules)
    closest_sizes: bool = False  # relax the arm sizes to fit the rules, as a later wave must, instead of refusing
    criterion: CriterionName = "worst-case"
    terms: tuple[str, ...] = ()  # extra terms, written age^2, log(crp) or age*sex
    weights: ByCovariate = field(default_factory=dict, hash=False)  # in the score of the means; 1 unless given
    limits: ByCovariate = field(default_factory=dict, hash=False)  # how far apart two arms' means may be
    cluster_trial: bool = False  # the groups of `rules.together` are the units that are randomised

    def __post_init__(self) -> None:
        object.__setattr__(self, "arms", arm_names(self.arms))
        if self.covariates is not None:
            object.__setattr__(self, "covariates", column_names("covariates", self.covariates))
        if self.id_column is not None:
            object.__setattr__(self, "id_column", column_name("id_column", self.id_column))
        object.__setattr__(self, "terms", column_names("terms", self.terms))
        for keyword in ("weights", "limits"):
            object.__setattr__(self, keyword, _by_covariate(getattr(self, keyword), keyword))
        if not (isinstance(self.balance, Balance) and isinstance(self.rules, Rules)):
            raise EvenArmsError('Write balance=Balance(ratio=(2, 1)) and rules=Rules(strata=["site"]), or the like.')
        for value, choices, label in (
            (self.scaling, Scaling, "scaling"),
            (self.missing, MissingPolicy, "policy for missing values"),
            (self.criterion, CriterionName, "criterion"),
        ):
            if value not in get_args(choices):
                raise EvenArmsError(f"There is no {label} '{value}'. Choose from {', '.join(get_args(choices))}.")
        if self.cluster_trial:  # clusters are too few for a model in each arm
            object.__setattr__(self, "criterion", "means")
        if self.weights and self.criterion != "means":
            raise EvenArmsError("Weights apply only to the criterion of means. Choose that criterion.", Remedy.MEANS)

    @property
    def unit(self) -> str:
        """The unit of randomisation, as a noun."""
        return "cluster" if self.cluster_trial else "patient"

    @property
    def _criterion(self) -> type[Criterion]:
        return CRITERIA[self.criterion]

    def rule_clauses(self) -> list[str]:
        rules = replace(self.rules, together=None) if self.cluster_trial else self.rules
        clusters = [f"each {quoted(self.rules.together)} is one cluster"] * self.cluster_trial
        limits = [f"the arms' means of “{name}” differ by at most {most:g}" for name, most in self.limits.items()]
        return [*clusters, *rules.describe(self.unit), *limits]

    def labels(self, arm_of_row: Ints) -> pd.api.extensions.ExtensionArray:
        """Each row's arm by name; -1 stands for an excluded row."""
        return pd.array([*self.arms, EXCLUDED], dtype="str").take(arm_of_row)
