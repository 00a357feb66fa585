"""Runs side by side: what differs in their settings, their figures, their eigenvalues and their convergence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ..allocation.design import Design
from ..allocation.result import Allocation
from ..arrays import Floats
from ..assessment.assess import Assessment
from ..assessment.scale import PrecisionScale
from ..assessment.verdict import SOLVER_NAMES, gains, gap_text
from ..charts.comparison import convergence_chart, spectra_chart
from ..export import page
from ..export.methods import corrections_text
from ..export.naming import run_kind
from ..export.spreadsheet import to_excel
from ..solver.settings import Settings
from ..table import Table
from .measures import measures_of, relative_eigenvalues
from .sweep import Point

EFFICIENCY = "Efficiency, worst-case profile"
RANDOM_EFFICIENCY = "The same for a typical random allocation"
WORST_SE = "Worst-case standard error (outcome SDs)"
EIGENVALUES = (
    "Each point is an eigenvalue of one arm, as a percentage of its value in perfectly balanced arms. The lowest is "
    "the run's efficiency."
)
CONVERGENCE = "Solid lines show the best allocation found so far, and dashed lines the proved bound."
NOT_APPLICABLE = "–"


@dataclass(frozen=True, eq=False)
class Compared:
    """One run of a comparison. `eigenvalues` and `convergence` are empty where the run has none."""

    name: str
    identity: dict[str, str]
    settings: dict[str, str]
    figures: dict[str, str]
    eigenvalues: pd.DataFrame = field(default_factory=pd.DataFrame)
    convergence: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of_allocation(cls, name: str, fingerprint: str, time: str, allocation: Allocation) -> "Compared":
        prepared = allocation.prepared
        identity = {"Kind": run_kind(allocation), "Fingerprint": fingerprint, "Time": time}
        settings = _design_settings(prepared.table, prepared.design, prepared.problem.patients)
        if allocation.search:
            seed = "stored in the saved run" if allocation.stamp else str(allocation.seed)
            settings |= _solver_settings(allocation.settings, seed)
        else:
            settings["Allocation method"] = "enrolled or amended after the search"
        if not prepared.design._criterion.has_bound:
            return cls(name, identity, settings, _figures(allocation))
        problem = prepared.problem
        values = relative_eigenvalues(problem, problem.space.information(allocation.solution.arm_of, problem.arms))
        eigenvalues = _eigenvalues(prepared.design.arms, values)
        return cls(name, identity, settings, _figures(allocation), eigenvalues, _convergence(allocation))

    @classmethod
    def of_point(cls, name: str, fingerprint: str, time: str, point: Point) -> "Compared":
        scenario = point.scenario
        assert scenario is not None
        assert point.eigenvalues is not None
        identity = {"Kind": f"What-if: {point.label}", "Fingerprint": fingerprint, "Time": time}
        settings = _design_settings(scenario.table, scenario.design, scenario.patients)
        settings |= _solver_settings(scenario.settings, str(scenario.seed))
        settings["Patients"] += " (resampled)" * scenario.resampled
        ours = point.scores["evenarms"]
        figures = {EFFICIENCY: f"{ours.efficiency.value:.1%}", WORST_SE: _standard_error(ours.worst_se.value)}
        for method, label in (("simple", RANDOM_EFFICIENCY), ("stratified", "The same for stratified randomisation")):
            if method in point.scores:
                figures[label] = f"{point.scores[method].efficiency.value:.1%}"
        return cls(name, identity, settings, figures, _eigenvalues(scenario.design.arms, point.eigenvalues))


def _standard_error(value: float) -> str:
    return f"{value:.3f}" if math.isfinite(value) else "not estimable"


def _design_settings(table: Table, design: Design, patients: int) -> dict[str, str]:
    return {
        "Table": table.name,
        "Table SHA-256": table.sha256[:12],
        "Corrections": corrections_text(table) or "none",
        "Patients": f"{patients:,}",
        "Arms": ", ".join(design.arms),
        "Arm sizes": design.balance.describe(),
        "Covariates": ", ".join((*(design.covariates or ()), *design.terms)),
        "Missing covariates": "rows excluded" if design.missing == "exclude" else "all rows allocated",
        "Rules": "; ".join(design.rule_clauses()) or "none",
        "Criterion": design._criterion.name,
        "Weights": ", ".join(f"{name}: {weight:g}" for name, weight in design.weights.items()) or "equal",
        "Scaling": design.scaling,
    }


def _solver_settings(settings: Settings, seed: str) -> dict[str, str]:
    floor = "recommended" if settings.min_dimension is None else f"{settings.min_dimension:g}"
    return {
        "Allocation method": "constrained randomisation" if settings.pool else "best allocation found",
        "Candidate allocations": f"{settings.pool:,}" if settings.pool else NOT_APPLICABLE,
        "Least effective dimension": floor if settings.pool else NOT_APPLICABLE,
        "Solver method": settings.method,
        "SDP solver": SOLVER_NAMES.get(settings.solver, "automatic"),
        "Effort": f"{settings.planned_effort:g}",
        "Time limit": f"{settings.time_limit:g} s" if settings.time_limit else "none",
        "Target gap": f"{settings.gap:.3%}",
        "Efficiency slack": "default" if settings.slack is None else f"{settings.slack:.2%}",
        "Seed": seed,
    }


def _figures(allocation: Allocation) -> dict[str, str]:
    assessment = allocation.assessed()
    if isinstance(assessment, Assessment):
        problem = allocation.prepared.problem
        information = problem.space.information(allocation.solution.arm_of, problem.arms)[None]
        worst, average = gains(assessment)
        figures = {
            EFFICIENCY: f"{worst.ours:.1%}",
            RANDOM_EFFICIENCY: f"{worst.random:.1%}",
            "Efficiency, average effect": f"{average.ours:.1%}",
            WORST_SE: _standard_error(measures_of(problem, information).worst_se[0]),
            "Optimality gap, at most": gap_text(allocation.gap),
        }
    else:
        figures = {"Balance score": f"{allocation.balance_score:.4g}"}
    figures["Largest standardised difference"] = f"{allocation.max_smd:.3f}"
    figures["Patients in each arm"] = ", ".join(f"{size:,}" for size in allocation.sizes.values())
    if allocation.pool:
        figures["Effective dimension"] = f"{allocation.pool.effective_dimension:.1f}"
    if allocation.search:
        figures["Seconds"] = f"{allocation.seconds:.1f}"
        figures["Why the search ended"] = allocation.stop_reason.replace("_", " ")
    return figures


def _eigenvalues(arms: tuple[str, ...], values: Floats) -> pd.DataFrame:
    """On whitened covariates, whichever scaling was optimised, so that runs share a scale."""
    terms = values.shape[1]
    ranks = np.tile(np.arange(1, terms + 1), len(arms))
    return pd.DataFrame({"Arm": np.repeat(arms, terms), "Rank": ranks, "Eigenvalue (%)": 100 * values.ravel()})


def _convergence(allocation: Allocation) -> pd.DataFrame:
    per_cent = PrecisionScale.of(allocation.prepared.problem).per_cent
    history = allocation.search.history if allocation.search else ()
    rows = [(now.seconds, per_cent * now.objective, per_cent * now.bound) for now in history]
    return pd.DataFrame(rows, columns=["Seconds", "Best (%)", "Bound (%)"])


def _side_by_side(heading: str, columns: dict[str, dict[str, str]]) -> pd.DataFrame:
    return pd.DataFrame(columns).fillna(NOT_APPLICABLE).reset_index(names=heading)


@dataclass(frozen=True, eq=False)
class Comparison:
    runs: Sequence[Compared]

    @property
    def identities(self) -> pd.DataFrame:
        return _side_by_side("Run", {run.name: run.identity for run in self.runs})

    @property
    def figures(self) -> pd.DataFrame:
        return _side_by_side("Figure", {run.name: run.figures for run in self.runs})

    def settings(self, differing: bool) -> pd.DataFrame:
        frame = _side_by_side("Setting", {run.name: run.settings for run in self.runs})
        return frame[(frame.iloc[:, 1:].nunique(axis=1) > 1) == differing].reset_index(drop=True)

    def _series(self, part: str) -> dict[str, pd.DataFrame]:
        return {run.name: getattr(run, part) for run in self.runs if len(getattr(run, part))}

    def _absent(self, part: str) -> str:
        names = [run.name for run in self.runs if not len(getattr(run, part))]
        return f" There is none to show for {', '.join(names)}." if names else ""

    def charts(self) -> list[tuple[str, str, go.Figure]]:
        """Each with its title and caption."""
        charts = []
        if spectra := self._series("eigenvalues"):
            values = {name: frame["Eigenvalue (%)"].to_numpy() for name, frame in spectra.items()}
            charts.append(("Eigenvalues", EIGENVALUES + self._absent("eigenvalues"), spectra_chart(values)))
        if histories := self._series("convergence"):
            curves = {name: frame.to_numpy(float) for name, frame in histories.items()}
            scaled = any(run.settings["Scaling"] != "whitened" for run in self.runs if run.name in histories)
            caption = CONVERGENCE + " Each run is measured in its own scaling." * scaled + self._absent("convergence")
            charts.append(("Convergence", caption, convergence_chart(curves)))
        return charts

    def workbook(self) -> bytes:
        settings = [
            self.settings(differing).assign(Differs="yes" if differing else "no") for differing in (True, False)
        ]
        sheets = {
            "Settings": pd.concat([self.identities.rename(columns={"Run": "Setting"}).assign(Differs=""), *settings]),
            "Figures": self.figures,
        }
        for part in ("eigenvalues", "convergence"):
            if series := self._series(part):
                sheets[part.capitalize()] = pd.concat(series, names=["Run", None]).reset_index("Run")
        return to_excel(sheets)

    def report_html(self) -> bytes:
        differing = self.settings(differing=True)
        parts = [
            page.table(self.identities),
            page.section(
                "Settings that differ", page.table(differing) if len(differing) else page.paragraphs(["None."])
            ),
            page.section("Figures", page.table(self.figures)),
            *(page.figure(*chart) for chart in self.charts()),
            page.section("Shared settings", page.table(self.settings(differing=False).iloc[:, :2], header=False)),
        ]
        return page.document("Comparison of runs", parts)
