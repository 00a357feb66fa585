import os
import pkgutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, nullcontext
from importlib import import_module
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from core import compiled, kernel_cache, parallel
from core.allocation.warm_up import warm_up
from core.compiled import workers
from core.jobs import Job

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
        lambda _: seen.extend((compiled.clock(), compiled.compilation_progress(), compiled.clock()))
    ):
        assert compiled.kernel(lambda x: x + 1)(1) == 2
    assert seen == [seen[0], 0.0, seen[0]]


def test_kernels_that_differ_only_in_a_constant_slice_have_different_keys():
    """Python 3.14 compiles x[1:] and x[2:] to the same bytecode, with the slice among the constants."""
    code = (lambda x: x).__code__
    keys = [list(kernel_cache.dependencies(code.replace(co_consts=(slice(n, None),)), set())) for n in (1, 2, 1)]
    assert keys[0] == keys[2] != keys[1]


def test_the_warm_up_reaches_every_kernel(monkeypatch):
    reached = set()
    call = compiled.Kernel.__call__
    monkeypatch.setattr(
        compiled.Kernel,
        "__call__",
        lambda self, *arguments: (list(kernel_cache.dependencies(self, reached)), call(self, *arguments))[1],
    )
    warm_up()
    for package in map(import_module, ("core.problem", "core.solver")):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if "@kernel" in Path(found.module_finder.find_spec(found.name).origin).read_text("utf-8"):
                for name, value in vars(import_module(found.name)).items():
                    assert not isinstance(value, compiled.Kernel) or id(value) in reached, name


@pytest.fixture
def uncompiled(tmp_path, monkeypatch):
    """A kernel that a worker can import, and nowhere to keep it."""
    (tmp_path / "inner.py").write_text(INNER.format(time.time_ns() % 10**9))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "inner.py" / "cache"))
    monkeypatch.setattr(workers, "_workers", [])
    yield import_module("inner")
    workers._end_workers()
    del sys.modules["inner"]


@pytest.mark.slow
def test_a_worker_compiles_even_without_a_cache_folder(uncompiled):
    assert uncompiled.inner(2) == 2 * uncompiled.FACTOR
    assert sum(uncompiled.inner.dispatcher(nested=False).stats.cache_hits.values()) == 1


def test_stop_cancels_a_job_whose_threads_wait_for_a_kernel(uncompiled):
    job = Job("Allocating", lambda _: list(parallel.on_all_cores(uncompiled.inner, [(1,), (2,)])))
    with compiled.announcing_compilation(lambda _: job.stop()):
        job.run()
    assert job.snapshot.state == "cancelled"
    assert not uncompiled.inner.dispatcher(nested=False).signatures


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_the_command_shows_progress_while_compiling_and_one_ctrl_c_ends_it(tmp_path):
    (tmp_path / "t.csv").write_text("age\n" + "\n".join(map(str, range(40, 80))))
    command = [sys.executable, "-m", "core.cli", "allocate", tmp_path / "t.csv", "--arms", "2", "--json"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with subprocess.Popen(command, cwd=ROOT, env=environment, stderr=subprocess.PIPE, text=True) as process:
        assert any(compiled.COMPILING in line for line in process.stderr)
        assert any("% of this part done" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().endswith("interrupted.\n")
    assert process.returncode == 130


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
