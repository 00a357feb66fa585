import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from core.cli.main import main
from core.simulated import blood_pressure
from tests import oracle

QUICK = ["--covariates", "age,sex,bmi", "--effort", "0.02", "--seed", "4"]


@pytest.fixture
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = blood_pressure(40, np.random.default_rng(0))
    frame = frame.assign(patient_id=[f"{row:04d}" for row in range(40)], bmi=frame.bmi.map("{:.2f}".format), arm="old")
    frame.to_csv("in.csv", index=False)
    return frame


def read(name):
    return pd.read_csv(name, dtype=str, keep_default_na=False)


def test_the_output_is_the_input_as_typed_and_the_json_is_true(frame, capsys):
    assert main(["allocate", "in.csv", "--arms", "Placebo,Drug", "--out", "out.csv", "--json", *QUICK]) == 0
    printed, out = capsys.readouterr(), read("out.csv")
    figures = json.loads(printed.out)
    pd.testing.assert_frame_equal(out.iloc[:, :-1], read("in.csv"))
    z = oracle.model_matrix(frame[["age", "sex", "bmi"]].astype({"bmi": float}), "whitened")
    assert figures["objective"] == pytest.approx(oracle.objectives(z, out.iloc[:, -1] == "Drug", [1, 1])[0])
    assert figures["gap"] == pytest.approx(1 - figures["objective"] / figures["bound"])
    assert {"efficiency", "max_smd", "status", "stop_reason", "nodes", "seconds", "solver"} <= set(figures)
    assert figures["seed"] == 4
    assert "gap" in printed.err


@pytest.mark.parametrize(
    "wrong",
    [
        ["--arms", "1"],
        ["--arms", "30"],
        ["--ratio", "two:one"],
        ["--sizes", "10,10"],
        ["--gap", "2"],
        ["--id", "nobody"],
        ["--out", "in.csv"],
        ["--out", "absent/out.csv"],
        ["--blinded", "list.csv"],
        ["--redcap", "r.csv", "--id", "arm"],
    ],
)
def test_bad_input_exits_with_2_and_leaves_no_file(frame, wrong, capsys):
    assert main(["allocate", "in.csv", "--arms", "2", "--out", "out.csv", *QUICK, *wrong]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.splitlines()[-1][:10]) == ("", "evenarms: ")
    assert [path.name for path in Path().iterdir()] == ["in.csv"]


def test_the_lists_agree_with_the_allocation_and_can_be_made_again(frame):
    lists = ["--blinded", "list.csv", "--key", "key.csv", "--redcap", "redcap.csv"]
    assert main(["allocate", "in.csv", "--arms", "3", "--out", "out.csv", "--record", "run.json", *lists, *QUICK]) == 0
    arms, blinded, key = read("out.csv")["allocated_arm"], read("list.csv"), read("key.csv")
    assert list(blinded) == ["patient_id", "blinded_code"]
    assert blinded.blinded_code.is_unique
    assert blinded.merge(key).arm.tolist() == arms.tolist()
    with open("redcap.csv", newline="") as file:
        expected = [[patient, str(" ABC".index(arm))] for patient, arm in zip(frame.patient_id, arms, strict=True)]
        assert list(csv.reader(file)) == [["record_id", "allocation"], *expected]
    assert main(["export", "run.json", "--key", "again.csv", "--out", "out-again.csv"]) == 0
    assert Path("again.csv").read_bytes() == Path("key.csv").read_bytes()
    assert Path("out-again.csv").read_bytes() == Path("out.csv").read_bytes()


@pytest.mark.slow
def test_users_text_stays_text_and_the_report_holds_no_patient(frame):
    arguments = ["allocate", "in.csv", "--arms", "=1+1,<b>é</b>", "--id", "patient_id", *QUICK]
    frame.assign(patient_id="secret-" + frame.patient_id).to_csv("in.csv", index=False)
    assert main([*arguments, "--out", "out.xlsx", "--report", "report.html"]) == 0
    cells = [cell for sheet in openpyxl.load_workbook("out.xlsx") for row in sheet for cell in row]
    assert "=1+1" in [cell.value for cell in cells]
    assert "f" not in {cell.data_type for cell in cells}
    report = Path("report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;é&lt;/b&gt;" in report
    assert "10.51387/23-NEJSDS22" in report
    assert "<b>é" not in report
    assert "secret-" not in report
    assert main([*arguments, "--report", "report.html", "--report-patients"]) == 0
    assert "secret-0039" in Path("report.html").read_text(encoding="utf-8")


def test_help_loads_no_heavy_library():
    code = (
        "import sys, core.cli.main as m; m.build_parser(); print({'numpy', 'pandas', 'streamlit'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2], text=True) == "set()\n"


def test_a_repeated_flag_never_drops_a_column(frame, capsys):
    frame.assign(site=["N", "S", "E", "E"] * 10).to_csv("in.csv", index=False)
    command = ["allocate", "in.csv", "--arms", "2", "--out", "out.csv", "--json", "--effort", "0.02"]
    assert main([*command, "--covariates", "age", "--covariates", "bmi", "--strata", "site", "--strata", "sex"]) == 0
    assert json.loads(capsys.readouterr().out)["covariates"] == ["age", "bmi"]
    out = read("out.csv")
    counts = pd.crosstab([out.site, out.sex], out.allocated_arm)
    assert (counts.A - counts.B).abs().max() <= 1
    with pytest.raises(SystemExit, match="2"):
        main([*command, "--assigned", "site", "--assigned", "sex"])
