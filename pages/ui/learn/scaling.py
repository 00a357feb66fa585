"""A lesson: the same patients in other units."""

from dataclasses import dataclass, field

import streamlit as st

from core.lesson.comparison_charts import efficiency_chart, imbalance_chart
from core.lesson.scaling import PATIENTS, RANDOM, UNITS, ScalingComparison, compare_scalings

from ..shared.glossary import term
from ..shared.widgets import kept, show_chart
from ..shared.workspace import Workspace

SCALINGS_EXPLAINED = """
- **raw** uses the original units, as the paper does. One direction has far less variance than the rest, so the solver
  balances that one and leaves the others largely to chance. Making large numbers larger, as with age in days,
  hardly changes that direction.
- **unit-ball** divides all values by one constant, which does not change the optimal allocation.
- **standardized** uses z-scores, so units no longer matter. But height and haematocrit are correlated, so their
  difference has little variance and dominates the criterion.
- **whitened** also removes such correlations, so that every direction counts equally. It is the default.
"""


@dataclass
class ScalingUnits:
    units: dict[str, str] = field(default_factory=lambda: {name: next(iter(each)) for name, each in UNITS.items()})
    seed: int = 0
    shown: ScalingComparison | None = None
    earlier: ScalingComparison | None = None  # before the last change of unit

    def unit_changed(self) -> None:
        self.earlier = self.shown

    def new_cohort(self) -> None:
        self.seed += 1
        self.earlier = None


def render(workspace: Workspace) -> None:
    state = workspace.state(ScalingUnits)
    st.markdown(
        f"Should it matter whether height is in centimetres or metres? Here the same {PATIENTS} patients are allocated "
        "under four scalings. **Change a unit**: no patient changes, but the “raw” allocation does."
    )
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        for name, units in UNITS.items():
            st.segmented_control(
                name, list(units), required=True, **kept(state.units, name, f"unit.{name}", state.unit_changed)
            )
        st.button("Simulate new patients", type="primary", on_click=state.new_cohort)
    with st.spinner("Allocating four times"):
        comparison = workspace.cached(
            "lesson scaling", (dict(state.units), state.seed), lambda: compare_scalings(state.units, state.seed)
        )
    state.shown = comparison
    efficiency = comparison.efficiency
    summary = (
        f"In these units, raw scaling has an efficiency of {efficiency['raw']:.0%}. The default, {term('whitening')}, "
        f"gives {efficiency['whitened']:.0%}, and a typical random allocation {efficiency[RANDOM]:.0%}."
    )
    if state.earlier:
        moved = comparison.moved_since(state.earlier)
        summary += (
            f" **The change of unit moved {moved['raw']} patients to another arm under raw scaling, and "
            f"{moved['whitened'] or 'none'} under whitening.**"
        )
    st.info(summary)
    left, right = st.columns(2, gap="large")
    with left:
        show_chart(efficiency_chart(comparison), "scaling efficiency")
    with right:
        show_chart(imbalance_chart(comparison), "scaling imbalance")
    st.markdown(SCALINGS_EXPLAINED)
    st.caption(
        f"{term('Efficiency')} is measured after whitening, so it favours that scaling; the standardised mean "
        "differences are a separate check. These are short runs, without the final balancing of means."
    )
