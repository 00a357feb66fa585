"""The time of a What-if sweep, and the randomisation test's level under the null."""

import time

import numpy as np

from core import allocate
from core.outcomes.randomisation import LEVEL, Randomisation
from core.planning.scenario import Factor
from core.planning.what_if import WhatIf
from core.simulated import EXAMPLES

PATIENTS = 300
SWEEPS: dict[Factor, range] = {"arms": range(2, 14), "patients": range(50, 601, 50)}
POOL = 40
TRIALS_FOR_EACH_POOL = 200


def _sweeps(quick: bool) -> list[tuple[str, str, str]]:
    example = EXAMPLES[0]
    what_if = WhatIf(example.table(PATIENTS), 3, example.design.covariates)
    rows = []
    for over, values in list(SWEEPS.items())[: 1 if quick else None]:
        name, started = f"{values[0]} to {values[-1]} {over}", time.perf_counter()
        what_if.sweep(over, values)
        seconds = time.perf_counter() - started
        rows.append((f"12-point sweep from {PATIENTS} simulated patients, {name}", f"{seconds:.1f} s", "under 15 s"))
    return rows


def _level(pools: int) -> list[tuple[str, str, str]]:
    """The solver fills each pool and makes its draw. Outcomes are curved and heavy-tailed, so the model is wrong."""
    example, rng, rates = EXAMPLES[0], np.random.default_rng(1), []
    for seed in range(pools):
        run = allocate(
            example.table(60, seed), 3, example.design.covariates, pool=POOL, effort=0.04, slack=0, seed=seed
        )
        assert run.pool is not None
        rows = run.prepared.problem.space.rows
        curve = rows[:, 1:2] ** 2 + rows[:, 2:3]
        outcomes = curve + (1 + np.abs(rows[:, 1:2])) * rng.standard_t(3, (len(rows), TRIALS_FOR_EACH_POOL))
        test = Randomisation.of(rows, outcomes[:, 0], run.pool.members, run.pool.drawn)
        rates.append((test.p_values(outcomes, np.full(TRIALS_FOR_EACH_POOL, run.pool.drawn)) <= LEVEL).mean(axis=1))
    # Trials that share a pool are not independent, so the error comes from the spread between pools.
    means, errors = np.mean(rates, axis=0), 2 * np.std(rates, axis=0, ddof=1) / np.sqrt(pools)
    how = f"{pools} pools of {POOL}, {pools * TRIALS_FOR_EACH_POOL:,} null trials"
    return [
        (f"Randomisation test, {name}: p ≤ 0.05 ({how})", f"{mean:.1%} ± {100 * error:.1f}", "5%, within the error")
        for name, mean, error in zip(("average", "personalised"), means, errors, strict=True)
    ]


def run(quick: bool) -> str:
    rows = [("measure", "result", "target"), ("---",) * 3, *_sweeps(quick), *_level(6 if quick else 20)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
