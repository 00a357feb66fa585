"""The inputs of the Sample size page. Proportions are entered as percentages."""

from dataclasses import dataclass, field
from typing import Any, Literal

import streamlit as st

from core.allocation.design import MOST_ARMS
from core.planning.sizing.api import sample_size
from core.planning.sizing.result import SampleSize

from ..shared.widgets import kept

PATIENTS, POWER, EFFECT = QUESTIONS = "How many patients?", "What power?", "What difference can I detect?"
CONTINUOUS, BINARY, TIME_TO_EVENT = KINDS = "Continuous", "Binary (yes/no)", "Time to event"
MARGIN_HELP = {
    CONTINUOUS: "The largest loss that would be acceptable, in the outcome's units.",
    BINARY: "The largest loss that would be acceptable, in percentage points.",
    TIME_TO_EVENT: "The hazard ratio to rule out: above 1 for an event such as death, below 1 for one such as "
    "recovery.",
}


@dataclass
class SizeForm:
    question: str = PATIENTS
    kind: str = CONTINUOUS
    sd: float = 10.0
    control: float = 50.0
    event_share: float = 50.0
    patients: int = 200
    power: float = 80.0
    dropout: float = 0.0
    arms: int = 2
    ratio: str = ""
    explained: float = 0.0
    covariate_count: int = 1
    non_inferiority: bool = False
    lower_is_better: bool | None = None
    event_is: Literal["bad", "good"] | None = None
    clustered: bool = False
    cluster_size: int = 20
    cluster_cv: float | None = None
    icc: float = 0.05
    typed: dict[str, float] = field(default_factory=dict)  # the effects and level that the user has entered
    margins: dict[str, float] = field(default_factory=lambda: {CONTINUOUS: 3.0, BINARY: 10.0, TIME_TO_EVENT: 1.3})

    @property
    def has_margin(self) -> bool:
        return self.non_inferiority and self.question in (PATIENTS, POWER)

    @property
    def asks_direction(self) -> bool:
        """A hazard ratio's margin implies the direction."""
        return self.question == EFFECT or (self.has_margin and self.kind != TIME_TO_EVENT)

    def value(self, name: str) -> float:
        """What the user typed, or else an example. Non-inferiority expects no effect, and is one-sided."""
        examples = {"difference": 5.0, "treated": 65.0, "hazard_ratio": 0.7, "alpha": 5.0}
        if self.has_margin:
            examples = {"difference": 0.0, "treated": self.control, "hazard_ratio": 1.0, "alpha": 2.5}
        return self.typed.get(name, examples[name])

    def answer(self) -> SampleSize:
        known = self.question != EFFECT
        outcomes: dict[str, dict[str, Any]] = {
            CONTINUOUS: {"sd": self.sd, "difference": self.value("difference") if known else None},
            BINARY: {"proportions": [self.control / 100, self.value("treated") / 100][: 1 + known]},
            TIME_TO_EVENT: {
                "event_share": self.event_share / 100,
                "hazard_ratio": self.value("hazard_ratio") if known else None,
            },
        }
        return sample_size(
            **outcomes[self.kind],
            patients=None if self.question == PATIENTS else self.patients,
            power=None if self.question == POWER else self.power / 100,
            alpha=self.value("alpha") / 100,
            arms=self.arms,
            ratio=self.ratio.strip() or None,
            dropout=self.dropout / 100,
            explained=0 if self.kind == TIME_TO_EVENT else self.explained / 100,
            margin=self.margins[self.kind] / (100 if self.kind == BINARY else 1) if self.has_margin else None,
            lower_is_better=self.lower_is_better if self.kind == CONTINUOUS else None,
            event_is=self.event_is if self.kind != CONTINUOUS and self.asks_direction else None,
            covariate_count=self.covariate_count,
            cluster_cv=self.cluster_cv if self.clustered else None,
            cluster_size=self.cluster_size if self.clustered else None,
            icc=self.icc if self.clustered else None,
        )


def number_box(label: str, owner: Any, name: str | int, hint: str, step: float = 1.0, **options: Any) -> None:
    binding = kept(owner, name, options.pop("key", None), options.pop("then", None))
    st.number_input(label, step=step, format="%g", help=hint, width=175, **options, **binding)


def percent_box(label: str, owner: Any, name: str, hint: str, low: float = 0.0, high: float = 99.99) -> None:
    number_box(label, owner, name, hint, 5.0, min_value=low, max_value=high)


def typed_box(label: str, form: SizeForm, name: str, hint: str, step: float = 1.0, **options: Any) -> None:
    """Shows an example that suits the design until the user types a value, which no other control then changes."""
    shown = [form.value(name)]
    number_box(
        label, shown, 0, hint, step, key=f"size.{name}", then=lambda: form.typed.update({name: shown[0]}), **options
    )


