import numpy as np
import pandas as pd
import pytest

from core.table import column_warnings, suggest_covariates, suggest_id, table_from_frame


def trial(rows):
    rng = np.random.default_rng(1)
    arm = rng.integers(0, 2, rows)
    return pd.DataFrame(
        {
            "site_id": np.arange(rows) % 3,
            "Subject No.": np.arange(rows) + 100,
            "contact": [f"p{row}@example.org" for row in range(rows)],
            "age": rng.integers(18, 90, rows),
            "prior_relapse": np.arange(rows) % 2,
            "weight": np.where(np.arange(rows) == 1, np.nan, rng.normal(70, 9, rows)),
            "country": "NZ",
            "given": np.array(["Placebo", "Aspirin"])[arm],
            "dose": 75 * arm,
            "Died": rng.integers(0, 2, rows),
        }
    )


def test_suggestions_leave_out_what_is_not_a_baseline_covariate():
    table = table_from_frame(trial(120))
    assert suggest_id(table) == "Subject No."
    assert suggest_covariates(table, 3, "Subject No.") == ["site_id", "age", "prior_relapse", "weight"]


@pytest.mark.parametrize(("rows", "arms"), [(8, 4), (12, 2), (20, 3), (30, 2)])
def test_suggestions_fit_the_trial(rows, arms):
    table = table_from_frame(trial(rows))
    chosen = [table.column(name) for name in suggest_covariates(table, arms, None)]
    terms = 1 + sum((1 if c.type == "number" else len(c.levels) - 1) + c.missing.any() for c in chosen)
    assert chosen
    assert arms * terms <= rows


def test_warnings():
    frame = trial(40)
    frame.loc[5, "Subject No."] = 100
    texts = [notice.text for notice in column_warnings(table_from_frame(frame), None, ["age", "given", "Died"])]
    for text, part in zip(texts, ["“100” (rows 1, 6)", "“contact”", "earlier allocation", "outcome"], strict=True):
        assert part in text
