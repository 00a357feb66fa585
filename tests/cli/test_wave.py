import json
from pathlib import Path

import pandas as pd
import pytest

from core.cli.main import main
from core.simulated import EXAMPLES
from core.trial.record import Record


@pytest.fixture(autouse=True)
def saved_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cells = EXAMPLES[2].table(60).cells
    cells[:40].to_csv("first.csv", index=False)
    cells[40:].to_csv("later.csv", index=False)
    assert command("allocate first.csv --arms 2 --covariates age,sex --out first-arms.csv --record run.json") == 0
    capsys.readouterr()


def command(line):
    return main([*line.split(), "--effort", "0.005", "--slack", "0"])


def test_a_wave_updates_the_run_once(capsys):
    assert command("wave run.json later.csv --out arms.csv --json") == 0
    assert json.loads(capsys.readouterr().out)["sizes"] == {"A": 30, "B": 30}
    assert pd.read_csv("arms.csv")[:40].equals(pd.read_csv("first-arms.csv"))
    saved = Path("run.json").read_bytes()
    assert command("wave run.json later.csv") == 2
    assert Path("run.json").read_bytes() == saved
    assert main(["verify", "run.json", "--replay"]) == 0


def test_a_wave_saved_elsewhere_leaves_the_first_file_and_is_not_allocated_again():
    assert command("wave run.json later.csv --record second.json") == 0
    assert (Record.open("run.json").table.rows, Record.open("second.json").table.rows) == (40, 60)
    assert command("wave run.json later.csv --record second.json") == 2


def test_a_new_run_is_refused_before_solving_if_it_would_replace_later_arrivals(capsys):
    assert command("wave run.json later.csv") == 0
    saved, _ = Path("run.json").read_bytes(), capsys.readouterr()
    assert command("allocate first.csv --arms 2 --record run.json") == 2
    assert capsys.readouterr().err.startswith("evenarms: “run.json” holds later arrivals")
    assert Path("run.json").read_bytes() == saved


@pytest.mark.parametrize("flags", ["--out run.json", "--out later.csv", "--record other.json --out run.json"])
def test_no_input_is_overwritten(flags, capsys):
    assert command(f"wave run.json later.csv {flags}") == 2
    assert "already an input" in capsys.readouterr().err


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_a_refused_list_leaves_the_run_as_it_was():
    before = files()
    assert command("wave run.json later.csv --out arms.csv --redcap r.csv --redcap-fields Bad,Names") == 2
    assert files() == before


def test_a_replaced_run_is_backed_up_beside_the_new_one(capsys):
    for number in (1, 2):
        earlier = Path("run.json").read_bytes()
        assert command("allocate first.csv --arms 2 --covariates age --record run.json") == 0
        assert f"backed up as “run.replaced-{number}.json”" in capsys.readouterr().err
        assert Path(f"run.replaced-{number}.json").read_bytes() == earlier != Path("run.json").read_bytes()


@pytest.mark.parametrize("flag", ["--record", "--out"])
@pytest.mark.parametrize(
    ("old", "new"), [(b'"version": 3', b'"version": 9'), (b"SIM-0001", b"SIM-0009"), (b"}\n", b"")]
)
def test_a_run_that_cannot_be_opened_is_never_overwritten(flag, old, new):
    Path("run.json").write_bytes(Path("run.json").read_bytes().replace(old, new))
    before = files()
    assert command(f"allocate first.csv --arms 2 {flag} run.json") == 2
    assert files() == before
