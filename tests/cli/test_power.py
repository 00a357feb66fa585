import json

import pytest

from core.cli.main import main
from core.planning.sweep import METHODS


def figures(capsys, flags):
    assert main(["power", *flags.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_three_questions(capsys):
    needed = figures(capsys, "--difference 0.5 --sd 1 --power 0.8")
    assert (needed["patients"], needed["sizes"]) == (128, {"A": 64, "B": 64})
    assert figures(capsys, "--proportions 0.5,0.75 --patients 154")["power"] == pytest.approx(0.901, abs=0.001)
    found = figures(capsys, "--event-share 0.5 --patients 494 --arms Placebo,Drug")
    assert (found["hazard_ratio"], found["sizes"]) == (0.7, {"Placebo": 247, "Drug": 247})


def test_the_control_the_direction_and_the_cluster_sizes_are_flags(capsys):
    trial = "--proportions 0.3 --patients 900 --arms Drug,Usual --control Usual --event-is bad --icc 0.02"
    equal, varied, listed = (
        figures(capsys, f"{trial} --cluster-size {n}") for n in ("15", "15 --cluster-cv 0.7", "5,25")
    )
    assert (equal["control"], listed["cluster_cv"]) == ("Usual", pytest.approx(10 / 15))
    assert max(varied["proportions"][1], listed["proportions"][1]) < equal["proportions"][1] < 0.3


def test_the_report_holds_the_sentence_and_the_curve_and_needs_no_network(tmp_path, capsys):
    assert main(["power", "--proportions", "0.5", "0.75", "--power", "0.9", "--report", str(tmp_path / "p.html")]) == 0
    page = (tmp_path / "p.html").read_text("utf-8")
    for text in (page, capsys.readouterr().out):
        assert "A total of 154 patients (77 in each of 2 arms) gives 90% power" in text
    assert "Patients to recruit" in page
    assert '<script src="http' not in page


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--difference 5", "--sd"),
        ("--sd 1 --truth curved", "file"),
        ("--difference 1 --sd 1 --dropout 10", "--dropout"),
    ],
)
def test_an_error_names_the_flag_and_writes_nothing(tmp_path, capsys, flags, named):
    assert main(["power", *flags.split(), "--report", str(tmp_path / "p.html")]) == 2
    assert named in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_file_adds_the_simulation(tmp_path, capsys):
    path = tmp_path / "patients.csv"
    path.write_text("age,sex\n" + "".join(f"{30 + at},{'fm'[at % 2]}\n" for at in range(40)))
    found = figures(capsys, f"{path} --covariates age,sex --difference 3 --sd 1 --ratio 1:2 --strata sex --trials 10")
    assert (found["patients"], found["solved_for"]) == (40, "power")
    assert {row["method"]: row["average_power"] for row in found["simulation"]} == dict.fromkeys(METHODS, 1)
