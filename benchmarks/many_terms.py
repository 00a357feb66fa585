"""The search where the arms have few patients for each term, on fresh cohorts, at the default effort."""

import numpy as np

from core.arrays import Floats

from .cases import markdown, with_details
from .release import compile_kernels, measured, releases

# Patients, covariates, arms, and whether the covariates are uniform or a mixture of binary, skewed and normal ones.
SHAPES = ((180, 10, 4, "uniform"), (100, 7, 3, "mixed"))


def _whitened_cohort(patients: int, covariates: int, kind: str) -> Floats:
    rng = np.random.default_rng()
    x = rng.uniform(size=(patients, covariates)) if kind == "uniform" else rng.normal(size=(patients, covariates))
    if kind == "mixed":
        x[:, : covariates // 2] = x[:, : covariates // 2] > 0.4
        x[:, -2:] = np.exp(0.7 * x[:, -2:])
    whitened = np.linalg.qr(x - x.mean(axis=0))[0] * np.sqrt(patients)
    return np.column_stack((np.ones(patients), whitened))


def run(quick: bool) -> str:
    for release in releases().values():
        compile_kernels(release)
    rows = []
    for patients, covariates, arms, kind in SHAPES[:1] if quick else SHAPES:
        cohorts = [_whitened_cohort(patients, covariates, kind) for _ in range(21)]
        runs = [{"z": z.tolist(), "arms": arms, "options": {"solver": "clarabel"}} for z in cohorts]
        for name, release in releases().items():
            figures = measured(release, runs)[1:]  # the first also loads the solver
            efficiency = np.array([each["objective"] for each in figures]) * arms / patients
            seconds = np.mean([each["seconds"] for each in figures])
            spread = f"{efficiency.min():.1%} to {efficiency.max():.1%}"
            rows.append(
                (patients, covariates, kind, arms, name, f"{efficiency.mean():.1%}", spread, f"{seconds:.2f} s")
            )
    header = ("n", "covariates", "kind", "K", "release", "mean efficiency", "range", "mean time")
    first = " and ".join(f"{row[5]} in {row[7]} ({row[4]})" for row in rows[: len(releases())])
    patients, covariates, arms, kind = SHAPES[0]
    return with_details(
        f"Over 20 simulated cohorts of {patients} patients, with {covariates} {kind} covariates and {arms} arms, "
        f"efficiency averages {first}.",
        markdown(header, rows),
    )
