"""Sets up a trial that has no patients yet."""

from typing import Any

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
from .typed import arms_from, items, with_valid_values

KINDS: tuple[tuple[ColumnType, str, str], ...] = (
    ("number", "Numeric covariates", "age (18 to 100), weight"),
    ("category", "Categorical covariates", "sex (female, male), stage"),
    ("date", "Date covariates", "None"),
)


def _columns(typed: list[tuple[ColumnType, str]], yes_or_no: str, strata: str) -> dict[str, Any]:
    """The covariates, strata and valid values, from the text of their boxes."""
    covariates = [(kind, *with_valid_values(item, kind != "category")) for kind, text in typed for item in items(text)]
    covariates += [("category", name, ("yes", "no")) for name in items(yes_or_no)]
    if len({name for _, name, _ in covariates}) < len(covariates):
        raise EvenArmsError("A covariate is listed twice. List each one once, under its type.")
    factors = [with_valid_values(item, False) for item in items(strata)]
    levels = [*((name, valid) for kind, name, valid in covariates if kind == "category"), *factors]
    return {
        "covariates": {name: kind for kind, name, _ in covariates},
        "ranges": {name: valid for kind, name, valid in covariates if valid and kind != "category"},
        "levels": {name: valid for name, valid in levels if valid},
        "strata": [name for name, _ in factors],
    }


def start_panel(workspace: Workspace, is_main: bool) -> None:
    with st.expander("Start a trial with no patients yet", is_main, icon=":material/add:"):
        with st.form("start", border=False, enter_to_submit=False):
            st.caption(
                f"Name the {term('covariates', 'covariate')} to balance, and any {term('strata', 'stratum')}, "
                "separated by commas. They cannot change once the trial has started. Add a range or the levels in "
                "brackets, and any other entry will be refused."
            )
            *boxes, last = st.columns(len(KINDS) + 1)
            typed = [
                (kind, place.text_input(label, placeholder=example))
                for place, (kind, label, example) in zip(boxes, KINDS, strict=True)
            ]
            yes_or_no = last.text_input("Yes-or-no covariates", placeholder="diabetes, smoker")
            first, second, third = st.columns([1, 1, 2])
            arms = first.text_input("Arms", "A, B")
            ratio = second.text_input("Ratio", placeholder="Equal")
            hint = "Such as site (North, South). The allocation ratio is kept within each stratum."
            strata = third.text_input("Strata", placeholder="None", help=hint)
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
                given = _columns(typed, yes_or_no, strata)
                factors = given.pop("strata")
                record = start_trial(
                    arms=arms_from(arms),
                    balance=Balance(parse_ratio(ratio) if ratio.strip() else None),
                    rules=Rules(factors, *(name.strip() or None for name in columns)),
                    **given,
                    **method_from(method),
                )
                switch_to(workspace, record)
                st.rerun()
