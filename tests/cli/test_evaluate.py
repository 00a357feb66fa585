import json

import numpy as np
import pandas as pd
import pytest

import core
from core.cli.main import main
from core.simulated import blood_pressure
from tests import oracle


def evaluate(path, column, covariates, capsys, *flags):
    arguments = ["evaluate", str(path), "--arm-column", column, "--covariates", ",".join(covariates), *flags]
    assert main([*arguments, "--json", "--effort", "0.03", "--seed", "0"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_confounded_allocation_scores_below_chance_and_blank_rows_are_listed(tmp_path, capsys):
    frame = blood_pressure(62, np.random.default_rng(0)).sort_values("age")
    frame.assign(group=["young"] * 40 + ["old"] * 20 + ["", ""]).to_csv(tmp_path / "in.csv", index=False)
    figures = evaluate(tmp_path / "in.csv", "group", ["age", "bmi"], capsys, "--ratio", "1:2")
    z = oracle.model_matrix(frame[["age", "bmi"]][:60], "whitened")
    assert figures["efficiency"] == pytest.approx(oracle.objectives(z, np.arange(60) < 40, [2 / 3, 4 / 3])[0] / 30)
    assert figures["percentile"] < 5
    assert figures["ours"]["efficiency"] > figures["random_median_efficiency"] > figures["efficiency"]
    assert "rows 62, 63" in figures["notices"][0]
    table = core.read_table(tmp_path / "in.csv")
    assert core.evaluate(table, "group", ["age", "bmi"], ratio=(1, 2), effort=0.03, seed=0) == figures


def test_a_real_trials_allocation(corpus, capsys):
    frame, covariates = pd.read_csv(corpus / "actg175.csv"), ["age", "wtkg", "cd40", "gender"]
    figures = evaluate(corpus / "actg175.csv", "arms", covariates, capsys)
    smallest = oracle.objectives(oracle.model_matrix(frame[covariates], "whitened"), frame.arms, [1] * 4)[0]
    assert figures["objective"] == pytest.approx(smallest)
    assert figures["ours"]["objective"] > smallest
