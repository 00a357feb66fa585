"""The paper's numerical study: stored results, and a quick run of one's own."""

from dataclasses import dataclass

import streamlit as st

from core.jobs import Job
from core.study.charts import FIGURES
from core.study.results import Study
from core.study.run import run_study
from core.study.storage import results_csv, stored_study

from ..shared.glossary import term
from ..shared.job_panel import job_panel
from ..shared.widgets import download, explained, kept, plain, show_chart, show_table
from ..shared.workspace import Workspace

JOB = "study"
QUICK_REPLICATIONS = 3
# Figure number: its short name, and what the paper reports there.
PAPER = {
    2: (
        "Percentile",
        "Percentile rises with K, n and p. With two arms or 120 patients, a random design sometimes wins.",
    ),
    3: ("Improvement", "RI rises with K, falls with n, and rises slightly with p."),
    4: (
        "Binary covariates",
        "RI is about 20% at r = 0.5. At r = 0.1 it is often 50% to 200%, but Percentile can be 75.",
    ),
    5: ("p-values", "New patients are predicted with less variance than under a random design."),
    6: ("Rejections", "The gain in prediction is significant mainly with more than two arms."),
}
SIZES_IN_ORDER = "For each K, n rises from left to right."
BOTH_SCALINGS = (
    f"{SIZES_IN_ORDER} Covariates are in their raw units, or on a common scale: {term('whitened', 'whitening')}."
)
HOW_TO_READ = {4: "", 5: BOTH_SCALINGS, 6: BOTH_SCALINGS}
COLUMNS = {
    "example": "Example",
    "p": "p",
    "arms": "K",
    "n": "n",
    "r": "r",
    "replications": "Replications",
    "percentile_100": "Percentile 100 (%)",
    "median_ri": "Median RI (%)",
    "mean_gap": st.column_config.NumberColumn("Mean gap", format="%.1e"),
    "rejected_raw": "Significant, raw (%)",
    "rejected_whitened": "Significant, whitened (%)",
}


@dataclass
class StudyView:
    figure: int = 3


def render(workspace: Workspace) -> None:
    view = workspace.state(StudyView)
    st.markdown(
        "Does it beat randomisation? The paper simulates **n** patients in **K** arms, with **p** "
        f"{term('model terms', 'model term')}."
    )
    if job_panel(workspace, JOB, lambda study: _figure(study, view, "partial"), every=2):
        st.caption("You can leave this page: the study will continue. Stop retains the completed replications.")
        return

    own = workspace.jobs[JOB].snapshot.partial if JOB in workspace.jobs else None
    study, version = stored_study() if own is None else (own, None)
    with st.container(horizontal=True, vertical_alignment="center"):
        label = "Your own run" if version is None else f"Stored results, from EvenArms {version}"
        st.markdown(f"**{label}:** {len(study.rows):,} cohorts, seed {study.seed}.", width="content")
        hint = f"{QUICK_REPLICATIONS} new cohorts in each setting. It takes under a minute."
        if st.button("Run it again", type="primary", icon=":material/play_arrow:", help=hint):
            with explained():
                _start(workspace, study.seed + 1)
                st.rerun()
        if own is not None and st.button("Back to the stored results", type="tertiary"):
            workspace.jobs.pop(JOB, None)
            st.rerun()
    _results(study, view)


def _start(workspace: Workspace, seed: int) -> None:
    def work(job: Job) -> None:
        def report(study: Study) -> None:
            done = len(study.rows)
            job.report(done / study.planned, f"{done} of {study.planned} replications", study if done else None)

        report(run_study(QUICK_REPLICATIONS, seed=seed, on_progress=report, should_stop=job.should_stop))

    workspace.start(JOB, "Running the paper's study", work)


def _figure(study: Study, view: StudyView, key: str) -> None:
    st.segmented_control(
        "Figure",
        list(FIGURES),
        format_func=lambda n: f"{n}. {PAPER[n][0]}",
        required=True,
        label_visibility="collapsed",
        **kept(view, "figure"),
    )
    title, draw = FIGURES[view.figure]
    st.markdown(f"**Figure {view.figure}. {title}**")
    show_chart(draw(study), f"study {key}")
    st.caption(f"{HOW_TO_READ.get(view.figure, SIZES_IN_ORDER)} What the paper found: {PAPER[view.figure][1]}")


def _results(study: Study, view: StudyView) -> None:
    if not study.complete:
        st.warning(f"Stopped after {len(study.rows)} of {study.planned} replications. The results are partial.")
    _figure(study, view, "final")
    st.markdown(
        "**Percentile** is the percentage of 1,000 random allocations that ours equals or beats. **RI** is its "
        f"relative improvement over their median, in {term('λ', 'eigenvalue')}, the information about the worst-case "
        "covariate profile (the E-optimality criterion). The **prediction test** asks whether 1,000 new patients are "
        "predicted more precisely than under one random design. Example I has normally distributed covariates, in 18 "
        "settings. Example II has binary covariates with prevalence **r**."
    )
    st.markdown("\n".join(f"- {plain(finding)}" for finding in study.findings()))
    if study.replications == QUICK_REPLICATIONS:
        st.caption(
            "Results from so few cohorts are noisy. For the paper's 100 per setting, run `evenarms study --out study`."
        )
    with st.expander("Each setting"):
        shown = study.summary()[list(COLUMNS)]
        show_table(shown.round(dict.fromkeys(shown.columns.drop("mean_gap"), 1)), column_config=COLUMNS, placeholder="")
    download("Download results.csv", lambda: results_csv(study.rows), "results.csv")
