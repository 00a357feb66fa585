import shutil

import pandas as pd
import pytest

from core.errors import EvenArmsError
from core.study import run
from core.study.cases import CASES
from core.study.run import run_study

FEW = (CASES[0], CASES[-1])


@pytest.fixture(scope="module", autouse=True)
def two_settings_in_this_process():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("core.parallel.cores", lambda: 1)
        patch.setattr(run, "CASES", FEW)
        yield


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    run_study(2, seed=7, out=folder)
    return folder


@pytest.fixture
def copy(unbroken, tmp_path):
    return shutil.copytree(unbroken, tmp_path / "copy")


def results(folder):
    return (folder / "results.csv").read_bytes()


def test_a_stopped_study_resumes_to_the_same_file(unbroken, tmp_path):
    seen = []
    stopped = run_study(2, seed=7, out=tmp_path, on_progress=seen.append, should_stop=lambda: len(seen) > 1)
    assert 0 < len(stopped.rows) == len(pd.read_csv(tmp_path / "results.csv")) < 4
    seen.clear()
    run_study(2, seed=7, out=tmp_path, on_progress=seen.append)
    assert seen[0].rows == stopped.rows
    assert results(tmp_path) == results(unbroken)


@pytest.mark.parametrize("cut", [1, 5, 60])
def test_a_half_written_line_is_recomputed(unbroken, copy, cut):
    (copy / "results.csv").write_bytes(results(copy)[:-cut])
    run_study(2, seed=7, out=copy)
    assert results(copy) == results(unbroken)


def test_damaged_and_repeated_lines_are_corrected(unbroken, copy):
    header, first, *rest = results(copy).splitlines(keepends=True)
    (copy / "results.csv").write_bytes(b"".join([header, first[:20], b"\xff\0\n", *rest, rest[0]]))
    run_study(2, seed=7, out=copy)
    assert results(copy) == results(unbroken)


def test_more_replications_extend_a_study(unbroken, tmp_path):
    run_study(1, seed=7, out=tmp_path)
    run_study(2, seed=7, out=tmp_path)
    assert results(tmp_path) == results(unbroken)


def test_a_finished_study_is_not_computed_again(copy, monkeypatch):
    monkeypatch.setattr(run, "replicate", None)
    assert len(run_study(2, seed=7, out=copy).rows) == 4


@pytest.mark.parametrize(("replications", "seed", "message"), [(2, 8, "seed 7"), (1, 7, "Ask for 2 or more")])
def test_other_arguments_are_refused_and_nothing_is_lost(unbroken, copy, replications, seed, message):
    with pytest.raises(EvenArmsError, match=message):
        run_study(replications, seed=seed, out=copy)
    assert results(copy) == results(unbroken)
    assert (copy / "study.json").read_bytes() == (unbroken / "study.json").read_bytes()


def test_someone_elses_results_are_left_alone(tmp_path):
    (tmp_path / "results.csv").write_text("id,outcome\n1,2\n")
    with pytest.raises(EvenArmsError, match="cannot resume"):
        run_study(1, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["id,outcome\n1,2\n"]


def test_another_seed_gives_other_cohorts(unbroken):
    assert set(run_study(1, seed=8).results()["ri"]).isdisjoint(run_study(1, seed=7).results()["ri"])
