"""The command as the documentation and --help of release 0.1.0 offer it. Every cohort is simulated."""

import hashlib
import json
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.usefixtures("patients")

READING = """--sheet --header-row --separator --decimal --encoding --labels --keep-rows --categorical --numeric --date
    --identifier --missing --keep --merge --date-order"""
SOLVER = "--slack --gap --effort --time-limit --seed --pool --solver --method"
OUTPUT = "--out --json --report --report-patients --blinded --key --redcap --redcap-fields"
RULES = "--strata --together --apart --assigned --allowed"
COVARIATES = "--covariates --id --scaling --exclude-missing"
FLAGS = {
    "": "--version --port --address --no-browser",
    "allocate": f"--arms --record --ratio --sizes --tolerance --free {COVARIATES} {RULES} {OUTPUT} {SOLVER} {READING}",
    "inspect": f"--json {READING}",
    "wave": f"--record {OUTPUT} {SOLVER} {READING}",
    "enrol": f"--id --json --start --arms --ratio --id-column {RULES}",
    "verify": "--replay --json",
    "export": OUTPUT,
    "evaluate": f"--arm-column --ratio --json {COVARIATES} {SOLVER} {READING}",
    "analyze": "--outcome --arm-column --covariates --out --record --id --lower-is-better --exclude-missing "
    f"--json {READING}",
    "study": "--out --replications --seed",
}
SUMMARY = """objective bound gap efficiency max_smd status stop_reason nodes sdp_nodes bound_source solver seed seconds
    rows excluded sizes arm_column covariates scaling pool notices"""
QUICK = "--effort 0.001 --gap 0.2 --seed 1"
ALLOCATE = f"allocate patients.csv --arms 2 --covariates age,sex --id patient_id {QUICK}"
ALL_RULES = "--strata site --together home --apart twins --assigned fixed --allowed may"


def has(found, names):
    return set(names.split()) <= set(found)


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_still_offered(evenarms, command):
    offered = set(re.findall(r"--[a-z-]+", evenarms(f"{command} --help")))
    assert set(FLAGS[command].split()) - offered == set()


def test_the_version(evenarms):
    assert re.match(r"evenarms \d+\.\d+", evenarms("--version"))


def test_the_dashboard_takes_its_flags_and_refuses_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        command = [sys.executable, "-m", "core.cli", "--port", port, "--address", "127.0.0.1", "--no-browser"]
        done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert port in done.stderr
    assert "usage:" not in done.stderr


@pytest.mark.slow
def test_allocate_and_export_write_the_same_files(evenarms, cells):
    files = "--blinded {0}list.csv --key {0}key.csv --redcap {0}redcap.csv --redcap-fields who,group --json"
    summary = evenarms(f"{ALLOCATE} {ALL_RULES} --out out.csv --record run.json --report plain.html {files.format('')}")
    assert has(summary, SUMMARY)
    assert [summary[key] for key in ("rows", "excluded", "seed", "scaling", "pool")] == [24, 0, 1, "whitened", None]
    assert summary["status"] in ("optimal", "within_gap", "feasible")
    assert summary["stop_reason"] in ("proved", "gap_reached", "stalled", "effort_spent")
    out = cells("out.csv")
    assert out.iloc[:, :-1].equals(cells("patients.csv"))
    arms = out["arm"]
    assert (arms[0] == arms[1], arms[2] != arms[3], arms[4], arms[5]) == (True, True, "A", "B")
    assert (pd.crosstab(out["site"], arms) == 4).all(axis=None)
    assert (list(cells("list.csv")), list(cells("redcap.csv"))) == (["patient_id", "blinded_code"], ["who", "group"])

    again = evenarms(f"export run.json --out out.xlsx --report full.html --report-patients {files.format('again-')}")
    assert has(again, SUMMARY)
    assert list(pd.read_excel("out.xlsx", engine="openpyxl")["arm"]) == list(cells("key.csv")["arm"]) == list(arms)
    assert all(cells(name).equals(cells(f"again-{name}")) for name in ("list.csv", "key.csv", "redcap.csv"))
    assert [b"P17" in Path(name).read_bytes() for name in ("plain.html", "full.html")] == [False, True]


