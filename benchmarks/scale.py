"""Past the paper's limit: the whole command, from start-up to the written file. Needs Linux or macOS."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from .cases import markdown, span, with_details
from .release import TODAY, compile_kernels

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
RULE_SIZES = (10_000, 30_000, 100_000)
RULES = (
    "--arms 2 --strata centre",
    "--arms 2 --apart pair",
    "--arms 2 --apart pair --strata centre",
    "--arms 3 --apart pair --strata centre,sex",
    "--arms 2 --apart pair --strata clinic",
    "--arms 3 --together home --strata clinic",
    "--arms 3 --apart pair --strata centre --allowed allowed --assigned assigned",
    "--arms 2 --apart pair --strata centre --limits age=0.05",
)


def _write_cohort_with_rules(path: Path, patients: int) -> None:
    """Pairs lie within centres, apart from a few at their borders. Clinics cut across pairs and households."""
    rng = np.random.default_rng()
    row = np.arange(patients)
    columns = {
        "age": np.where(row % (patients // 3) == 1, np.nan, rng.normal(60, 10, patients).round(1)),
        "bmi": rng.normal(27, 4, patients).round(1),
        "sex": rng.choice(["f", "m"], patients),
        "pair": row // 2,
        "centre": row // 301,
        "clinic": rng.integers(40, size=patients),
        "home": rng.integers(patients // 2, size=patients),
        "allowed": np.where(row % 10 == 0, "A;B", ""),
        "assigned": np.where(row % 10 == 2, rng.choice(["A", "B", "C"], patients), ""),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def _with_rules(source: Path, flags: str) -> tuple[float, float]:
    """The seconds, and the longest that the command printed nothing."""
    command = [sys.executable, "-m", "core.cli", "allocate", str(source), "--covariates", "age,bmi,sex", "--json"]
    times = [time.perf_counter()]
    with subprocess.Popen(
        [*command, *flags.split()], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, cwd=TODAY
    ) as process:
        assert process.stdout is not None
        times += [time.perf_counter() for _ in process.stdout]
    if process.returncode:
        raise SystemExit(f"allocate {flags} failed.")
    return times[-1] - times[0], float(np.diff(times).max())


def under_rules(quick: bool) -> str:
    sizes = RULE_SIZES[1:2] if quick else RULE_SIZES
    columns = []
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "cohort.csv"
        for patients in sizes:
            _write_cohort_with_rules(source, patients)
            columns.append([_with_rules(source, flags) for flags in RULES])
    cells = [[f"{seconds:.1f} s ({silence:.1f})" for seconds, silence in column] for column in columns]
    rows = zip((f"`{flags}`" for flags in RULES), *cells, strict=True)
    return with_details(
        f"Under {len(RULES)} combinations of rules, {sizes[-1]:,} patients with three covariates take "
        f"{span((seconds for seconds, _ in columns[-1]), '.1f')} s.",
        "The whole command under rules, with its longest time without output in brackets:",
        markdown(("flags", *(f"{patients:,} patients" for patients in sizes)), rows),
    )


def _command(source: Path, terms: int, arms: int, flags: str) -> tuple[str, ...]:
    """The gap, the seconds and the peak megabytes."""
    command = [sys.executable, "-m", "core.cli", "allocate", str(source), "--arms", str(arms), "--json", *flags.split()]
    command += ["--covariates", ",".join(f"x{i}" for i in range(terms - 1)), "--out", str(source.with_name("out.csv"))]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=TODAY) as process:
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
            patients_cell = f"{patients:,}" + f" (`{flags}`)" * bool(flags)
            rows.append((patients_cell, terms, arms, *_command(source, terms, arms, flags)))
    return f"{markdown(('n', 'p', 'K', 'gap', 'time', 'memory'), rows)}\n\n{under_rules(quick)}"
