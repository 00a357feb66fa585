import numpy as np
import pandas as pd

from core import Rules, allocate


def test_a_new_patient_is_recommended_only_an_allowed_arm(app):
    rng = np.random.default_rng(0)
    patients = pd.DataFrame({"patient_id": [f"P{at}" for at in range(90)], "age": rng.integers(30, 90, 90)})
    patients["may"] = np.resize(["", "", "Placebo;Low"], 90)
    run = allocate(patients, ["Placebo", "Low", "High"], ["age"], rules=Rules(allowed="may"), effort=0.01, seed=1)
    score = run.arms.map({"Placebo": 0, "Low": 3, "High": 6}).astype(float) + rng.normal(size=90)
    app.add_run(run)
    app.open("outcomes").upload(patients[["patient_id"]].assign(score=score)).set("Which is better?", "Higher")
    assert "Give everyone “High” where allowed: choosing by patient is estimated to gain" in app.text
    assert "recommends “Placebo” for this patient" not in app.text
    app.set("Allowed arms", ["Placebo"])
    assert "recommends “Placebo” for this patient, among the arms that they are allowed" in app.text
    assert app.errors == []
