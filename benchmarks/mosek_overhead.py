"""What a node costs on the way to MOSEK and back, beside Clarabel's whole node. It needs no licence."""

from typing import Any
from unittest.mock import patch

import numpy as np

from core.problem.problem import Problem
from core.solver.bounding.backend import Backend
from core.solver.bounding.counts import exact_model, patterns_of_units
from core.solver.bounding.node import Box, Branch
from core.solver.bounding.relaxation import Relaxation

from .cases import markdown, normal_cohort, timed, with_details

SHAPES = ((20, 3, 2), (60, 5, 3), (150, 8, 4))


def _skip_optimiser(task: Any) -> None:
    import mosek

    task.putxx(mosek.soltype.itr, np.zeros(task.getnumvar()))


def run(quick: bool) -> str:
    rows = []
    for patients, terms, arms in SHAPES:
        problem = Problem.of(normal_cohort(patients, terms), arms)
        model = exact_model(problem, patterns_of_units(problem))
        boxes = [Box.of(model, (Branch(patient, (0,), True, 1),), 0.0) for patient in range(5 if quick else 15)]
        cells = []
        for name in ("mosek", "clarabel"):
            relaxation = Relaxation(model, Backend(name))
            with patch("mosek.Task.optimize", _skip_optimiser):
                answers, seconds = zip(*(timed(relaxation.solve, box) for box in boxes), strict=True)
            assert all(answers)
            cells.append(f"{1000 * np.median(seconds):.1f} ms")
        rows.append((patients, terms, arms, cells[0], cells[1]))
    patients, _, _, mosek, clarabel = rows[-1]
    return with_details(
        f"With {patients} patients, an SDP node takes {clarabel} in Clarabel, and {mosek} outside MOSEK's optimiser.",
        markdown(("n", "p", "K", "MOSEK, without its optimiser", "Clarabel, whole node"), rows),
    )
