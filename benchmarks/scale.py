"""Past the paper's limit: the whole command, from start-up to the written file. Needs Linux or macOS."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from .cases import markdown

# In a process of its own, since a child's peak memory starts from its parent's.
WRITE_COHORT = """
import sys, numpy as np
patients, columns = int(sys.argv[2]), int(sys.argv[3]) - 1
x = np.random.default_rng().normal(size=(patients, columns))
np.savetxt(sys.argv[1], x, '%.15f', ',', header=','.join(f'x{i}' for i in range(columns)), comments='')
"""
SIZES = (
    (1_200, 5, 12, "--scaling raw"),
    (5_000, 30, 20, ""),
    (100_000, 10, 4, ""),
    (1_000_000, 10, 4, ""),
)


def _command(folder: Path, patients: int, terms: int, arms: int, flags: str) -> tuple[dict[str, Any], float, float]:
    """The figures, the seconds and the peak megabytes."""
    source = folder / "cohort.csv"
    subprocess.run([sys.executable, "-c", WRITE_COHORT, source, str(patients), str(terms)], check=True)
    command = [sys.executable, "-m", "core.cli", "allocate", str(source), "--arms", str(arms), "--json", *flags.split()]
    command += ["--covariates", ",".join(f"x{i}" for i in range(terms - 1)), "--out", str(folder / "out.csv")]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        figures = json.load(process.stdout)
        peak = os.wait4(process.pid, 0)[2].ru_maxrss / (1e6 if sys.platform == "darwin" else 1024)
    return figures, time.perf_counter() - started, peak


def run(quick: bool) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for patients, terms, arms, flags in SIZES[:3] if quick else SIZES:
            figures, seconds, peak = _command(Path(folder), patients, terms, arms, flags)
            times = f"{figures['seconds']:.1f} s", f"{seconds:.1f} s"
            rows.append(
                (f"{patients:,}", terms, arms, figures["scaling"], f"{figures['gap']:.3%}", *times, f"{peak:,.0f} MB")
            )
    return markdown(("n", "p", "K", "scaling", "gap", "allocating", "whole command", "peak memory"), rows)