@pytest.mark.parametrize(
    ("flags", "least", "most"),
    [("--ratio 2:1", 16, 16), ("--sizes 10,14", 10, 10), ("--ratio 2:1 --tolerance 1", 15, 17), ("--free", 3, 21)],
)
def test_arm_sizes(evenarms, flags, least, most):
    assert least <= evenarms(f"{ALLOCATE} {flags} --json")["sizes"]["A"] <= most


@pytest.mark.parametrize("scaling", ["whitened", "standardized", "unit-ball", "raw"])
def test_scalings_and_covariates_that_add_up(evenarms, scaling):
    summary = evenarms(f"{ALLOCATE} --covariates site --scaling {scaling} --solver auto --json")
    assert (summary["scaling"], summary["covariates"]) == (scaling, ["age", "sex", "site"])


def test_the_papers_method(evenarms, patients):
    patients[:6].to_csv("six.csv", index=False)
    summary = evenarms(f"allocate six.csv --arms X,Y --covariates age --method paper --solver clarabel {QUICK} --json")
    assert summary["sizes"] == {"X": 3, "Y": 3}


def test_a_pool_and_its_randomisation_test(evenarms, cells):
    pool = evenarms(f"{ALLOCATE} --pool 3 --slack 0 --time-limit 60 --record run.json --json")["pool"]
    assert has(pool, "size drawn distinct_splits collapsed median_efficiency best_efficiency draw_cost close_pairs")
    assert pool["size"] == 3
    summary = evenarms("analyze patients.csv --record run.json --id patient_id --outcome y --out out.csv --json")
    assert has(summary["randomisation_test"], "p_value personalised_p_value smallest_p_value")
    assert "allocated_arm" in cells("out.csv")


@pytest.mark.parametrize(
    "line",
    [
        "allocate patients.csv --arms 1 --out out.csv",
        "allocate patients.csv --arms 2 --covariates weight --out out.csv --record run.json",
        "inspect absent.csv",
        "verify patients.csv",
        "export patients.csv --out out.csv",
        "wave absent.json patients.csv",
        "enrol run.json --start age:colour --arms 2",
        "evaluate patients.csv --arm-column absent",
        "analyze patients.csv --arm-column given --outcome absent --out out.csv",
        "study --out study --replications 0",
    ],
)
def test_unusable_input_exits_with_2_and_leaves_no_file(evenarms, line):
    assert evenarms(line, codes=(2,)) == ""
    assert [path.name for path in Path().iterdir()] == ["patients.csv"]


def test_the_reading_flags(evenarms):
    rows = [
        "Simulated",
        "no;größe;site;sex;seen",
        "1;1,5;1;M;01/02/2024",
        "2;-99;2;NA;02/03/2024",
        "3;x;1;x;03/04/2024",
    ]
    Path("untidy.txt").write_bytes("\n".join(rows).encode("cp1252"))
    found = evenarms(
        "inspect untidy.txt --header-row 2 --separator semicolon --decimal comma --encoding cp1252 --keep-rows "
        "--identifier no --numeric größe --categorical site,sex --date seen --date-order seen=dmy --missing *=-99 "
        "--missing größe=x --keep sex=NA --merge sex:M=Male --json"
    )
    assert has(found, "rows columns notices reading")
    assert (found["rows"], len(found["reading"]["skipped"])) == (3, 1)
    assert [(column["name"], column["type"], column["missing"]) for column in found["columns"]] == [
        ("no", "identifier", 0),
        ("größe", "number", 2),
        ("site", "category", 0),
        ("sex", "category", 0),
        ("seen", "date", 0),
    ]


def test_a_sheet_and_a_catalogue(evenarms, patients, saved):
    with pd.ExcelWriter("book.xlsx") as book:
        patients.to_excel(book, sheet_name="all", index=False)
        patients[:5].to_excel(book, sheet_name="few", index=False)
    assert evenarms("inspect book.xlsx --sheet few --json")["rows"] == 5
    for name in ("patients.sas7bdat", "formats.sas7bcat"):
        shutil.copy(saved / name, name)
    columns = evenarms("inspect patients.sas7bdat --labels formats.sas7bcat --json")["columns"]
    assert {column["name"]: column["type"] for column in columns}["sex"] == "category"


