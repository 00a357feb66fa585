"""The result of a run."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ..arrays import Ints
from ..assessment.assess import Assessment, assess
from ..assessment.baseline import max_smd
from ..assessment.means import MeansAssessment, assess_means
from ..display import Displayed, View, figure_table
from ..errors import EvenArmsError, Notice
from ..remedies import Audience, Remedy
from ..solver.criterion import Figures
from ..solver.result import Solution, Unsearched
from ..solver.settings import Settings
from .check import broken_rules
from .design import free_arm_column
from .notices import run_notices
from .pool import Pool
from .prepare import Prepared, criterion_of
from .stamp import Stamp

if TYPE_CHECKING:
    import plotly.graph_objects as go


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Displayed):
    """An arm for every patient, as `allocate` returns it. Every rule is checked as it is made.

    Attributes
    ----------
    arms, sizes, arm_column
        Each row's arm as a Series, the patients in each arm, and the name of the column that `to_frame` adds.
    efficiency, gap, max_smd
        Fractions: the efficiency reached, how much better any allocation could be, and the largest imbalance.
    objective, bound
        The criterion and its proved bound, in the units of the scaling.
    balance_score
        The criterion of `criterion="means"`, under which efficiency, gap, objective and bound are NaN. Else it is NaN.
    clusters, stamp
        The clusters in each arm of a cluster trial, and the `Stamp` of a final randomisation. Otherwise None.
    status, stop_reason, nodes, seed, seconds, solver
        How the run went.
    notices
        Every note and warning.

    Examples
    --------
    >>> result = allocate(pd.DataFrame({"age": range(40, 60)}), 2, ["age"])
    >>> list(result.to_frame().columns), result.efficiency > 0.9
    (['age', 'arm'], True)
    """

    prepared: Prepared
    settings: Settings  # with the seed, slack and effort that were used
    solution: Solution | Unsearched
    pool: Pool | None = None
    source: pd.DataFrame | None = None  # a library user's own frame
    stamp: Stamp | None = None
    exploring: bool = False  # the user said that it is not for a real trial

    def __post_init__(self) -> None:
        if broken := broken_rules(self.prepared, self.solution.arm_of):
            raise EvenArmsError(f"The allocation failed its final check and must not be used. {' '.join(broken[:5])}")

    def _view(self) -> View:
        figures = {"Balance score": f"{self.balance_score:.4g}"}
        if not math.isnan(self.efficiency):
            figures = {"Efficiency": f"{self.efficiency:.1%}", "Optimality gap": f"{self.gap:.2%}"}
        figures["Largest standardised mean difference"] = f"{self.max_smd:.3f}"
        origin = "best found, not randomised" if self.search else "allocated in stages"
        if self.pool:
            origin = f"randomly selected from {len(self.pool):,} candidates"
            figures["Effective dimension"] = f"{self.pool.effective_dimension:.1f}"
        if self.stamp:
            figures["Final randomisation"] = self.stamp.fingerprint
        arms = ", ".join(f"{name} ({size:,})" for name, size in self.sizes.items())
        sentences = [
            f"{self.prepared.unit}. Arms: {arms}.",
            f"Covariates: {', '.join(self.prepared.design.covariates or ())}.",
        ]
        return View(f"Allocation: {origin}", sentences, figure_table(figures), self.notices)

    @cached_property
    def _figures(self) -> Figures:
        of_units = replace(self.solution, arm_of=self._arm_of_randomised)
        return criterion_of(self.prepared).figures(self.prepared.randomised.problem, of_units)

    @property
    def objective(self) -> float:
        return self._figures.objective

    @property
    def bound(self) -> float:
        return self._figures.bound

    @property
    def gap(self) -> float:
        return self._figures.gap

    @property
    def status(self) -> str:
        return self.solution.status.value

    @property
    def stop_reason(self) -> str:
        return self.solution.stop_reason.value

    @property
    def search(self) -> Solution | None:
        """None if patients were enrolled, or the trial amended, after the search."""
        return self.solution if isinstance(self.solution, Solution) else None

    @property
    def nodes(self) -> int:
        return self.search.nodes if self.search else 0

    @property
    def seed(self) -> int:
        return self.search.seed if self.search else self.settings.seed or 0

    @property
    def seconds(self) -> float:
        return self.search.seconds if self.search else 0.0

    @property
    def solver(self) -> str:
        return self.solution.solver if isinstance(self.solution, Solution) else self.solution.method

    @property
    def efficiency(self) -> float:
        return self._figures.efficiency

    @property
    def balance_score(self) -> float:
        return self._figures.balance_score

    @property
    def _arm_of_randomised(self) -> Ints:
        return self.prepared.of_randomised(self.solution.arm_of)

    @cached_property
    def max_smd(self) -> float:
        return max_smd(
            self.prepared.randomised.covariates.variables, self._arm_of_randomised, self.prepared.problem.arms
        )

    def _counted(self, arm_of: Ints) -> dict[str, int]:
        names = self.prepared.design.arms
        return dict(zip(names, np.bincount(arm_of, minlength=len(names)).tolist(), strict=True))

    @property
    def sizes(self) -> dict[str, int]:
        return self._counted(self.solution.arm_of)

    @property
    def clusters(self) -> dict[str, int] | None:
        return self._counted(self._arm_of_randomised) if self.prepared.clusters else None

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those about the run come first, as the pages have shown those about the data before."""
        own = run_notices(self.prepared, self.settings, self.solution, self.pool, self.stamp)
        return (*own, *self.prepared.notices, *map(Notice, self.solution.notes))

    @property
    def arm_column(self) -> str:
        return free_arm_column(self.prepared.table.as_read.names)

    @property
    def arm_of_row(self) -> Ints:
        """For each patient of the prepared table; -1 if excluded."""
        codes = np.full(self.prepared.table.rows, -1)
        codes[self.prepared.included] = self.solution.arm_of
        return codes

    @property
    def arms(self) -> pd.Series:
        """Each input row's arm, in order."""
        labels = self.prepared.design.labels(self.arm_of_row[self.prepared.table.patient_of_row])
        return pd.Series(labels, index=None if self.source is None else self.source.index, name=self.arm_column)

    def to_frame(self) -> pd.DataFrame:
        """Every input row, with the arm as a new last column."""
        frame = self.prepared.table.as_read.cells if self.source is None else self.source.copy(deep=False)
        frame[self.arm_column] = self.arms.array
        return frame

    def summary(self, audience: Audience = "library") -> dict[str, Any]:
        """The figures as plain JSON data, without any patient's row."""
        design = self.prepared.design
        solution = self.solution
        figures = {
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "efficiency": self.efficiency,
            "balance_score": self.balance_score,
            "max_smd": self.max_smd,
            "status": self.status,
            "stop_reason": self.stop_reason,
            "nodes": self.nodes,
            "sdp_nodes": self.search.sdp_nodes if self.search else 0,
            "bound_source": solution.bound_source,
            "solver": self.solver,
            "seed": self.seed,
            "seconds": self.seconds,
            "rows": self.prepared.table.as_read.rows,
            "patients": self.prepared.table.rows,
            "unit": self.prepared.unit,
            "excluded": int((~self.prepared.included).sum()),
            "sizes": self.sizes,
            "clusters": self.clusters,
            "arm_column": self.arm_column,
            "covariates": list(design.covariates or ()),
            "terms": list(design.terms),
            "criterion": design.criterion,
            "scaling": design.scaling,
            "real_draw": self.stamp and self.stamp.summary(),
            "pool": self.pool.summary() if self.pool else None,
            "notices": [notice.worded(audience) for notice in self.notices],
        }
        return without_nan(figures)

    def baseline_table(self) -> pd.DataFrame:
        """Each covariate by arm, with its standardised mean difference, as in a trial report."""
        return self.assessed().baseline.copy()

    def candidates(self) -> pd.DataFrame:
        """The candidate set: a row for each patient, and a column of arms for each candidate.

        The column `pool.drawn` is this allocation. The rows are indexed by the id column if there is one.
        """
        if self.pool is None:
            raise EvenArmsError("This allocation has no candidate set. Select it at random from one.", Remedy.POOL)
        prepared = self.prepared
        kind = pd.CategoricalDtype(prepared.design.arms)
        frame = pd.DataFrame(
            {at: pd.Categorical.from_codes(row, dtype=kind) for at, row in enumerate(self.pool.members)}
        )
        index = pd.Index(np.flatnonzero(prepared.included))
        if prepared.design.id_column:
            index = pd.Index(prepared.patient_names, name=prepared.design.id_column)
        elif self.source is not None and len(self.source) == prepared.table.rows:
            index = self.source.index[prepared.included]
        return frame.set_axis(index).rename_axis(columns="candidate")

    def plot(self, kind: Literal["balance", "eigenvalues", "random"] = "balance") -> "go.Figure":
        """The dashboard's Plotly figure: the Love plot, each arm's eigenvalues, or the random designs."""
        from ..export.plots import allocation_plot

        return allocation_plot(self, kind)

    def report_html(self, patients: bool = False) -> bytes:
        """The same as the function `report_html`."""
        from ..export.report import report_html

        return report_html(self, patients=patients)

    def assessed(self) -> Assessment | MeansAssessment:
        """Against random designs, which takes a moment the first time."""
        return self._assessment

    @cached_property
    def _assessment(self) -> Assessment | MeansAssessment:
        return assessment_of(self.prepared.randomised, self._arm_of_randomised, self.seed)


def assessment_of(prepared: Prepared, arm_of: Ints, seed: int) -> Assessment | MeansAssessment:
    problem = prepared.problem
    covariates = prepared.covariates
    design = prepared.design
    if prepared.score_columns is None:
        return assess(problem, covariates, design.arms, arm_of, seed, design.rules.strata)
    found = assess_means(problem, covariates, prepared.score_columns, design.arms, arm_of, seed, design.rules.strata)
    found.baseline.iloc[0, 0] = f"{design.unit.capitalize()}s"
    return found


def without_nan(figures: dict[str, Any]) -> dict[str, Any]:
    """A figure that does not apply is null in JSON."""
    return {key: None if isinstance(value, float) and math.isnan(value) else value for key, value in figures.items()}
