"""The previous release, from the git history, to measure beside today's code."""

import atexit
import io
import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from functools import cache
from pathlib import Path
from typing import Any

PREVIOUS = "0.2.0"
PREVIOUS_COMMIT = "c43b196"
HERE = Path(__file__).parent
TODAY = HERE.parent


@cache
def releases() -> dict[str, Path]:
    """The folder of each, the older first. A copy without the history has only today's."""
    today = {"now": TODAY}
    try:
        archive = subprocess.run(
            ["git", "archive", "--format=zip", PREVIOUS_COMMIT], cwd=TODAY, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return today
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    subprocess.run([sys.executable, "-m", "compileall", "-q", "core"], cwd=folder, check=True)
    return {PREVIOUS: Path(folder), **today}


def measured(release: Path, runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The figures of these runs, made one after another in a fresh process. See `run_release.py`."""
    script = (HERE / "run_release.py").read_text("utf-8")
    command = [sys.executable, "-c", script]
    return json.loads(
        subprocess.run(
            command, input=json.dumps(runs), cwd=release, stdout=subprocess.PIPE, text=True, check=True
        ).stdout
    )


def compile_kernels(release: Path = TODAY) -> None:
    """In a process of its own, so that no benchmark pays for a first use."""
    command = [sys.executable, "-c", "from core.allocation.warm_up import warm_up; warm_up()"]
    subprocess.run(command, cwd=release, check=True)
