"""The user's choices as typed. Unlike a Design, a form may be incomplete."""

from contextlib import suppress
from dataclasses import dataclass, field

from core.allocation.design import MOST_ARMS, CriterionName, Design, Rules, arm_names, columns_of
from core.allocation.final import USUAL_POOL
from core.covariates.covariates import Scaling
from core.covariates.extras import Extra
from core.errors import EvenArmsError
from core.problem.balance import Balance, parse_ratio, parse_sizes
from core.remedies import Remedy
from core.solver.settings import Method, SdpChoice, Settings
from core.wording import quote

EQUAL = "Equal"
RATIO = "Ratio"
SIZES = "Exact sizes"
FREE = "Free"


@dataclass
class Form:
    id_column: str | None = None
    covariates: list[str] = field(default_factory=list)
    exclude_missing: bool = False

    arm_count: int = 2
    arm_names: list[str] = field(default_factory=lambda: list(arm_names(MOST_ARMS)))
    balance: str = EQUAL
    ratio: str = ""
    sizes: str = ""
    tolerance: int = 0

    strata: list[str] = field(default_factory=list)
    together: list[str] = field(default_factory=list)
    apart: list[str] = field(default_factory=list)
    assigned: str | None = None
    allowed: str | None = None

    cluster_trial: bool | None = None  # None until the user has answered

    criterion: CriterionName = "worst-case"
    terms: list[str] = field(default_factory=list)
    limited: list[str] = field(default_factory=list)
    limits: dict[str, float | None] = field(default_factory=dict)
    weights: dict[str, float] = field(default_factory=dict)

    final: bool = False
    use_pool: bool = True
    pool: int = USUAL_POOL
    min_dimension: float | None = None

    scaling: Scaling = "whitened"
    slack_percent: float | None = None
    gap_percent: float = 0.01
    effort: float | None = None
    time_limit: float | None = None
    seed: str = ""
    solver: SdpChoice = "auto"
    method: Method = "full"

    @property
    def is_cluster_trial(self) -> bool:
        return bool(self.together and self.cluster_trial)

    @property
    def balances_means(self) -> bool:
        return self.criterion == "means" or self.is_cluster_trial

    @property
    def uses_paper_method(self) -> bool:
        """It gives one allocation of its own, and no candidates to select from."""
        return self.method == "paper" and not (self.final or self.balances_means)

    @property
    def randomises(self) -> bool:
        return self.final or (self.use_pool and not self.uses_paper_method)

    def usable_terms(self) -> list[str]:
        """The extra terms whose columns are all still covariates."""
        usable = []
        for text in self.terms:
            with suppress(EvenArmsError):
                usable.append(Extra.parse(text, self.covariates).text)
        return usable

    def design(self) -> Design:
        """Raises EvenArmsError while a choice is incomplete."""
        balance = Balance(
            parse_ratio(self.ratio) if self.balance == RATIO else None,
            parse_sizes(self.sizes) if self.balance == SIZES else None,
            0 if self.balance == FREE else self.tolerance,
            self.balance == FREE,
        )
        limits = {name: self.limits.get(name) for name in self.limited if name in self.covariates}
        if blank := [name for name, limit in limits.items() if limit is None]:
            raise EvenArmsError(f"The limit on {quote(blank[0])} has no value yet. Enter one.", Remedy.LIMITS)
        weights = {name: weight for name, weight in self.weights.items() if name in self.covariates and weight != 1}
        return Design(
            tuple(self.arm_names[: self.arm_count]),
            tuple(self.covariates),
            self.id_column,
            balance,
            self.scaling,
            "exclude" if self.exclude_missing else "impute",
            Rules(self.strata, self.together, self.apart, self.assigned, self.allowed),
            criterion=self.criterion,
            terms=tuple(self.usable_terms()),
            weights=weights if self.balances_means else {},
            limits={name: limit for name, limit in limits.items() if limit is not None},
            cluster_trial=self.is_cluster_trial,
        )

    def settings(self) -> Settings:
        seed = self.seed.strip()
        if seed and not (seed.isdecimal() and len(seed) < 20):
            raise EvenArmsError("The seed must be a whole number. Leave it blank to have one generated at random.")
        return Settings(
            None if self.slack_percent is None else self.slack_percent / 100,
            self.effort,
            self.gap_percent / 100,
            self.time_limit,
            int(seed) if seed else None,
            self.solver,
            "full" if self.final else self.method,
            self.pool if self.randomises else None,
            self.min_dimension if self.randomises else None,
        )

    def adopt(self, design: Design, settings: Settings | None = None) -> None:
        balance, rules = design.balance, design.rules
        self.id_column = design.id_column
        self.covariates = list(design.covariates or ())
        self.exclude_missing = design.missing == "exclude"
        self.scaling = design.scaling
        self.arm_count = len(design.arms)
        self.arm_names = [*design.arms, *arm_names(MOST_ARMS)[self.arm_count :]]
        self.balance = FREE if balance.free else RATIO if balance.ratio else SIZES if balance.sizes else EQUAL
        self.ratio = ":".join(f"{part:.15g}" for part in balance.ratio or ())
        self.sizes = ", ".join(map(str, balance.sizes or ()))
        self.tolerance = balance.tolerance
        self.strata = list(rules.strata)
        self.together, self.apart = list(columns_of(rules.together)), list(columns_of(rules.apart))
        self.assigned, self.allowed = rules.assigned, rules.allowed
        self.criterion = design.criterion
        self.terms = list(design.terms)
        self.limited = list(design.limits)
        self.cluster_trial = design.cluster_trial if rules.together else None
        self.weights = {name: design.weights.get(name, 1.0) for name in self.covariates}
        self.limits = dict(design.limits)
        if settings is not None:
            self.slack_percent = None if settings.slack is None else 100 * settings.slack
            self.gap_percent = 100 * settings.gap
            self.effort = settings.effort
            self.time_limit = settings.time_limit
            self.seed = "" if settings.seed is None else str(settings.seed)
            self.solver, self.method = settings.solver, settings.method
            self.use_pool = bool(settings.pool)
            self.pool = settings.pool or self.pool
            self.min_dimension = settings.min_dimension

    def keep_only(self, columns: tuple[str, ...]) -> None:
        """Discards selected columns that the table no longer has."""
        for choices in ("covariates", "strata", "together", "apart"):
            setattr(self, choices, [name for name in getattr(self, choices) if name in columns])
        self.cluster_trial = self.cluster_trial if self.together else None
        for choice in ("id_column", "assigned", "allowed"):
            if getattr(self, choice) not in columns:
                setattr(self, choice, None)
