"""The result of a sample size calculation, as numbers and as text for the protocol."""

import math
from dataclasses import asdict, dataclass, replace
from statistics import fmean, pstdev
from typing import TYPE_CHECKING, Any, Literal

from ...display import Displayed, View
from ...errors import Notice
from ...remedies import Audience, Remedy
from ...wording import count, quote
from .endpoints import Hazards, Means, Proportions, percent
from .formulas import MIN_UNITS, Assumptions

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

Unknown = Literal["patients", "power", "effect"]
CURVE_POINTS = 40
CURVE_MAX_POWER = 0.99
FEW_CLUSTERS = 6
FEW_EXPECTED = 5
ANALYSIS_TESTS = {
    Means: "t-test with a separate variance for each arm",
    Proportions: "Wald test of the risk difference (unpooled variance, Agresti-Caffo correction)",
    Hazards: "Wald test in a Cox model",
}


@dataclass(frozen=True, repr=False)
class SampleSize(Displayed):
    """What `sample_size` returns.

    Attributes
    ----------
    patients : int
        The number to recruit across all arms.
    sizes : dict
        The same for each arm by name, the control first.
    control : str
        The arm that the others are compared with.
    formula_patients, formula_power
        What the textbook formula gives, for comparison with other software: the size for the target, or None if
        the size was given; and this trial's power.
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

    def _view(self) -> View:
        import pandas as pd

        table = pd.DataFrame({"Arm": list(self.sizes), "Patients": list(self.sizes.values())})
        if self.clusters:
            table["Clusters"] = list(self.clusters.values())
        return View(self.headline, [self.sentence], table, self.notices)

    def plot(self) -> "go.Figure":
        """The dashboard's Plotly figure of power against the number of patients."""
        from .charts import power_curve

        return power_curve(self)

    def report_html(self) -> bytes:
        """A page for the protocol, with every assumption and the power curve."""
        from .charts import protocol_page

        return protocol_page(self)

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
    def control(self) -> str:
        return self.assumptions.arms[0]

    @property
    def formula_power(self) -> float:
        return replace(self.assumptions, _formula_only=True).power(self.units)

    @property
    def formula_patients(self) -> int | None:
        if self.solved_for != "patients" or self.target is None:
            return None
        plan = replace(self.assumptions, _formula_only=True)
        return sum(plan.units_needed(self.target)) * plan.cluster_size

    @property
    def _exceeds_formula(self) -> bool:
        """Whether the answer differs from the textbook's."""
        return self.formula_patients != self.patients if self.formula_patients else self.formula_power > self.power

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
            f"to {plan.endpoint.aim()}, using a {self._test} {level}.",
            f"The control is arm {quote(self.control)}.",
        ]
        if several:
            texts.append(
                f"Each of the {len(self.units) - 1} treatment arms is compared with the control and has at least that "
                f"power; a Bonferroni correction keeps the overall level at {percent(plan.alpha)}."
            )
        if plan.explained:
            texts.append(
                f"The analysis adjusts for {count(plan.covariate_count, 'baseline covariate')}, assumed to explain "
                f"{percent(plan.explained)} of the outcome's variance{' within clusters' * plan.clustered}."
            )
        if plan.clustered:
            texts.append(
                f"Whole clusters are allocated, {sum(self.units):,} in all, {self._cluster_sizes_text}, "
                f"with an intracluster correlation of {plan.icc:g} "
                f"(design effect {plan.design_effect:.2f}); the test takes its degrees of freedom from the clusters."
            )
        if plan.dropout:
            left = count(self._analysed, "patient") + (" in the same clusters" if plan.clustered else "")
            texts.append(f"This allows for {percent(plan.dropout)} dropout, which leaves {left} to analyse.")
        else:
            texts.append("No allowance is made for dropout.")
        return " ".join(texts)

    @property
    def _assumes_a_benefit(self) -> bool:
        """Of a non-inferiority trial, whether the effect is further from the margin than no difference is."""
        endpoint = self.assumptions.endpoint
        return bool(endpoint.margin) and endpoint.signal(1, 1).distance > endpoint.stretched(0).signal(1, 1).distance

    @property
    def _test(self) -> str:
        endpoint = self.assumptions.endpoint
        return ANALYSIS_TESTS[type(endpoint)] if self._exceeds_formula else endpoint.test()

    @property
    def _cluster_cv(self) -> float | None:
        sizes = self.assumptions._cluster_sizes or (1,)
        return pstdev(sizes) / fmean(sizes) if self.assumptions.clustered else None

    @property
    def _cluster_sizes_text(self) -> str:
        patients = count(self.assumptions.cluster_size, "patient")
        if not self._cluster_cv:
            return f"each of {patients}"
        return f"of {patients} on average (coefficient of variation {self._cluster_cv:.2g})"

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
                f"An arm has only {min(self.units)} clusters. Losing one would reduce the power "
                "substantially. Plan for more clusters, even if they are smaller."
            )
        if self.proportions:
            pairs = zip(self.proportions, (left[0], min(left[1:])), strict=True)
            if min(min(share, 1 - share) * size for share, size in pairs) < FEW_EXPECTED:
                texts.append(
                    f"Fewer than {FEW_EXPECTED} patients in an arm are expected to have the outcome, or not to have "
                    "it. The power then varies unevenly with the size, and an exact test would need more patients."
                )
        notices = [Notice(text, "warning") for text in texts]
        if self._exceeds_formula:
            formula = f"{self.formula_power:.1%} power"
            formula = count(self.formula_patients, "patient") if self.formula_patients else formula
            text = f"The textbook formula gives {formula}. This answer is for the test that EvenArms runs"
            notices.append(Notice(f"{text}, which has less power here than the formula assumes."))
        if self._assumes_a_benefit:
            text = (
                "This assumes that the treatment is truly better than the control. If it is only as good, as "
                "non-inferiority trials usually assume, more patients are needed."
            )
            notices.append(Notice(text, "warning"))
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
        powers = {total * plan.cluster_size: plan.power(units) for total, units in sorted(sizes.items())}
        # A binary outcome's exact power is saw-toothed. A size that a larger one falls below is no safe choice.
        kept = {self.patients: powers[self.patients]}
        for patients, power in powers.items():
            least = powers[self.patients] if patients > self.patients else 0
            if least <= power <= min(each for larger, each in powers.items() if larger >= patients) and power:
                kept[patients] = power
        return [{"patients": patients, "power": power} for patients, power in sorted(kept.items())]

    def summary(self, audience: Audience = "library") -> dict[str, Any]:
        """All results, as `evenarms power --json` prints them."""
        plan = self.assumptions
        given = asdict(plan.endpoint)
        return {
            "solved_for": self.solved_for,
            "patients": self.patients,
            "sizes": self.sizes,
            "control": self.control,
            "analysed": self._analysed,
            "power": self.power,
            "formula_patients": self.formula_patients,
            "formula_power": self.formula_power,
            "cluster_cv": self._cluster_cv,
            "covariate_count": plan.covariate_count if plan.explained else None,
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
