"""A study's replications, complete or partial, and their summary for each setting."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

import pandas as pd

from ..assessment.verdict import gap_text
from ..display import Displayed, View, chosen_plot
from .cases import CASES, EXAMPLE_I
from .replication import ALPHA, Row

if TYPE_CHECKING:
    import plotly.graph_objects as go

SETTING = ["example", "p", "arms", "n", "r"]


@dataclass(frozen=True, repr=False)
class Study(Displayed):
    """What `run_study` returns. `results()` and `summary()` give DataFrames, and `findings()` sentences.

    Attributes
    ----------
    replications, seed
        As requested.
    planned, complete
        The total number of replications in all settings, and whether all have finished.

    Examples
    --------
    >>> study = run_study(2, should_stop=lambda: True)
    >>> study.planned, study.complete
    (40, False)
    """

    rows: tuple[Row, ...]
    replications: int
    seed: int

    @property
    def planned(self) -> int:
        return self.replications * len(CASES)

    @property
    def complete(self) -> bool:
        return len(self.rows) == self.planned

    def _view(self) -> View:
        title = f"The paper's study on simulated cohorts: {len(self.rows):,} of {self.planned:,} replications"
        shown = [*SETTING, "percentile_100", "median_ri"]
        return View(title, self.findings(), self.summary()[shown].round(1) if self.rows else None)

    def plot(
        self, kind: Literal["improvement", "percentile", "binary", "p-values", "rejections"] = "improvement"
    ) -> "go.Figure":
        """The dashboard's Plotly figure: the paper's Figure 3, 2, 4, 5 or 6 respectively."""
        from .charts import FIGURES

        numbers = {"improvement": 3, "percentile": 2, "binary": 4, "p-values": 5, "rejections": 6}
        return chosen_plot(kind, {name: partial(FIGURES[number][1], self) for name, number in numbers.items()})

    def results(self) -> pd.DataFrame:
        """The table in results.csv."""
        return pd.DataFrame(list(self.rows), columns=Row._fields).astype({"ri": float, "r": float})

    def summary(self) -> pd.DataFrame:
        """A row for each setting. Proportions of replications are percentages."""
        results = self.results()
        marked = results.assign(
            # A singular allocation never counts as best, even if it ties with every random design.
            top=100.0 * ((results["percentile"] == 100) & (results["efficiency"] > 0)),
            tie=100.0 * (results["tied"] > 0),
            undefined=results["ri"].isna(),
            raw=100.0 * (results["wilcoxon_p"] < ALPHA),
            whitened=100.0 * (results["wilcoxon_p_whitened"] < ALPHA),
        )
        return (
            marked.groupby(SETTING, dropna=False)
            .agg(
                replications=("replication", "size"),
                percentile_100=("top", "mean"),
                lowest_percentile=("percentile", "min"),
                with_ties=("tie", "mean"),
                median_ri=("ri", "median"),
                ri_undefined=("undefined", "sum"),
                mean_gap=("gap", "mean"),
                rejected_raw=("raw", "mean"),
                rejected_whitened=("whitened", "mean"),
                redrawn=("redrawn", "sum"),
            )
            .reset_index()
        )

    def findings(self) -> list[str]:
        """What the replications so far say about each of the paper's claims."""
        if not self.rows:
            return []
        results, summary = self.results(), self.summary()
        first, second = (summary[summary["example"] == example] for example in ("I", "II"))
        top = round((summary["percentile_100"] * summary["replications"]).sum() / 100)
        found = [f"Percentile was 100 in {top:,} of {len(results):,} replications."]
        if top < len(results):
            found[0] += f" In the worst setting the proportion was {summary['percentile_100'].min():.4g}%."
        if len(first) == len(EXAMPLE_I):
            found.append(
                f"Example I: the median RI ranges from {first['median_ri'].min():.0f}% to "
                f"{first['median_ri'].max():.0f}%. Between neighbouring settings it rises with the arms in "
                f"{trend_count(first, 'arms', 1)} comparisons, falls with n in {trend_count(first, 'n', -1)}, and "
                f"rises with p in {trend_count(first, 'p', 1)}."
            )
        if medians := [f"{each.median_ri:.0f}% at r = {each.r}" for each in second.dropna().itertuples()]:
            found.append(f"Example II: the median RI is {' and '.join(medians)}.")
        found.append(f"The mean optimality gap is at most {gap_text(summary['mean_gap'].max())} in every setting.")
        if len(first):
            raw, whitened = (
                (first[column] * first["replications"]).sum() / first["replications"].sum()
                for column in ("rejected_raw", "rejected_whitened")
            )
            found.append(
                f"Example I: the prediction test favours our allocation (p < {ALPHA}) in {raw:.1f}% of replications "
                f"with raw scaling, and in {whitened:.1f}% with whitened."
            )
        if undefined := summary["ri_undefined"].sum():
            found.append(f"RI is undefined in {undefined:,} of the replications, where the random median was 0.")
        if redrawn := summary["redrawn"].sum():
            found.append(f"Cohorts regenerated because every design was singular: {redrawn:,}.")
        return found


def trend_count(summary: pd.DataFrame, factor: str, sign: int) -> str:
    """How often the median RI moves in that direction as one factor rises and the others are fixed."""
    others = [name for name in ("p", "arms", "n") if name != factor]
    changes = summary.sort_values(factor).groupby(others)["median_ri"].diff().dropna()
    return f"{(sign * changes > 0).sum()} of {len(changes)}"
