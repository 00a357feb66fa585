import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from core.cli.main import main
from core.study.cases import CASES
from core.study.replication import replicate
from core.study.storage import results_csv

COLUMNS = ["example", "n", "p", "arms", "percentile", "ri", "gap", "wilcoxon_p"]


@pytest.mark.skipif(os.name == "nt", reason="sends Ctrl-C to a process group")
@pytest.mark.slow
def test_ctrl_c_keeps_the_work_and_the_same_command_finishes_it(tmp_path):
    command = [sys.executable, "-m", "core.cli", "study", "--replications", "1", "--out", str(tmp_path)]
    options = {"cwd": Path(__file__).parents[2], "text": True}
    results = tmp_path / "results.csv"
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True, **options) as first:
        while first.poll() is None and not (results.exists() and results.read_text().count("\n") > 1):
            time.sleep(0.02)
        os.killpg(first.pid, signal.SIGINT)  # as a terminal does, to the workers too
        told = first.communicate()[1]
    assert first.returncode == 130
    assert f"Stopped: {len(pd.read_csv(results))} of 20" in told
    assert "Traceback" not in told

    second = subprocess.run(command, capture_output=True, check=True, **options)
    assert "Resuming" in second.stderr
    assert "Percentile was 100 in 20 of 20" in second.stdout
    table = pd.read_csv(results)
    assert list(table.columns[:8]) == COLUMNS
    assert table["example"].value_counts().to_dict() == {"I": 18, "II": 2}
    assert table[COLUMNS].notna().all(axis=None)
    # A worker's row is the one that this process computes.
    assert results.read_bytes().endswith(results_csv([replicate(CASES[-1], 1, 0)]).split(b"\n", 1)[1])
    for number in range(2, 7):
        page = (tmp_path / f"figure{number}.html").read_text("utf-8")
        assert f"Figure {number}" in page
        assert '<script src="http' not in page


@pytest.mark.parametrize(
    ("flags", "message"), [(["--replications", "0"], "from 1 to"), (["--seed", "-1"], "seed must be")]
)
def test_bad_arguments_write_nothing(tmp_path, capsys, flags, message):
    assert main(["study", "--out", str(tmp_path / "new"), *flags]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_a_file_is_not_a_folder(tmp_path, capsys):
    (tmp_path / "file").write_text("keep")
    assert main(["study", "--out", str(tmp_path / "file")]) == 2
    assert "it is a file" in capsys.readouterr().err
