"""The inputs of the Sample size page. Proportions are entered as percentages."""

from dataclasses import dataclass
from typing import Any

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
class EffectInputs:
    difference: float
    treated: float
    hazard_ratio: float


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
    non_inferiority: bool = False
    lower_is_better: bool | None = None
    clustered: bool = False
    cluster_size: int = 20
    icc: float = 0.05

    def __post_init__(self) -> None:
        # Superiority and non-inferiority have separate inputs: the latter expects no effect and is one-sided.
        self.effects = {False: EffectInputs(5.0, 65.0, 0.7), True: EffectInputs(0.0, 50.0, 1.0)}
        self.alphas = [5.0, 2.5]
        self.margins = {CONTINUOUS: 3.0, BINARY: 10.0, TIME_TO_EVENT: 1.3}

    @property
    def has_margin(self) -> bool:
        return self.non_inferiority and self.question != EFFECT

    @property
    def effect(self) -> EffectInputs:
        return self.effects[self.has_margin]

    @property
    def alpha(self) -> float:
        return self.alphas[self.has_margin] / 100

    def answer(self) -> SampleSize:
        known = self.question != EFFECT
        effect = self.effect
        outcomes: dict[str, dict[str, Any]] = {
            CONTINUOUS: {"sd": self.sd, "difference": effect.difference if known else None},
            BINARY: {"proportions": [self.control / 100, effect.treated / 100][: 1 + known]},
            TIME_TO_EVENT: {
                "event_share": self.event_share / 100,
                "hazard_ratio": effect.hazard_ratio if known else None,
            },
        }
        return sample_size(
            **outcomes[self.kind],
            patients=None if self.question == PATIENTS else self.patients,
            power=None if self.question == POWER else self.power / 100,
            alpha=self.alpha,
            arms=self.arms,
            ratio=self.ratio.strip() or None,
            dropout=self.dropout / 100,
            explained=0 if self.kind == TIME_TO_EVENT else self.explained / 100,
            margin=self.margins[self.kind] / (100 if self.kind == BINARY else 1) if self.has_margin else None,
            lower_is_better=None if self.kind == TIME_TO_EVENT else self.lower_is_better,
            cluster_size=self.cluster_size if self.clustered else None,
            icc=self.icc if self.clustered else None,
        )


def number_box(label: str, owner: Any, name: str | int, hint: str, step: float = 1.0, **options: Any) -> None:
    binding = kept(owner, name, options.pop("key", None))
    st.number_input(label, step=step, format="%g", help=hint, width=175, **options, **binding)


def percent_box(label: str, owner: Any, name: str, hint: str, low: float = 0.0, high: float = 99.99) -> None:
    number_box(label, owner, name, hint, 5.0, min_value=low, max_value=high)


def level_box(form: SizeForm, one_sided: bool) -> None:
    hint = (
        f"{'One' if one_sided else 'Two'}-sided: the probability of a false positive (type I error) across all "
        "comparisons."
    )
    options: dict[str, Any] = {"min_value": 0.0001, "max_value": 49.0, "key": "size.alpha"}
    number_box("Significance level (%)", form.alphas, int(one_sided), hint, 0.5, **options)


def main_inputs(form: SizeForm) -> None:
    st.radio("Primary outcome", KINDS, horizontal=True, **kept(form, "kind"))
    known = form.question != EFFECT
    effect = form.effect
    effect_hint = "The effect that you expect." if form.has_margin else "The smallest clinically important effect."
    with st.container(horizontal=True):
        if form.kind == CONTINUOUS:
            if known:
                number_box(
                    "Difference",
                    effect,
                    "difference",
                    f"Treatment minus control, in the outcome's units. {effect_hint}",
                )
            hint = "How much the outcome varies among patients in one arm. Take it from an earlier study."
            number_box("Standard deviation", form, "sd", hint, min_value=0.0)
        elif form.kind == BINARY:
            percent_box(
                "Control proportion (%)",
                form,
                "control",
                "The percentage of control patients who have the outcome.",
                0.01,
            )
            if known:
                percent_box("Treatment proportion (%)", effect, "treated", effect_hint, 0.01)
        else:
            if known:
                number_box(
                    "Hazard ratio",
                    effect,
                    "hazard_ratio",
                    f"Treatment relative to control. {effect_hint}",
                    0.05,
                    min_value=0.0,
                )
            hint = "The percentage of patients, across all arms, who have the event by the end of follow-up."
            percent_box("Event probability (%)", form, "event_share", hint, 0.01, 100.0)
        if form.question != PATIENTS:
            st.number_input("Patients recruited", 4, 10**9, step=10, width=175, **kept(form, "patients"))
        if form.question != POWER:
            percent_box("Power (%)", form, "power", "The probability of detecting the effect if it is real.", 1.0)
        percent_box("Dropout (%)", form, "dropout", "The percentage of patients expected to have no outcome data.")
    st.caption("The initial values are examples. Replace them with your own.")
    if form.kind != TIME_TO_EVENT and (form.has_margin or not known):
        names = {False: "Higher", True: "Lower"}
        st.radio(
            "Which is better", names, format_func=names.__getitem__, horizontal=True, **kept(form, "lower_is_better")
        )


def further_inputs(form: SizeForm) -> None:
    with st.container(horizontal=True):
        hint = "Each is compared with the first, the control."
        st.number_input("Arms", 2, MOST_ARMS, help=hint, width=175, **kept(form, "arms"))
        hint = "The control first: 1:2 puts twice as many on treatment."
        st.text_input("Ratio of the arms", placeholder="Equal", help=hint, width=175, **kept(form, "ratio"))
        level_box(form, form.has_margin)
        if form.kind != TIME_TO_EVENT:
            hint = (
                "The percentage of the outcome's variance explained by baseline covariates (R²). Adjusting for them "
                "reduces the sample size."
            )
            percent_box("Variance explained (%)", form, "explained", hint)
    if form.question != EFFECT and st.toggle("Non-inferiority trial", **kept(form, "non_inferiority")):
        hint = MARGIN_HELP[form.kind]
        number_box("Non-inferiority margin", form.margins, form.kind, hint, 0.1, key="size.margin", min_value=0.0)
    if st.toggle("Cluster trial (whole clinics, for example)", **kept(form, "clustered")):
        with st.container(horizontal=True):
            st.number_input(
                "Cluster size",
                2,
                10**6,
                help="The number of patients in each cluster.",
                width=175,
                **kept(form, "cluster_size"),
            )
            hint = "How similar the outcomes of patients in the same cluster are, from 0 to 1."
            number_box("Intracluster correlation", form, "icc", hint, 0.01, min_value=0.0, max_value=0.99)
