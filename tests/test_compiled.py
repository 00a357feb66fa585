import os
import subprocess
import sys
import threading
import time
from contextlib import closing, nullcontext
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from core import compiled, kernel_cache, parallel

ROOT = Path(__file__).parents[1]
INNER = "from core.compiled import kernel\nFACTOR = {}\n@kernel\ndef inner(x):\n    return FACTOR * x\n"
OUTER = """
from core.compiled import announcing_compilation, kernel
from inner import inner
@kernel
def outer(x):
    return inner(x) + 1
with announcing_compilation(lambda text: print("compiling")):
    print(outer(10))
"""


@pytest.mark.slow
def test_the_cache_is_used_but_never_when_stale_or_damaged(tmp_path):
    def run(factor):
        (tmp_path / "inner.py").write_text(INNER.format(factor))
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
        command = [sys.executable, "-B", "-c", OUTER]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout.split()

    assert run(2) == ["compiling", "21"]
    assert run(2) == ["21"]
    assert run(3) == ["compiling", "31"]
    for file in (tmp_path / "cache").rglob("outer*"):
        file.write_bytes(file.read_bytes()[:-9])
    assert run(2) == ["compiling", "21"]


def test_a_kernel_runs_without_a_cache_and_compilation_is_not_timed(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(kernel_cache, "folders", lambda: [tmp_path / "file" / "folder"])
    seen = []
    with compiled.announcing_compilation(
        lambda _: seen.extend((compiled.clock(), compiled.is_compiling(), compiled.clock()))
    ):
        assert compiled.kernel(lambda x: x + 1)(1) == 2
    assert seen == [seen[0], True, seen[0]]


def test_inspect_does_not_load_numba(tmp_path):
    (tmp_path / "t.csv").write_text("age\n" + "\n".join(map(str, range(40, 60))))
    script = "import sys, core.cli.main as m; sys.exit(m.main(sys.argv[1:]) or 'numba' in sys.modules)"
    subprocess.run(
        [sys.executable, "-c", script, "inspect", tmp_path / "t.csv"], cwd=ROOT, check=True, capture_output=True
    )


@pytest.mark.parametrize("ending", ["done", "closed", "stopped", "failed"])
def test_results_come_in_order_and_no_thread_is_left(ending, monkeypatch):
    monkeypatch.setattr(parallel, "cores", lambda: 3)
    threads, seen = set(), []

    def work(number):
        threads.add(threading.current_thread())
        time.sleep(0.002 * (number % 3))
        return number if ending != "failed" or number < 5 else 1 / 0

    results = parallel.on_all_cores(work, zip(range(30)), lambda: ending == "stopped" and len(seen) >= 5)
    with closing(results), pytest.raises(ZeroDivisionError) if ending == "failed" else nullcontext():
        for number in results:
            seen.append(number)
            if ending == "closed" and len(seen) == 5:
                break
    assert seen == list(range(len(seen)))
    assert (len(seen) == 30) == (ending == "done")
    assert not any(thread.is_alive() for thread in threads)


def test_two_jobs_do_not_lift_each_others_blas_limit():
    import numpy  # noqa: F401 - loads a BLAS

    def most_threads():
        return max(pool["num_threads"] for pool in threadpool_info() if "numpy" in pool["filepath"])

    limit = parallel._BlasLimit()
    with threadpool_limits(2, "blas"):
        first, second = limit.held(), limit.held()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert most_threads() == 1
        second.__exit__(None, None, None)
        assert most_threads() == 2