def level_box(form: SizeForm) -> None:
    hint = (
        f"{'One' if form.has_margin else 'Two'}-sided: the probability of a false positive (type I error) across all "
        "comparisons."
    )
    typed_box("Significance level (%)", form, "alpha", hint, 0.5, min_value=0.0001, max_value=49.0)


def main_inputs(form: SizeForm) -> None:
    st.radio("Primary outcome", KINDS, horizontal=True, **kept(form, "kind"))
    known = form.question != EFFECT
    effect_hint = "The effect that you expect." if form.has_margin else "The smallest clinically important effect."
    with st.container(horizontal=True):
        if form.kind == CONTINUOUS:
            if known:
                hint = f"Treatment minus control, in the outcome's units. {effect_hint}"
                typed_box("Difference", form, "difference", hint)
            hint = "How much the outcome varies among patients in one arm. Take it from an earlier study."
            number_box("Standard deviation", form, "sd", hint, min_value=0.0)
        elif form.kind == BINARY:
            hint = "The percentage of control patients who have the outcome."
            percent_box("Control proportion (%)", form, "control", hint, 0.01)
            if known:
                typed_box(
                    "Treatment proportion (%)", form, "treated", effect_hint, 5.0, min_value=0.01, max_value=99.99
                )
        else:
            if known:
                hint = f"Treatment relative to control. {effect_hint}"
                typed_box("Hazard ratio", form, "hazard_ratio", hint, 0.05, min_value=0.0)
            hint = "The percentage of patients, across all arms, who have the event by the end of follow-up."
            percent_box("Event probability (%)", form, "event_share", hint, 0.01, 100.0)
        if form.question != PATIENTS:
            st.number_input("Patients recruited", 4, 10**9, step=10, width=175, **kept(form, "patients"))
        if form.question != POWER:
            percent_box("Power (%)", form, "power", "The probability of detecting the effect if it is real.", 1.0)
        percent_box("Dropout (%)", form, "dropout", "The percentage of patients expected to have no outcome data.")
    st.caption("The initial values are examples. Replace them with your own.")
    if form.asks_direction and form.kind != CONTINUOUS:
        binding = kept(form, "event_is")
        st.radio("Is the event bad or good?", ("bad", "good"), None, str.title, horizontal=True, **binding)
    elif form.asks_direction:
        names = {False: "Higher", True: "Lower"}
        st.radio(
            "Which is better",
            names,
            None,
            format_func=names.__getitem__,
            horizontal=True,
            **kept(form, "lower_is_better"),
        )


def further_inputs(form: SizeForm) -> None:
    with st.container(horizontal=True):
        hint = "Each is compared with the first, arm A, which is the control."
        st.number_input("Arms", 2, MOST_ARMS, help=hint, width=175, **kept(form, "arms"))
        hint = "The control first: 1:2 puts twice as many on treatment."
        st.text_input("Ratio of the arms", placeholder="Equal", help=hint, width=175, **kept(form, "ratio"))
        level_box(form)
        if form.kind != TIME_TO_EVENT:
            hint = (
                "The percentage of the outcome's variance explained by baseline covariates (R²). Adjusting for them "
                "reduces the sample size."
            )
            percent_box("Variance explained (%)", form, "explained", hint)
            if form.explained:
                hint = "Count a category once for each level but the first. Each costs a little power in a small trial."
                st.number_input("Number of covariates", 1, 1000, help=hint, width=175, **kept(form, "covariate_count"))
    if form.question != EFFECT and st.toggle("Non-inferiority trial", **kept(form, "non_inferiority")):
        hint = MARGIN_HELP[form.kind]
        number_box("Non-inferiority margin", form.margins, form.kind, hint, 0.1, key="size.margin", min_value=0.0)
    if st.toggle("Cluster trial (whole clinics, for example)", **kept(form, "clustered")):
        with st.container(horizontal=True):
            st.number_input(
                "Cluster size",
                2,
                10**6,
                help="The mean number of patients in a cluster.",
                width=175,
                **kept(form, "cluster_size"),
            )
            hint = "How similar the outcomes of patients in the same cluster are, from 0 to 1."
            number_box("Intracluster correlation", form, "icc", hint, 0.01, min_value=0.0, max_value=0.99)
            hint = (
                "The SD of the cluster sizes over their mean: its coefficient of variation. It is 0 if all are equal."
            )
            options: dict[str, Any] = {"min_value": 0.0, "max_value": 2.9, "value": None, "placeholder": "Equal sizes"}
            number_box("Variation in size (CV)", form, "cluster_cv", hint, 0.1, **options)
