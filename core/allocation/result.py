"""The result of a run."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Ints
from ..assessment.baseline import max_smd
from ..errors import EvenArmsError, Notice
from ..remedies import Audience, Remedy
from ..solver.result import Solution
from ..solver.settings import Settings
from .check import broken_rules
from .design import free_arm_column
from .pool import Pool
from .prepare import Prepared

WEAK_POOL = 0.8  # of the best λ found


@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """An arm for every patient, as `allocate` returns it. Every rule is checked as it is made.

    Attributes
    ----------
    arms, sizes, arm_column
        Each row's arm as a Series, the patients in each arm, and the name of the column that `to_frame` adds.
    efficiency, gap, max_smd
        Fractions: the precision reached, how much better any allocation could be, and the largest imbalance.
    objective, bound
        The criterion and its proved bound, in the units of the scaling.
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
    solution: Solution
    pool: Pool | None = None
    source: pd.DataFrame | None = None  # a library user's own frame

    def __post_init__(self) -> None:
        if broken := broken_rules(self.prepared, self.solution.arm_of):
            raise EvenArmsError(f"The allocation failed its final check and must not be used. {' '.join(broken[:5])}")

    def __repr__(self) -> str:
        return f"<Allocation {self.sizes}: efficiency {self.efficiency:.2%}, gap {self.gap:.2%}, {self.status}>"

    @property
    def objective(self) -> float:
        return self.solution.objective

    @property
    def bound(self) -> float:
        return self.solution.bound

    @property
    def gap(self) -> float:
        return self.solution.gap

    @property
    def status(self) -> str:
        return self.solution.status.value

    @property
    def stop_reason(self) -> str:
        return self.solution.stop_reason.value

    @property
    def nodes(self) -> int:
        return self.solution.nodes

    @property
    def seed(self) -> int:
        return self.solution.seed

    @property
    def seconds(self) -> float:
        return self.solution.seconds

    @property
    def solver(self) -> str:
        return self.solution.solver

    @cached_property
    def efficiency(self) -> float:
        return self.prepared.problem.efficiency(self.solution.arm_of)

    @cached_property
    def max_smd(self) -> float:
        return max_smd(self.prepared.covariates.variables, self.solution.arm_of, self.prepared.problem.arms)

    @property
    def sizes(self) -> dict[str, int]:
        names = self.prepared.design.arms
        return dict(zip(names, np.bincount(self.solution.arm_of, minlength=len(names)).tolist(), strict=True))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those about the run come first, as the pages have shown those about the data before."""
        about_pool = self.pool.notices if self.pool else ()
        return (*self._shortcomings(), *about_pool, *self.prepared.notices, *map(Notice, self.solution.notes))

    def _shortcomings(self) -> Iterator[Notice]:
        best, asked = self.solution.best_objective, self.settings.pool
        if best == 0:
            yield Notice(
                "In at least one arm the covariates do not vary enough to estimate every effect, so the worst case "
                "is unbounded. Drop a covariate with rare values, or one that the rules keep out of some arm.",
                "warning",
            )
        elif (self.pool and np.median(self.pool.objectives) < WEAK_POOL * best) or self.objective == 0:
            text = "The pool's allocations fall well short of the best one found. Raise the effort."
            yield Notice(text, "warning", remedies=(Remedy.EFFORT,))
        if asked and not self.pool:
            text = "The run ended before the pool had a member, so this allocation was not drawn from one."
            yield Notice(text, "warning")
        elif asked and self.pool and len(self.pool) < asked:
            yield Notice(f"The pool was cut short at {len(self.pool):,} of {asked:,} allocations.", "warning")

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
        design, solution = self.prepared.design, self.solution
        return {
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "efficiency": self.efficiency,
            "max_smd": self.max_smd,
            "status": self.status,
            "stop_reason": self.stop_reason,
            "nodes": self.nodes,
            "sdp_nodes": solution.sdp_nodes,
            "bound_source": solution.bound_source,
            "solver": self.solver,
            "seed": self.seed,
            "seconds": self.seconds,
            "rows": self.prepared.table.as_read.rows,
            "patients": self.prepared.table.rows,
            "excluded": int((~self.prepared.included).sum()),
            "sizes": self.sizes,
            "arm_column": self.arm_column,
            "covariates": list(design.covariates or ()),
            "scaling": design.scaling,
            "pool": self.pool.summary() if self.pool else None,
            "notices": [notice.worded(audience) for notice in self.notices],
        }
