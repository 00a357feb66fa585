"""The user's choices as typed. Unlike a Design, a form may be half finished."""

from dataclasses import dataclass, field

from core.allocation.design import MOST_ARMS, Design, Rules, arm_names, columns_of
from core.covariates.covariates import Scaling
from core.errors import EvenArmsError
from core.problem.balance import Balance, parse_ratio, parse_sizes
from core.solver.settings import Method, SdpChoice, Settings
from core.table.purpose.suggest import MOST_COVARIATES

EQUAL, RATIO, SIZES, FREE = "Equal", "A ratio", "Exact sizes", "Free"
SUGGESTION_CAVEAT = (
    f"The first choice is only a suggestion, of at most {MOST_COVARIATES} columns. Add whatever else was known before "
    "treatment and matters, above all the outcome's own baseline value. Take out any outcome."
)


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

    use_pool: bool = False
    pool: int = 200

    scaling: Scaling = "whitened"
    slack_percent: float | None = None
    gap_percent: float = 0.01
    effort: float | None = None
    time_limit: float | None = None
    seed: str = ""
    solver: SdpChoice = "auto"
    method: Method = "full"

    def design(self) -> Design:
        """Raises EvenArmsError while a choice is incomplete."""
        balance = Balance(
            parse_ratio(self.ratio) if self.balance == RATIO else None,
            parse_sizes(self.sizes) if self.balance == SIZES else None,
            0 if self.balance == FREE else self.tolerance,
            self.balance == FREE,
        )
        return Design(
            tuple(self.arm_names[: self.arm_count]),
            tuple(self.covariates),
            self.id_column,
            balance,
            self.scaling,
            "exclude" if self.exclude_missing else "impute",
            Rules(self.strata, self.together, self.apart, self.assigned, self.allowed),
        )

    def settings(self) -> Settings:
        seed = self.seed.strip()
        if seed and not (seed.isdecimal() and len(seed) < 20):
            raise EvenArmsError("The seed must be a whole number. Leave it blank to have one drawn for you.")
        return Settings(
            None if self.slack_percent is None else self.slack_percent / 100,
            self.effort,
            self.gap_percent / 100,
            self.time_limit,
            int(seed) if seed else None,
            self.solver,
            self.method,
            self.pool if self.use_pool else None,
        )

    def adopt(self, design: Design, settings: Settings | None = None) -> None:
        balance, rules = design.balance, design.rules
        self.id_column, self.covariates = design.id_column, list(design.covariates or ())
        self.exclude_missing, self.scaling = design.missing == "exclude", design.scaling
        self.arm_count = len(design.arms)
        self.arm_names = [*design.arms, *arm_names(MOST_ARMS)[self.arm_count :]]
        self.balance = FREE if balance.free else RATIO if balance.ratio else SIZES if balance.sizes else EQUAL
        self.ratio = ":".join(f"{part:.15g}" for part in balance.ratio or ())
        self.sizes, self.tolerance = ", ".join(map(str, balance.sizes or ())), balance.tolerance
        self.strata = list(rules.strata)
        self.together, self.apart = list(columns_of(rules.together)), list(columns_of(rules.apart))
        self.assigned, self.allowed = rules.assigned, rules.allowed
        if settings is not None:
            self.slack_percent = None if settings.slack is None else 100 * settings.slack
            self.gap_percent, self.effort, self.time_limit = 100 * settings.gap, settings.effort, settings.time_limit
            self.seed = "" if settings.seed is None else str(settings.seed)
            self.solver, self.method = settings.solver, settings.method
            self.use_pool, self.pool = bool(settings.pool), settings.pool or self.pool

    def keep_only(self, columns: tuple[str, ...]) -> None:
        """Forgets choices of columns that the table no longer has."""
        for choices in ("covariates", "strata", "together", "apart"):
            setattr(self, choices, [name for name in getattr(self, choices) if name in columns])
        for choice in ("id_column", "assigned", "allowed"):
            if getattr(self, choice) not in columns:
                setattr(self, choice, None)
