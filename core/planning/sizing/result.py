"""The result of a sample size calculation, as numbers and as text for the protocol."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

from ...errors import Notice
from ...remedies import Audience, Remedy
from ...wording import count
from .endpoints import Hazards, Means, Proportions, percent
from .formulas import MIN_UNITS, Assumptions

if TYPE_CHECKING:
    import pandas as pd

Unknown = Literal["patients", "power", "effect"]
CURVE_POINTS = 40
CURVE_MAX_POWER = 0.99
FEW_CLUSTERS = 6
FEW_EXPECTED = 5
FEW_PATIENTS = 15


@dataclass(frozen=True)
class SampleSize:
    """What `sample_size` returns.

    Attributes
    ----------
    patients : int
        The number to recruit across all arms.
    sizes : dict
        The same for each arm by name, the control first.
    power : float
        The power of that trial. With several arms, the lowest of any comparison with the control.
    difference, proportions, hazard_ratio
        The effect, given or calculated. Those for other types of outcome are None.
    events, clusters
        The events in all arms, and the clusters in each arm. None where they do not apply.
    sentence : str
        A statement for the protocol, with every assumption.
    notices : tuple of Notice
        Warnings about the calculation.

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
        events = f", and follow them up until {count(self.events, 'event')}" if self.events else ""
        return f"Recruit {count(self.patients, 'patient')}{within}{events}"

    @property
    def sentence(self) -> str:
        plan = self.assumptions
        several = len(self.units) > 2
        level = f"at the {'two' if plan.endpoint.margin is None else 'one'}-sided {100 * plan.alpha_each:.4g}% level"
        events = f", with {count(self.events, 'event')}," if self.events else ""
        texts = [
            f"A total of {count(self.patients, 'patient')} ({self._by_arm()}){events} gives {self._power_text} power "
            f"to {plan.endpoint.aim()}, using a {plan.endpoint.test()} {level}."
        ]
        if several:
            texts.append(
                f"Each of the {len(self.units) - 1} treatment arms is compared with the control and has at least that "
                f"power; a Bonferroni correction keeps the overall level at {percent(plan.alpha)}."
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
        plan = self.assumptions
        texts = []
        left = [plan.analysed(units) for units in self.units]
        if plan.clustered and min(self.units) < FEW_CLUSTERS:
            texts.append(
                f"An arm has only {min(self.units)} clusters. Losing one, or unequal cluster sizes, would reduce the "
                "power substantially. Plan for more clusters, even if they are smaller."
            )
        if self.proportions:
            pairs = zip(self.proportions, (left[0], min(left[1:])), strict=True)
            if min(min(share, 1 - share) * size for share, size in pairs) < FEW_EXPECTED:
                texts.append(
                    f"Fewer than {FEW_EXPECTED} patients in an arm are expected to have the outcome, or not to have "
                    "it. The normal approximation is then unreliable, and an exact test needs more patients."
                )
        elif not plan.clustered and min(left) < FEW_PATIENTS:
            texts.append(
                f"An arm has fewer than {FEW_PATIENTS} patients to analyse. The robust tests used in the analysis "
                "then have less power than this formula gives, so recruit a few more."
            )
        notices = [Notice(text, "warning") for text in texts]
        if self.hazard_ratio and len(set(plan.shares)) > 1:
            notices.append(Notice("With unequal arms, Schoenfeld's formula can misstate the power by a few points."))
        if plan.explained > 0.5:
            text = (
                "Covariates seldom explain over half of the variance. If they explain less, the trial is underpowered."
            )
            notices.append(Notice(f"{text} Base this value on earlier data.", "warning", None, (Remedy.EXPLAINED,)))
        return (*self.input_notices, *notices)

    def curve(self) -> "pd.DataFrame":
        """The power at other sizes, all else being equal: columns `patients` (to recruit) and `power`."""
        import pandas as pd

        return pd.DataFrame(self._curve())

    def _curve(self) -> list[dict[str, float]]:
        plan = self.assumptions
        here = min(self.units)
        top = 3 * here // 2
        while plan.power(plan.units_from(top)) < CURVE_MAX_POWER and top < 8 * here:
            top += max(here // 4, 1)
        steps = {max(top * step // CURVE_POINTS, MIN_UNITS) for step in range(1, CURVE_POINTS + 1)}
        sizes = {sum(units): units for units in (*map(plan.units_from, steps), self.units)}
        points = ((total * plan.cluster_size, plan.power(units)) for total, units in sorted(sizes.items()))
        return [{"patients": patients, "power": power} for patients, power in points if power > 0]

    def summary(self, audience: Audience = "library") -> dict[str, Any]:
        """All results, as `evenarms power --json` prints them."""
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
