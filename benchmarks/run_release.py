"""Times runs of whichever release is in the working folder, so it uses only what every release has.

Each run on standard input has `arms` and `options`, and either a `file` with `covariates`, or a matrix `z`.
"""

import json
import sys
import time
from typing import Any

import numpy as np

from core import allocate, read_table
from core.problem.problem import Problem
from core.solver.settings import Settings
from core.solver.solve import solve


def measure(run: dict[str, Any]) -> dict[str, Any]:
    if "z" in run:
        z = np.array(run["z"])
        started = time.perf_counter()
        solved = solve(Problem.of(z, run["arms"]), Settings(**run["options"]))
        return {"seconds": time.perf_counter() - started, "gap": solved.gap, "objective": solved.objective}
    table = read_table(run["file"])
    started = time.perf_counter()
    result = allocate(table, run["arms"], run["covariates"], **run["options"])
    seconds = time.perf_counter() - started
    return {
        "seconds": seconds,
        "efficiency": result.efficiency,
        "max_smd": result.max_smd,
        "gap": result.gap,
        "arms": result.solution.arm_of.tolist(),
    }


if __name__ == "__main__":
    print(json.dumps([measure(run) for run in json.load(sys.stdin)]))
