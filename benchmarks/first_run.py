"""The first command on a computer, with nothing compiled, and the same command again."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from .cases import NO_CORPUS, REFERENCE, has_corpus, markdown, timed
from .release import releases

CASE = REFERENCE[0]


def _allocate(release: Path, cache: str) -> None:
    command = [sys.executable, "-m", "core.cli", "allocate", str(CASE.path()), "--arms", str(CASE.arms), "--json"]
    command += ["--covariates", ",".join(CASE.covariates.split()), "--pool", "1000"]
    subprocess.run(command, cwd=release, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True, check=True)


def run(quick: bool) -> str:
    if not has_corpus():
        return NO_CORPUS
    seconds: dict[str, list[list[float]]] = {name: [] for name in releases()}
    for _ in range(1 if quick else 3):
        for name, release in releases().items():
            with tempfile.TemporaryDirectory() as cache:
                seconds[name].append([timed(_allocate, release, cache)[1] for _ in range(2)])
    rows = [(name, *(f"{median(each):.1f} s" for each in zip(*runs, strict=True))) for name, runs in seconds.items()]
    return markdown(("release", "first run", "later runs"), rows)
