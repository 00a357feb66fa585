import json
from pathlib import Path

from core.cli.main import main

SAMPLE = Path(__file__).parents[1] / "trial" / "sample-version-1.json"


def test_an_unedited_run_verifies(capsys):
    assert main(["verify", str(SAMPLE)]) == 0
    assert capsys.readouterr().out.endswith("The saved run verifies.\n")


def test_an_edited_run_fails_and_says_where(tmp_path, capsys):
    document, path = json.loads(SAMPLE.read_bytes()), tmp_path / "run.json"
    document["history"][1]["figures"]["efficiency"] = 1.0
    path.write_text(json.dumps(document))
    assert main(["verify", str(path), "--json"]) == 1
    digest, figure = json.loads(capsys.readouterr().out)["problems"]
    assert "digest" in digest
    assert figure.startswith("Wave 1: The efficiency is stored as 1")


def test_a_missing_file_is_an_error(tmp_path, capsys):
    assert main(["verify", str(tmp_path / "none.json"), "--replay"]) == 2
    assert "no saved run" in capsys.readouterr().err
