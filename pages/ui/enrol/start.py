"""Sets up a trial that has no patients yet."""

import streamlit as st

from core.allocation.design import Rules
from core.errors import EvenArmsError
from core.problem.balance import Balance, parse_ratio
from core.table import ColumnType
from core.trial.start import start_trial

from ..shared.design_options import COLUMN_RULES
from ..shared.glossary import term
from ..shared.trial_state import switch_to
from ..shared.widgets import explained
from ..shared.workspace import Workspace
from .method import method_fields, method_from

KINDS: tuple[tuple[ColumnType, str, str], ...] = (
    ("number", "Numeric covariates", "Such as age, weight"),
    ("category", "Categorical covariates", "Such as sex, stage"),
    ("date", "Date covariates", "None"),
)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def start_panel(workspace: Workspace, is_main: bool) -> None:
    with st.expander("Start a trial with no patients yet", is_main, icon=":material/add:"):
        with st.form("start", border=False, enter_to_submit=False):
            st.caption(
                f"Name the {term('covariates', 'covariate')} to balance, and any {term('strata', 'stratum')}, "
                "separated by commas. They cannot change once the trial has started."
            )
            covariates = [
                (name, kind)
                for place, (kind, label, example) in zip(st.columns(len(KINDS)), KINDS, strict=True)
                for name in _names(place.text_input(label, placeholder=example))
            ]
            first, second, third = st.columns(3)
            arms = first.text_input("Arms", "A, B")
            ratio = second.text_input("Ratio", placeholder="Equal")
            strata = third.text_input(
                "Strata", placeholder="None", help="Such as site. The allocation ratio is kept within each stratum."
            )
            with st.expander("Minimisation, blocks and further rules", icon=":material/settings:"):
                method = method_fields()
                columns = [
                    place.text_input(label, placeholder="None", help=f"Names a field on the enrolment form. {meaning}")
                    for place, (_, label, meaning) in zip(st.columns(len(COLUMN_RULES)), COLUMN_RULES, strict=True)
                ]
            with st.container(horizontal=True, vertical_alignment="center"):
                submitted = st.form_submit_button("Start the trial", type="primary" if is_main else "secondary")
                st.caption("Next, give it a name and a passphrase, and enrol the first patient.")
        with explained():
            if submitted:
                if len(dict(covariates)) < len(covariates):
                    raise EvenArmsError("A covariate is listed twice. List each one once, under its type.")
                record = start_trial(
                    dict(covariates),
                    int(arms) if arms.strip().isdecimal() else _names(arms),
                    balance=Balance(parse_ratio(ratio) if ratio.strip() else None),
                    rules=Rules(_names(strata), *(name.strip() or None for name in columns)),
                    **method_from(method),
                )
                switch_to(workspace, record)
                st.rerun()
