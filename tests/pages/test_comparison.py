import io

import numpy as np
import pandas as pd
import pytest

from core import Rules, allocate
from core.simulated import blood_pressure
from tests import oracle

PATIENTS = blood_pressure(36, np.random.default_rng(2))


def test_runs_are_compared_and_exported_with_every_setting_that_differs(app):
    first = allocate(PATIENTS, 2, ["age", "bmi"], effort=0.005, seed=1)
    second = allocate(
        PATIENTS[:12], 2, ["age", "bmi"], effort=0.005, seed=1, method="paper", slack=0.005, time_limit=30
    )
    third = allocate(PATIENTS, 3, ["age"], effort=0.005, seed=1, rules=Rules(strata="sex"), criterion="means")
    app.add_run(first).add_run(second).add_run(third).open("results").set("Runs to compare", ["Run 1", "Run 2"])
    differing = next(table for table in app.tables if "Settings that differ" in table).set_index("Settings that differ")
    assert list(differing.index) == ["Table SHA-256", "Patients", "Solver method", "Time limit"]

    app.set("Runs to compare", ["Run 1", "Run 2", "Run 3"])
    assert "There is none to show for Run 3" in app.text
    sheets = pd.read_excel(io.BytesIO(app.download("Comparison for Excel")), None, engine="openpyxl")
    settings = sheets["Settings"].set_index("Setting")
    assert settings.loc["Time limit"].tolist() == ["none", "30 s", "none", "yes"]
    assert "“sex”" in settings.loc["Rules", "Run 3"]
    z = oracle.model_matrix(PATIENTS[["age", "bmi"]], "whitened")
    in_a = z[first.arms == "A"]
    eigenvalues = sheets["Eigenvalues"].query("Run == 'Run 1' and Arm == 'A'")["Eigenvalue (%)"]
    assert eigenvalues.tolist() == pytest.approx(100 * np.linalg.eigvalsh(in_a.T @ in_a) / 18)
    assert set(sheets["Convergence"].Run) == {"Run 1", "Run 2"}
    assert b"Solver method" in app.download("Comparison report")
