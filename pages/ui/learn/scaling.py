"""A lesson: the same patients in other units."""

from dataclasses import dataclass, field

import streamlit as st

from core.lesson.scaling import PATIENTS, RANDOM, UNITS, compare_scalings
from core.lesson.scaling_charts import efficiency_chart, imbalance_chart

from ..shared.glossary import term
from ..shared.widgets import kept, show_chart
from ..shared.workspace import Workspace


@dataclass
class ScalingUnits:
    units: dict[str, str] = field(default_factory=lambda: {name: next(iter(each)) for name, each in UNITS.items()})
    seed: int = 0

    def new_cohort(self) -> None:
        self.seed += 1


def render(workspace: Workspace) -> None:
    state = workspace.state(ScalingUnits)
    st.markdown(
        "Should it matter whether height is in centimetres or metres? It does if the numbers are balanced as written, "
        f"so EvenArms first puts them on a common scale. Here the same {PATIENTS} patients are allocated under four "
        "such scalings. **Change a unit**: no patient changes, but the “raw” allocation does."
    )
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        for name, units in UNITS.items():
            st.segmented_control(name, list(units), required=True, **kept(state.units, name, f"unit.{name}"))
        st.button("Draw new patients", type="primary", on_click=state.new_cohort)
    with st.spinner("Allocating four times"):
        comparison = workspace.cached(
            "lesson scaling", (dict(state.units), state.seed), lambda: compare_scalings(state.units, state.seed)
        )
    efficiency = comparison.efficiency
    st.info(
        f"In these units, the best allocation found for raw numbers has an efficiency of {efficiency['raw']:.0%}. "
        f"The default, which ignores units and is called {term('whitening')}, gives {efficiency['whitened']:.0%}, "
        f"and a typical random allocation {efficiency[RANDOM]:.0%}."
    )
    left, right = st.columns(2, gap="large")
    with left:
        show_chart(efficiency_chart(comparison), "scaling efficiency")
    with right:
        show_chart(imbalance_chart(comparison), "scaling imbalance")
    st.markdown(
        "- **raw** takes the numbers as written, like the paper. One direction is far weaker than the rest, so the "
        "solver evens out that one and leaves the others largely to chance.\n"
        "- **unit-ball** divides everything by one number. That does not change which allocation is best. If its "
        "figures differ from raw's, the search has met another of the many near ties: that much is left to luck.\n"
        "- **standardized** uses z-scores, so units no longer matter. But height and weight go together, and their "
        "difference becomes the one weak direction.\n"
        "- **whitened** also removes such correlations, so that every direction counts equally. It is the default."
    )
    st.caption(
        f"{term('Efficiency')} is measured after whitening, so whitening is judged by its own rule there; the "
        "differences between arm means are a separate check. These are short runs, without the final evening out of "
        "the means."
    )
