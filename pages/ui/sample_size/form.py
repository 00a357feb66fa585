"""The question and its assumptions, as typed. Shares are in per cent here."""

from dataclasses import dataclass
from typing import Any

import streamlit as st

from core.allocation.design import MOST_ARMS
from core.planning.sizing.api import sample_size
from core.planning.sizing.result import SampleSize

from ..shared.widgets import kept

PATIENTS, POWER, EFFECT = QUESTIONS = "How many patients?", "What power?", "What difference can I detect?"
MEASURED, BINARY, TIMED = KINDS = "A measurement", "Yes or no", "Time to an event"
MARGIN_HELP = {
    MEASURED: "The largest loss that would be acceptable, in the outcome's units.",
    BINARY: "The largest loss that would be acceptable, in percentage points.",
    TIMED: "The hazard ratio to rule out: above 1 for an event such as death, below 1 for one such as recovery.",
}


@dataclass
class TypedEffect:
    difference: float
    treated: float
    hazard_ratio: float


@dataclass
class SizeForm:
    question: str = PATIENTS
    kind: str = MEASURED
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
    better: str | None = None
    clustered: bool = False
    cluster_size: int = 20
    icc: float = 0.05

    def __post_init__(self) -> None:
        # Each aim keeps its own figures: a non-inferiority trial expects no effect, and has a one-sided level.
        self.effects = {False: TypedEffect(5.0, 65.0, 0.7), True: TypedEffect(0.0, 50.0, 1.0)}
        self.alphas = [5.0, 2.5]
        self.margins = {MEASURED: 3.0, BINARY: 10.0, TIMED: 1.3}

    @property
    def has_margin(self) -> bool:
        return self.non_inferiority and self.question != EFFECT

    @property
    def effect(self) -> TypedEffect:
        return self.effects[self.has_margin]

    @property
    def alpha(self) -> float:
        return self.alphas[self.has_margin] / 100

    def answer(self) -> SampleSize:
        known, effect = self.question != EFFECT, self.effect
        outcomes: dict[str, dict[str, Any]] = {
            MEASURED: {"sd": self.sd, "difference": effect.difference if known else None},
            BINARY: {"proportions": [self.control / 100, effect.treated / 100][: 1 + known]},
            TIMED: {"event_share": self.event_share / 100, "hazard_ratio": effect.hazard_ratio if known else None},
        }
        return sample_size(
            **outcomes[self.kind],
            patients=None if self.question == PATIENTS else self.patients,
            power=None if self.question == POWER else self.power / 100,
            alpha=self.alpha,
            arms=self.arms,
            ratio=self.ratio.strip() or None,
            dropout=self.dropout / 100,
            explained=0 if self.kind == TIMED else self.explained / 100,
            margin=self.margins[self.kind] / (100 if self.kind == BINARY else 1) if self.has_margin else None,
            lower_is_better=None if self.better is None or self.kind == TIMED else self.better == "Lower",
            cluster_size=self.cluster_size if self.clustered else None,
            icc=self.icc if self.clustered else None,
        )


def number_box(label: str, owner: Any, name: str | int, hint: str, step: float = 1.0, **options: Any) -> None:
    binding = kept(owner, name, options.pop("key", None))
    st.number_input(label, step=step, format="%g", help=hint, width=175, **options, **binding)


def percent_box(label: str, owner: Any, name: str, hint: str, low: float = 0.0, high: float = 99.99) -> None:
    number_box(label, owner, name, hint, 5.0, min_value=low, max_value=high)


def level_box(form: SizeForm, one_sided: bool) -> None:
    hint = f"{'One' if one_sided else 'Two'}-sided: the chance of a false positive, for all comparisons together."
    options: dict[str, Any] = {"min_value": 0.0001, "max_value": 49.0, "key": "size.alpha"}
    number_box("Significance level (%)", form.alphas, int(one_sided), hint, 0.5, **options)


def main_inputs(form: SizeForm) -> None:
    st.radio("The main outcome", KINDS, horizontal=True, **kept(form, "kind"))
    known, effect = form.question != EFFECT, form.effect
    worth = "What you truly expect." if form.has_margin else "The smallest effect that would matter to patients."
    with st.container(horizontal=True):
        if form.kind == MEASURED:
            if known:
                number_box(
                    "Difference", effect, "difference", f"Treatment minus control, in the outcome's units. {worth}"
                )
            hint = "How much the outcome varies among patients in one arm. Take it from an earlier study."
            number_box("Standard deviation", form, "sd", hint, min_value=0.0)
        elif form.kind == BINARY:
            percent_box("Yes on control (%)", form, "control", "The patients who have the outcome on control.", 0.01)
            if known:
                percent_box("Yes on treatment (%)", effect, "treated", worth, 0.01)
        else:
            if known:
                number_box(
                    "Hazard ratio", effect, "hazard_ratio", f"Treatment over control. {worth}", 0.05, min_value=0.0
                )
            hint = "Of all patients, in all arms, by the end of follow-up."
            percent_box("Have the event (%)", form, "event_share", hint, 0.01, 100.0)
        if form.question != PATIENTS:
            st.number_input("Patients recruited", 4, 10**9, step=10, width=175, **kept(form, "patients"))
        if form.question != POWER:
            percent_box("Power (%)", form, "power", "The chance that the trial finds the effect, if it is real.", 1.0)
        percent_box("Dropout (%)", form, "dropout", "The patients who will give no outcome.")
    st.caption("The figures start as examples. Put in your own.")
    if form.kind != TIMED and (form.has_margin or not known):
        st.radio("Which is better", ("Higher", "Lower"), horizontal=True, **kept(form, "better"))


def further_inputs(form: SizeForm) -> None:
    with st.container(horizontal=True):
        hint = "Each is compared with the first, the control."
        st.number_input("Arms", 2, MOST_ARMS, help=hint, width=175, **kept(form, "arms"))
        hint = "The control first: 1:2 puts twice as many on treatment."
        st.text_input("Ratio of the arms", placeholder="Equal", help=hint, width=175, **kept(form, "ratio"))
        level_box(form, form.has_margin)
        if form.kind != TIMED:
            hint = "The share of the outcome's variance that baseline covariates explain (R²). It saves patients."
            percent_box("Covariates explain (%)", form, "explained", hint)
    if form.question != EFFECT and st.toggle("Show that treatment is no worse", **kept(form, "non_inferiority")):
        hint = MARGIN_HELP[form.kind]
        number_box("Non-inferiority margin", form.margins, form.kind, hint, 0.1, key="size.margin", min_value=0.0)
    if st.toggle("Allocate whole clusters, such as clinics", **kept(form, "clustered")):
        with st.container(horizontal=True):
            st.number_input("Patients in a cluster", 2, 10**6, width=175, **kept(form, "cluster_size"))
            hint = "How alike the patients of one cluster are, from 0 to 1."
            number_box("Intracluster correlation", form, "icc", hint, 0.01, min_value=0.0, max_value=0.99)
