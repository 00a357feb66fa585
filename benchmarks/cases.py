"""What the benchmarks run on, and how they print."""

import os
import secrets
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from core.allocation.design import Design, arm_names
from core.arrays import Floats
from core.errors import EvenArmsWarning
from core.reading import read_table
from core.table import Table

# Simulated tables draw thousands of warnings. This is set on import, so that it also holds in worker processes.
warnings.filterwarnings("ignore", category=EvenArmsWarning)

T = TypeVar("T")
DETAILS = "\n\nIn detail:\n\n"
NO_CORPUS = "Skipped: EVENARMS_CORPUS does not name the folder of real tables."


class Case(NamedTuple):
    name: str
    file: str
    arms: int
    covariates: str

    def path(self) -> Path:
        return Path(os.environ["EVENARMS_CORPUS"]).resolve() / self.file

    def table(self) -> Table:
        return read_table(self.path())

    def design(self) -> Design:
        return Design(arm_names(self.arms), tuple(self.covariates.split()))


HEART11 = (
    "age anaemia creatinine_phosphokinase diabetes ejection_fraction high_blood_pressure platelets serum_creatinine "
    "serum_sodium sex smoking"
)
REFERENCE = (
    Case("heart5", "heart_failure_uci.csv", 3, "age ejection_fraction serum_creatinine sex diabetes"),
    Case("heart11", "heart_failure_uci.csv", 3, HEART11),
    Case("pbc", "pbc_cirrhosis_uci.csv", 3, "Age Sex Bilirubin Albumin Edema"),
    Case("actg", "actg175.csv", 4, "age wtkg cd40 cd80 gender race symptom"),
    Case("indo", "indo_rct.csv", 2, "site age risk gender sod pep"),
    Case("strep", "strep_tb.csv", 3, "gender baseline_condition baseline_cavitation"),
)
POLYPS = Case("polyps", "polyps.csv", 2, "sex age baseline")


def has_corpus() -> bool:
    return bool(os.environ.get("EVENARMS_CORPUS"))


def normal_cohort(patients: int, terms: int) -> Floats:
    """The paper's Example I, from a fresh seed."""
    rng = np.random.default_rng(secrets.randbits(64))
    return np.column_stack((np.ones(patients), rng.normal(size=(patients, terms - 1))))


def timed(work: Callable[..., T], *arguments: object) -> tuple[T, float]:
    started = time.perf_counter()
    return work(*arguments), time.perf_counter() - started


def with_details(summary: str, *details: str) -> str:
    """A suite prints all of this, and only the summary goes into the manual."""
    return summary + DETAILS + "\n\n".join(details)


def span(values: Iterable[float], form: str) -> str:
    ordered = sorted(values)
    return f"{ordered[0]:{form}} to {ordered[-1]:{form}}"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))
