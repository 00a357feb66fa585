"""Past the paper's limit: the whole command, from start-up to the written file. Needs Linux or macOS."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .cases import markdown
from .release import compile_kernels, releases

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


def _command(release: Path, source: Path, terms: int, arms: int, flags: str) -> tuple[str, ...]:
    """The gap, the seconds and the peak megabytes."""
    command = [sys.executable, "-m", "core.cli", "allocate", str(source), "--arms", str(arms), "--json", *flags.split()]
    command += ["--covariates", ",".join(f"x{i}" for i in range(terms - 1)), "--out", str(source.with_name("out.csv"))]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=release) as process:
        assert process.stdout is not None
        figures = json.load(process.stdout)
        peak = os.wait4(process.pid, 0)[2].ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    seconds = time.perf_counter() - started
    source.with_name("out.csv").unlink()
    return f"{figures['gap']:.3%}", f"{seconds:.1f} s", f"{peak:,.0f} MB"


def run(quick: bool) -> str:
    compile_kernels()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "cohort.csv"
        for patients, terms, arms, flags in SIZES[:2] if quick else SIZES:
            subprocess.run([sys.executable, "-c", WRITE_COHORT, source, str(patients), str(terms)], check=True)
            figures = [_command(release, source, terms, arms, flags) for release in releases().values()]
            cells = (" → ".join(each) for each in zip(*figures, strict=True))
            rows.append((f"{patients:,}", terms, arms, f"`{flags}`" if flags else "", *cells))
    header = ("n", "p", "K", "flags", "gap", "whole command", "peak memory")
    return f"{' → '.join(releases())}:\n\n{markdown(header, rows)}"
