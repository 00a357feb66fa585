import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from core import EvenArmsError, Record, allocate, verify
from core.cli.main import main
from core.export.protocol import as_text, open_sections, restricted_section
from core.trial.format.document import digest_of

FRAME = pd.DataFrame({"id": [f"P{row}" for row in range(14)], "age": np.random.default_rng(0).integers(30, 80, 14)})
RUN = "allocate in.csv --arms 2 --id id --covariates age --effort 0.02 --out arms.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("in.csv", index=False)


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.suffix != ".lock"}


def test_a_final_randomisation_is_made_once_and_a_second_keeps_its_reason(capsys):
    assert main(f"{RUN} --real".split()) == 2
    assert main(f"{RUN} --real --record run.json --report report.html".split()) == 0
    first, before = Record.open("run.json").stamp, files()
    assert first.fingerprint.encode() in before[f"report-{first.fingerprint}.html"].split(b"<body>")[1]
    assert {f"arms-{first.fingerprint}.csv"} == {name for name in before if name.startswith("arms")}
    for flags in ("--real --record run.json", "--real --record other.json", "--record run.json"):
        assert main(f"{RUN} {flags}".split()) == 2
        assert first.fingerprint in capsys.readouterr().err
    assert files() == before

    assert main([*RUN.split(), "--real", "--record", "run.json", "--reason", "Two ages were wrong"]) == 0
    second = Record.open("run.json").stamp
    assert [(old.fingerprint, old.reason) for old in second.replaced] == [(first.fingerprint, "Two ages were wrong")]
    assert len(list(Path().glob("arms-*.csv"))) == 2
    assert verify("run.json").ok


def test_the_library_guards_a_final_randomisation_and_verification_checks_its_fingerprint():
    first = allocate(FRAME, 2, ["age"], real=True, effort=0.02)
    Record.of(first).save("run.json")
    with pytest.raises(EvenArmsError, match="give the reason"):
        allocate(FRAME, 2, ["age"], real=True, replaces=first.stamp)
    with pytest.raises(EvenArmsError, match=first.stamp.fingerprint):
        Record.of(allocate(FRAME, 2, ["age"], real=True, effort=0.02)).save("run.json")
    document = json.loads(Path("run.json").read_bytes())
    document["history"][0]["real_draw"]["time"] = "2020-01-01T00:00:00Z"
    document["digest"] = digest_of(document)
    assert "fingerprint" in verify(json.dumps(document).encode()).problems[0]


def test_the_criterion_flags_reach_the_saved_design():
    assert main(f"{RUN} --criterion means --weights age=2 --limits AGE=9 --terms age^2 --record run.json".split()) == 0
    design = Record.open("run.json").design
    assert (design.criterion, design.weights, design.limits) == ("means", {"age": 2}, {"age": 9})
    assert design.terms == ("age^2",)
    assert main(f"{RUN} --limits age".split()) == 2


def test_the_methods_say_only_what_was_done_and_keep_the_restrictions_apart():
    best, drawn = (allocate(FRAME, 2, ["age"], real=real, limits={"age": 7}, effort=0.02) for real in (False, True))
    texts = [as_text(open_sections(each)) for each in (best, drawn)]
    assert ["not a randomisation" in text for text in texts] == [True, False]
    assert ["randomisation test" in text for text in texts] == [False, True]
    assert drawn.stamp.fingerprint in texts[1]
    assert texts[1].count("[To be completed") >= 4
    for secret in (" age", "at most 7", f" {len(drawn.pool)} "):
        assert (secret in texts[1], secret in restricted_section(drawn).text) == (False, True)


def test_a_large_candidate_set_is_packed_without_loss(monkeypatch):
    monkeypatch.setattr("core.trial.format.pool.MAX_LETTERS", 0)
    frame = pd.DataFrame({"x": np.random.default_rng(0).normal(size=2001)})
    result = allocate(frame, 3, ["x"], criterion="means", pool=150, effort=0.01)
    data = Record.of(result).to_bytes()
    assert len(json.dumps(json.loads(data)["history"][0]["pool"])) < 0.15 * result.pool.members.size
    assert (Record.open(data).allocation.pool.members == result.pool.members).all()
