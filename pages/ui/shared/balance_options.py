"""The Design page's balance options: the criterion, extra terms, weights and limits."""

import streamlit as st

from core.covariates.extras import Extra
from core.table import Table

from .form import Form
from .widgets import kept, plain

CRITERIA = {
    "worst-case": "E-optimality: for estimating which treatment suits which patient",
    "means": "Means only: for small trials, or for the average treatment effect alone",
}
MAX_INTERACTING_COVARIATES = 20
WEIGHTS_PER_ROW = 4


def balance_options(form: Form, table: Table) -> None:
    with st.expander("What to balance: criterion, non-linear terms, limits", icon=":material/balance:"):
        if form.is_cluster_trial:
            st.markdown("In a cluster trial, the clusters' sizes and mean covariates are balanced.")
        else:
            st.radio("Criterion", CRITERIA, format_func=CRITERIA.__getitem__, **kept(form, "criterion"))
        offered = _offered_terms(form, table)
        st.multiselect(
            "Squares, logarithms and products",
            offered,
            placeholder="None",
            help="Add these where you expect a non-linear effect, or an interaction between two covariates.",
            select_all=False,
            **kept(form, "terms"),
        )
        st.multiselect(
            "Limits",
            form.covariates,
            placeholder="None",
            help="Sets the maximum difference between the arms' means of a covariate, such as 2 years of age.",
            select_all=False,
            **kept(form, "limited"),
        )
        for name in form.limited:
            form.limits.setdefault(name, None)
            is_category = table.column(name).type == "category"
            quantity = "proportions (0.1 is 10 percentage points)" if is_category else "means"
            binding = kept(form.limits, name, f"limit.{name}")
            st.number_input(
                f"{plain(name)}: maximum difference in {quantity}", 0.0, value=None, format="%g", width=480, **binding
            )
        if form.balances_means:
            st.markdown("**Weights.** A covariate with weight 2 counts twice as much.")
            for first in range(0, len(form.covariates), WEIGHTS_PER_ROW):
                for name, place in zip(form.covariates[first:], st.columns(WEIGHTS_PER_ROW), strict=False):
                    form.weights.setdefault(name, 1.0)
                    binding = kept(form.weights, name, f"weight.{name}")
                    place.number_input(plain(name), 0.0, step=1.0, format="%g", **binding)


def _offered_terms(form: Form, table: Table) -> list[str]:
    """Also discards the terms and limits of covariates that have been removed."""
    names = form.covariates
    numbers = [name for name in names if table.column(name).type == "number" and table.column(name).distinct > 2]
    extras = [Extra("product", (name, name)) for name in numbers] + [Extra("log", (name,)) for name in numbers]
    extras += [Extra("log", (name,), replaces=True) for name in numbers]
    paired = names[:MAX_INTERACTING_COVARIATES]
    extras += [Extra("product", (one, other)) for at, one in enumerate(paired) for other in paired[at + 1 :]]
    form.terms, form.limited = form.usable_terms(), [name for name in form.limited if name in names]
    return list(dict.fromkeys((*(extra.text for extra in extras), *form.terms)))
