import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from core import allocate
from core.cli.main import main
from core.trial.record import Record


def analyze(*arguments):
    return main(["analyze", *map(str, arguments)])


@pytest.fixture
def patients():
    rng = np.random.default_rng(0)
    return pd.DataFrame({"id": [f"{n:03d}" for n in range(40)], "age": rng.normal(60, 9, 40), "y": rng.normal(size=40)})


@pytest.mark.slow
def test_actg175_matches_statsmodels(corpus, tmp_path, capsys):
    source, out, names = corpus / "actg175.csv", tmp_path / "d.csv", "age,wtkg,cd40,cd80,gender,race,symptom,strat"
    flags = ["--arm-column", "arms", "--outcome", "cd420", "--covariates", names, "--categorical", "strat", "--json"]
    assert analyze(source, *flags, "--out", out) == 0
    frame, written = pd.read_csv(source), pd.read_csv(out)
    terms = names.replace(",", "+").replace("strat", "C(strat)")
    model = smf.ols(f"cd420 ~ C(arms) * ({terms})", frame).fit()
    for arm in range(4):
        theirs = smf.ols(f"cd420 ~ {terms}", frame[frame.arms == arm]).fit(cov_type="HC3").get_prediction(frame)
        assert written[f"predicted_{arm}"].to_numpy() == pytest.approx(theirs.predicted_mean, rel=1e-9)
        assert written[f"se_{arm}"].to_numpy() == pytest.approx(theirs.se_mean, rel=1e-9)
    assert json.loads(capsys.readouterr().out)["sigma"] ** 2 == pytest.approx(model.scale, rel=1e-10)


def test_cells_stay_as_typed_and_no_column_is_overwritten(patients, tmp_path, capsys):
    typed = patients.assign(arm=["A", "B"] * 20, best_arm="mine", age=patients.age.map("{:.2f}".format)).astype(str)
    typed.loc[3, "y"] = "NA"
    typed.to_csv(tmp_path / "in.csv", index=False)
    flags = ["--arm-column", "arm", "--outcome", "y", "--covariates", "age", "--lower-is-better"]
    assert analyze(tmp_path / "in.csv", *flags, "--out", tmp_path / "d.csv") == 0
    written = pd.read_csv(tmp_path / "d.csv", dtype=str, keep_default_na=False)
    assert written[typed.columns].equals(typed)
    assert list(written.best_arm_2 == "A") == list(
        written.predicted_A.astype(float) < written.predicted_B.astype(float)
    )
    printed = capsys.readouterr()
    assert "no outcome (“003”)" in printed.err
    assert "exploratory" in printed.out
    assert analyze(tmp_path / "in.csv", *flags, "--out", tmp_path / "d.xlsx") == 0
    assert pd.read_excel(tmp_path / "d.xlsx", "Left out", engine="calamine").reason.tolist() == ["no outcome"]


def test_a_saved_pool_gives_the_randomisation_test(patients, tmp_path, capsys):
    run = allocate(patients[["id", "age"]], 2, ["age"], id_column="id", pool=4, effort=0.02, seed=1)
    Record.of(run).save(tmp_path / "run.json")
    patients[["id", "y"]][::-1].to_csv(tmp_path / "y.csv", index=False)
    flags = ["--outcome", "y", "--out", tmp_path / "d.csv", "--json"]
    assert analyze(tmp_path / "y.csv", "--record", tmp_path / "run.json", *flags) == 0
    assert json.loads(capsys.readouterr().out)["randomisation_test"]["pool"] == 4
    assert pd.read_csv(tmp_path / "d.csv").allocated_arm.tolist() == run.arms[::-1].tolist()
    assert analyze(tmp_path / "y.csv", *flags) == 2
    assert "--arm-column" in capsys.readouterr().err


def test_the_text_the_json_and_the_report_compare_with_the_control(patients, tmp_path, capsys):
    source, report = tmp_path / "in.csv", tmp_path / "r.html"
    patients.assign(arm=["<b>new", "old"] * 20, y=patients.y + [5, 0] * 20).to_csv(source, index=False)
    flags = [source, "--arm-column", "arm", "--outcome", "y", "--covariates", "age", "--control", "OLD"]
    assert analyze(*flags, "--lower-is-better", "--report", report) == 0
    first = capsys.readouterr().out.splitlines()[0]
    assert first.startswith("Arm “<b>new” against “old”: the mean difference")
    assert first.endswith("Given that a lower “y” is better, this favours “old”.")
    body = report.read_text("utf-8").split("<body>")[-1]
    assert "&lt;b&gt;new" in body
    assert "<b>new" not in body
    assert all(heading in body for heading in ("Patient flow", "Methods", "Unadjusted"))
    assert analyze(*flags, "--json") == 0
    (contrast,) = json.loads(capsys.readouterr().out)["contrasts"]
    assert contrast["low"] < 5 < contrast["high"]
    assert contrast["adjusted_p_value"] == contrast["p_value"] < 0.001


@pytest.mark.parametrize(
    "flags",
    [
        "--out d.xls",
        "--out d.sav",
        "--out in.csv",
        "--out no/d.csv",
        "--out d.csv --report d.csv",
        "--out d.csv --control C",
    ],
)
def test_a_refusal_writes_nothing(flags, patients, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    patients.assign(arm=["A", "B"] * 20).to_csv("in.csv", index=False)
    assert analyze("in.csv", "--arm-column", "arm", "--outcome", "y", *flags.split()) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]