def test_evaluate(evenarms):
    score = evenarms(f"evaluate patients.csv --arm-column given --covariates age,sex --ratio 1:1 {QUICK} --json")
    assert has(score, "objective efficiency max_smd percentile ri random_designs random_median_efficiency")
    assert has(score, "patients sizes covariates notices ours")
    assert has(score["ours"], "objective bound gap efficiency max_smd seed")
    assert 1 < score["percentile"] <= 100


def test_analyze(evenarms, cells):
    flags = "--arm-column given --outcome y --covariates age,sex --lower-is-better --exclude-missing"
    summary = evenarms(f"analyze patients.csv {flags} --out out.csv --json")
    assert has(summary, "outcome lower_is_better covariates rows fitted sigma degrees_of_freedom best_arm clear_lead")
    assert has(summary, "interaction_p arms coefficients randomisation_test left_out columns notices")
    assert has(cells("out.csv"), "patient_id predicted_new predicted_old se_new se_old best_arm clear_lead caution")
    assert set(cells("out.csv")["best_arm"]) == {summary["best_arm"]} == {"old"}


def test_a_trial_begun_empty(evenarms):
    start = (
        f"enrol run.json --start age:number,seen:date,sex:category --arms A,B --ratio 2:1 --id-column who {ALL_RULES}"
    )
    assert has(evenarms(f"{start} --json"), "arms columns")
    line = "enrol run.json --id P1 age= seen=2024-01-31 sex=male site=1 fixed=B --json"
    first, again = evenarms(line), evenarms(line)
    assert has(first, "id arm probabilities time repeated sizes notices")
    assert (first["id"], first["arm"], first["repeated"], again["repeated"]) == ("P1", "B", False, True)
    assert first["probabilities"] == again["sizes"] == {"A": 0, "B": 1}
    evenarms("enrol run.json --id P1 age=61 seen=2024-01-31 sex=male site=1", codes=(2,))


@pytest.mark.usefixtures("later")
def test_a_wave_an_enrolment_and_the_saved_runs_keys(evenarms, cells):
    evenarms(f"{ALLOCATE} --record run.json --out first.csv")
    before = Path("run.json").read_bytes()
    assert has(evenarms(f"wave run.json later.csv {QUICK} --record next.json --out all.csv --json"), SUMMARY)
    assert Path("run.json").read_bytes() == before
    assert cells("all.csv")[:-8].equals(cells("first.csv"))
    evenarms("enrol next.json --id N1 age=61 sex=female")
    assert evenarms("export next.json --json")["stop_reason"] == "enrolled"
    assert has(evenarms("verify next.json --replay --json"), "ok passed problems obstacles")

    document = json.loads(Path("next.json").read_bytes())
    digest = document.pop("digest")
    assert digest == hashlib.sha256(json.dumps(document, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
    assert has(document, "format version design coin_key history allocation table")
    assert document["format"] == "evenarms-record"
    assert [step["kind"] for step in document["history"]] == ["run", "wave", "enrolment"]
    assert document["allocation"][:-1] == list(cells("all.csv")["arm"])


@pytest.mark.slow
def test_ctrl_c_keeps_the_study_so_far_and_exits_with_130(evenarms):
    finished, results = threading.Event(), Path("study/results.csv")

    def interrupt_after_one_replication():
        while not finished.wait(0.02):
            if results.exists() and results.read_bytes().count(b"\n") > 1:
                signal.raise_signal(signal.SIGINT)
                return

    user = threading.Thread(target=interrupt_after_one_replication)
    user.start()
    try:
        evenarms("study --out study --replications 5 --seed 0", codes=(130,))
    finally:
        finished.set()
        user.join()
    files = [path.name for path in Path("study").iterdir()]
    assert has(files, "results.csv summary.csv study.json")
    assert has(files, "figure2.html figure3.html figure4.html figure5.html figure6.html")
    columns = pd.read_csv(results).columns
    assert has(columns, "example n p arms r replication percentile ri gap wilcoxon_p wilcoxon_p_whitened tied redrawn")
    assert has(columns, "efficiency efficiency_whitened efficiency_random")
