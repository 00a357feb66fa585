"""The fields that choose the randomisation method."""

from typing import Any

import streamlit as st

from core.errors import EvenArmsError
from core.trial.methods.settings import BIAS, METHODS

from ..shared.glossary import term
from .typed import whole_numbers

ABOUT = (
    f"The {term('biased coin')} favours the arm that best balances all covariates. {term('Minimisation')} balances the "
    f"number of patients at each covariate level. {term('Permuted blocks')} balance only arm sizes within each stratum."
)


def method_fields() -> dict[str, Any]:
    """For use in a form. `method_from` reads them once it is submitted."""
    st.caption(ABOUT)
    method, bias, sizes, cuts = st.columns(4)
    strength = (
        "For the biased coin and minimisation: the probability of following the criterion. At 0.6, the preferred of "
        "two equal arms has a probability of 80%."
    )
    return {
        "method": method.selectbox("Method", list(METHODS), format_func=METHODS.__getitem__),
        "bias": bias.number_input("Strength of the bias", 0.0, 1.0, BIAS, 0.05, help=strength),
        "block_sizes": sizes.text_input("Block sizes", placeholder="Default", help="For blocks, such as 4, 6."),
        "cuts": cuts.text_input(
            "Cut points", placeholder="Tertiles", help="For minimisation, such as age = 50, 65; weight = 80."
        ),
    }


def method_from(fields: dict[str, Any]) -> dict[str, Any]:
    try:
        parts = (part.rsplit("=", 1) for part in fields["cuts"].split(";") if part.strip())
        cuts = {name.strip(): [float(point) for point in points.split(",")] for name, points in parts}
    except ValueError:
        raise EvenArmsError("Write cut points as in age = 50, 65; weight = 80.") from None
    bias = None if fields["method"] == "blocks" else fields["bias"]
    return {
        "method": fields["method"],
        "bias": bias,
        "block_sizes": whole_numbers(fields["block_sizes"]),
        "cuts": cuts or None,
    }
