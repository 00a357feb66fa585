"""The answer to a question of sample size, as figures and as the protocol's words."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

from ...errors import Notice
from ...remedies import Audience, Remedy
from ...wording import count
from .endpoints import Hazards, Means, Proportions, percent
from .formulas import FEWEST_UNITS, Assumptions

if TYPE_CHECKING:
    import pandas as pd

Unknown = Literal["patients", "power", "effect"]
CURVE_POINTS = 40
CURVE_REACHES = 0.99
FEW_CLUSTERS = 6
FEW_EXPECTED = 5
FEW_PATIENTS = 15


@dataclass(frozen=True)
class SampleSize:
    """What `sample_size` returns.

    Attributes
    ----------
    patients : int
        The number to recruit, in all arms together.
    sizes : dict
        The same for each arm by name, the control first.
    power : float
        The power of that trial. With several arms, that of the weakest comparison with the control.
    difference, proportions, hazard_ratio
        The effect, given or found. Those of another kind of outcome are None.
    events, clusters
        The events in all arms, and the clusters in each arm. None where they do not apply.
    sentence : str
        For the protocol, with every assumption.
    notices : tuple of Notice
        Reasons for caution.

    Examples
    --------
    >>> answer = sample_size(hazard_ratio=0.7, event_share=0.5)
    >>> answer.events, answer.patients
    (247, 494)
    """

    assumptions: Assumptions
    units: tuple[int, ...]
    solved_for: Unknown
    target: float | None
    input_notices: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        return f"<SampleSize: {self.headline}>"

    @property
    def sizes(self) -> dict[str, int]:
        plan = self.assumptions
        return {arm: units * plan.cluster_size for arm, units in zip(plan.arms, self.units, strict=True)}

    @property
    def patients(self) -> int:
        return sum(self.sizes.values())

    @property
    def power(self) -> float:
        return self.assumptions.power(self.units)

    @property
    def difference(self) -> float | None:
        endpoint = self.assumptions.endpoint
        return endpoint.difference if isinstance(endpoint, Means) else None

    @property
    def proportions(self) -> tuple[float, float] | None:
        endpoint = self.assumptions.endpoint
        return (endpoint.control, endpoint.treated) if isinstance(endpoint, Proportions) else None

    @property
    def hazard_ratio(self) -> float | None:
        endpoint = self.assumptions.endpoint
        return endpoint.hazard_ratio if isinstance(endpoint, Hazards) else None

    @property
    def events(self) -> int | None:
        return self.assumptions.events(self.units, self.target if self.solved_for == "patients" else None)

    @property
    def clusters(self) -> dict[str, int] | None:
        return dict(zip(self.assumptions.arms, self.units, strict=True)) if self.assumptions.clustered else None

    @property
    def _power_text(self) -> str:
        """Never rounded up: 79.96% is not 80%."""
        if self.target is not None:
            return percent(self.target)
        return "over 99.9%" if self.power > 0.999 else percent(math.floor(1000 * self.power) / 1000)

    @property
    def headline(self) -> str:
        if self.solved_for == "power":
            return f"{count(self.patients, 'patient')} give {self._power_text} power"
        if self.solved_for == "effect":
            return f"{count(self.patients, 'patient')} can detect {self.assumptions.endpoint.effect()}"
        within = f" in {count(sum(self.units), 'cluster')}" if self.clusters else ""
        events = f", and follow them to {count(self.events, 'event')}" if self.events else ""
        return f"Recruit {count(self.patients, 'patient')}{within}{events}"

    @property
    def sentence(self) -> str:
        plan, several = self.assumptions, len(self.units) > 2
        level = f"at the {'two' if plan.endpoint.margin is None else 'one'}-sided {100 * plan.alpha_each:.4g}% level"
        events = f", with {count(self.events, 'event')}," if self.events else ""
        texts = [
            f"A total of {count(self.patients, 'patient')} ({self._by_arm()}){events} gives {self._power_text} power "
            f"to {plan.endpoint.aim()}, using a {plan.endpoint.test()} {level}."
        ]
        if several:
            texts.append(
                f"Each of the {len(self.units) - 1} treatment arms is compared with the control and has at least that "
                f"power; Bonferroni's correction keeps the overall level at {percent(plan.alpha)}."
            )
        if plan.explained:
            texts.append(
                f"The analysis adjusts for baseline covariates, assumed to explain {percent(plan.explained)} of the "
                "outcome's variance."
            )
        if plan.clustered:
            texts.append(
                f"Whole clusters are allocated, {sum(self.units):,} in all, each of {plan.cluster_size:,} patients, "
                f"with an intracluster correlation of {plan.icc:g}{' after adjustment' if plan.explained else ''} "
                f"(design effect {plan.design_effect:.2f}); the test takes its degrees of freedom from the clusters."
            )
        if plan.dropout:
            left = count(self._analysed, "patient") + (" in the same clusters" if plan.clustered else "")
            texts.append(f"This allows for {percent(plan.dropout)} dropout, which leaves {left} to analyse.")
        else:
            texts.append("No allowance is made for dropout.")
        return " ".join(texts)

    @property
    def _analysed(self) -> int:
        return round(sum(map(self.assumptions.analysed, self.units)))

    def _by_arm(self) -> str:
        control, *treated = self.sizes.values()
        if len({control, *treated}) == 1:
            return f"{control:,} in each of {len(self.units)} arms"
        if len(treated) == 1:
            return f"{control:,} on control and {treated[0]:,} on treatment"
        *first, last = (f"{size:,}" for size in treated)
        return f"{control:,} on control, and {', '.join(first)} and {last} in the treatment arms"

    @property
    def notices(self) -> tuple[Notice, ...]:
        plan, texts = self.assumptions, []
        left = [plan.analysed(units) for units in self.units]
        if plan.clustered and min(self.units) < FEW_CLUSTERS:
            texts.append(
                f"An arm has only {min(self.units)} clusters. The loss of one, or unequal sizes, would cost much "
                "power. Plan for more clusters, even if smaller."
            )
        if self.proportions:
            pairs = zip(self.proportions, (left[0], min(left[1:])), strict=True)
            if min(min(share, 1 - share) * size for share, size in pairs) < FEW_EXPECTED:
                texts.append(
                    f"An arm expects fewer than {FEW_EXPECTED} patients with the outcome, or without it. The formula "
                    "is rough there, and an exact test needs more patients."
                )
        elif not plan.clustered and min(left) < FEW_PATIENTS:
            texts.append(
                f"An arm has fewer than {FEW_PATIENTS} patients to analyse. The robust tests of the analysis then "
                "have less power than this formula gives, so allow a few more."
            )
        notices = [Notice(text, "warning") for text in texts]
        if self.hazard_ratio and len(set(plan.shares)) > 1:
            notices.append(Notice("With unequal arms, Schoenfeld's formula can be off by a few points of power."))
        if plan.explained > 0.5:
            text = "Covariates seldom explain over half of the variance. If they explain less, the trial is too small."
            notices.append(Notice(f"{text} Take the share from earlier data.", "warning", None, (Remedy.EXPLAINED,)))
        return (*self.input_notices, *notices)

    def curve(self) -> "pd.DataFrame":
        """The power at other sizes, all else being the same: columns `patients` (to recruit) and `power`."""
        import pandas as pd

        return pd.DataFrame(self._curve())

    def _curve(self) -> list[dict[str, float]]:
        plan, here = self.assumptions, min(self.units)
        top = 3 * here // 2
        while plan.power(plan.units_from(top)) < CURVE_REACHES and top < 8 * here:
            top += max(here // 4, 1)
        steps = {max(top * step // CURVE_POINTS, FEWEST_UNITS) for step in range(1, CURVE_POINTS + 1)}
        sizes = {sum(units): units for units in (*map(plan.units_from, steps), self.units)}
        points = ((total * plan.cluster_size, plan.power(units)) for total, units in sorted(sizes.items()))
        return [{"patients": patients, "power": power} for patients, power in points if power > 0]

    def summary(self, audience: Audience = "library") -> dict[str, Any]:
        """Everything, as `evenarms power --json` prints it."""
        plan = self.assumptions
        given = asdict(plan.endpoint)
        return {
            "solved_for": self.solved_for,
            "patients": self.patients,
            "sizes": self.sizes,
            "analysed": self._analysed,
            "power": self.power,
            "target_power": self.target,
            "difference": self.difference,
            "proportions": self.proportions and list(self.proportions),
            "hazard_ratio": self.hazard_ratio,
            "events": self.events,
            "clusters": self.clusters,
            **{name: given.get(name) for name in ("sd", "event_share", "margin")},
            **{name: getattr(plan, name) for name in ("alpha", "dropout", "explained", "design_effect")},
            "sentence": self.sentence,
            "curve": self._curve(),
            "notices": [notice.worded(audience) for notice in self.notices],
        }
