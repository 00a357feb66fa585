"""Simulated example cohorts and prognostic scores. They contain no real patients."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from .allocation.design import Design
from .arrays import Floats
from .problem.balance import Balance
from .table import Table, table_from_frame

CohortGenerator = Callable[[int, np.random.Generator], pd.DataFrame]
Shape = Literal["straight", "curved", "steps"]
SHAPES: dict[Shape, str] = {"straight": "Linear", "curved": "Quadratic", "steps": "Step function"}


def upper_half(values: Floats) -> Floats:
    """Each column split at its median, as 0 and 1. Ties go to the side that leaves neither half empty."""
    median = np.median(values, axis=0)
    return np.where((values > median).any(axis=0), values > median, values >= median).astype(float)


def prognoses(terms: Floats, shape: Shape, count: int, rng: np.random.Generator) -> Floats:
    """Patients × count: random prognostic scores (functions of the terms), each with mean 0 and variance 1.

    "curved" is half linear and half squares and products, by variance. "steps" jumps at each term's median.
    """

    def standardised(values: Floats) -> Floats:
        spread = values.std(axis=0)
        return (values - values.mean(axis=0)) / np.where(spread > 1e-9 * np.abs(values).max(axis=0), spread, np.inf)

    def random_combinations(columns: Floats) -> Floats:
        return standardised(columns @ rng.standard_normal((columns.shape[1], count)))

    z = standardised(upper_half(terms) if shape == "steps" else terms)
    linear = random_combinations(z)
    if shape != "curved":
        return linear
    return standardised(linear + standardised(random_combinations(z) * random_combinations(z)))


def _ids(patients: int) -> list[str]:
    return [f"SIM-{number:04d}" for number in range(1, patients + 1)]


def blood_pressure(patients: int, rng: np.random.Generator) -> pd.DataFrame:
    age = np.clip(rng.normal(61, 11, patients), 30, 90)
    bmi = np.clip(rng.lognormal(np.log(28), 0.16, patients), 17, 55)
    return pd.DataFrame(
        {
            "patient_id": _ids(patients),
            "age": age.round().astype(int),
            "sex": rng.choice(["female", "male"], patients),
            "bmi": bmi.round(1),
            "systolic_bp": (118 + 0.4 * age + 0.4 * bmi + rng.normal(0, 11, patients)).round().astype(int),
            "diabetes": np.where(rng.random(patients) < 0.25 + 0.015 * (bmi - 28), "yes", "no"),
        }
    )


def oncology(patients: int, rng: np.random.Generator) -> pd.DataFrame:
    stage = rng.choice(3, patients, p=[0.3, 0.45, 0.25])
    return pd.DataFrame(
        {
            "patient_id": _ids(patients),
            "age": np.clip(rng.normal(66, 9, patients), 35, 88).round().astype(int),
            "stage": np.array(["II", "III", "IV"])[stage],
            "tumour_mm": rng.lognormal(3.1 + 0.2 * stage, 0.4).round().astype(int),
            "biomarker": np.where(rng.random(patients) < 0.2, "positive", "negative"),
            "site": rng.choice(["North", "South", "East", "West"], patients, p=[0.4, 0.3, 0.2, 0.1]),
        }
    )


def pilot(patients: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "patient_id": _ids(patients),
            "age": rng.integers(19, 66, patients),
            "pain_score": np.clip(rng.normal(6, 1.6, patients), 1, 10).round(1),
            "sex": rng.choice(["female", "male"], patients),
        }
    )


@dataclass(frozen=True)
class Example:
    title: str
    summary: str
    make: CohortGenerator
    patients: int
    design: Design

    def table(self, patients: int | None = None, seed: int = 1) -> Table:
        frame = self.make(patients or self.patients, np.random.default_rng(seed))
        return table_from_frame(frame, f"{self.title} (simulated)")


EXAMPLES = (
    Example(
        "Blood pressure",
        "180 patients, five covariates, three equal arms.",
        blood_pressure,
        180,
        Design(("Placebo", "Low dose", "High dose"), ("age", "sex", "bmi", "systolic_bp", "diabetes"), "patient_id"),
    ),
    Example(
        "Oncology",
        "240 patients at four sites, a rare biomarker, arms of 2:1:1.",
        oncology,
        240,
        Design(
            ("Standard care", "Drug A", "Drug B"),
            ("age", "stage", "tumour_mm", "biomarker", "site"),
            "patient_id",
            Balance(ratio=(2, 1, 1)),
        ),
    ),
    Example(
        "Small pilot",
        "24 patients in two arms: small enough to prove the optimum.",
        pilot,
        24,
        Design(("Control", "Treatment"), ("age", "pain_score", "sex"), "patient_id"),
    ),
)
