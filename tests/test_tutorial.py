import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
import statsmodels.formula.api as smf

from core import Record
from core.cli.main import main

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


@pytest.mark.slow
def test_the_tutorial_runs_as_written(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", TUTORIAL.read_text("utf-8")):
        if language == "python":
            exec(block.replace("from evenarms ", "from core "), {})
        elif language == "sh":
            for line in block.splitlines():
                # PowerShell has other rules for these, unless they are in quotation marks.
                assert not re.search(r"[\\,;&|<>$@`'(){}]", re.sub(r'"[\w ,]*"', "", line)), line
                program, *last = shlex.split(line)
                assert program == "evenarms"
                assert main(last) == 0, line
            printed = "".join(capsys.readouterr())
        else:
            assert " ".join(block.split()) in " ".join(printed.split())

    assert len(list(tmp_path.glob("arms-*.csv"))) == len(list(tmp_path.glob("report-*.html"))) == 1
    assert main([*last, "--json"]) == 0
    analysis = json.loads(capsys.readouterr().out)
    assert sum(arm["allocated"] for arm in analysis["flow"]) == 144
    assert sum(arm["analysed"] for arm in analysis["flow"]) == 143

    # The final randomisation has no seed, so the estimate varies. For any allocation, though, it is exactly the true
    # effect of -6 plus the estimate that a regression gives once that effect is removed from the outcomes.
    trial = Record.open("trial.json").to_frame().merge(pd.read_csv("outcomes.csv"), on="id")
    trial["drug"] = (trial["arm"] == "Drug").astype(int)
    trial["untreated"] = trial["sbp"] + 6 * trial["drug"]
    trial = trial.astype({"age": float, "baseline_sbp": float})
    trial["late"] = trial["id"] > "P142"
    null = smf.ols("untreated ~ drug + age + sex + baseline_sbp + site + late", trial).fit()
    (contrast,) = analysis["contrasts"]
    assert contrast["estimate"] == pytest.approx(-6 + null.params["drug"], abs=1e-6)
    assert contrast["se"] == pytest.approx(8 * (4 / 143) ** 0.5, rel=0.25)
