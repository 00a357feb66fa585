"""Other ways to allocate the same patients."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from core.allocation.prepare import Prepared
from core.arrays import Ints
from core.assessment.chance import information_of_each
from core.problem.problem import Problem

HERE = Path(__file__).parent
PEER_ENVIRONMENT = HERE.parent / ".venv-peers"
BATCH = 500


def rerandomisation(problem: Problem, seconds: float) -> Ints:
    """The best of as many random designs as fit in the time, a batch at once."""
    rng = np.random.default_rng()
    deadline = time.perf_counter() + seconds
    batch = np.tile(np.arange(problem.patients) % problem.arms, (BATCH, 1))
    best = batch[0].copy()
    best_value = -1.0
    while best_value < 0 or time.perf_counter() < deadline:
        rng.permuted(batch, axis=1, out=batch)
        values = problem.score(information_of_each(problem.space, batch, problem.arms))
        if values.max() > best_value:
            best = batch[values.argmax()].copy()
            best_value = float(values.max())
    return best


def _peer_python() -> Path:
    python = PEER_ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", PEER_ENVIRONMENT], check=True)
    subprocess.run(
        [python, "-m", "pip", "install", "-q", "-r", HERE / "peer-requirements.txt"], check=True, capture_output=True
    )
    return python


def anti_clustering(prepared: Prepared, seconds: float) -> list[Ints]:
    """The allocation from each of the package's heuristics that ends in time."""
    variables = prepared.covariates.variables
    request = {
        "arms": prepared.problem.arms,
        "numbers": {each.name: each.numbers.tolist() for each in variables if each.numbers is not None},
        "categories": {each.name: each.codes.tolist() for each in variables if each.codes is not None},
    }
    command = [_peer_python(), HERE / "run_anti_clustering.py"]
    try:
        done = subprocess.run(
            command, input=json.dumps(request).encode(), capture_output=True, timeout=seconds, check=True
        )
        printed = done.stdout
    except subprocess.TimeoutExpired as late:
        printed = late.stdout or b""
    return [np.unique(json.loads(line), return_inverse=True)[1] for line in printed.splitlines()]
