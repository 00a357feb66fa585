import json
import re
import shlex
from pathlib import Path

import pytest

from core.cli.main import main

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


@pytest.mark.slow
def test_the_tutorial_runs_as_written(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", TUTORIAL.read_text("utf-8")):
        if language == "python":
            exec(block.replace("evenarms.core", "core"), {})
        elif language == "sh":
            for line in block.replace("\\\n", "").splitlines():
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
    # The draw is real, so it has no seed. Five standard errors are missed once in a million.
    assert analysis["contrasts"][0]["estimate"] == pytest.approx(-6, abs=7)
