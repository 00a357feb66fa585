"""The tiny cohort of the branch-and-bound lesson: an example, or one that the reader types."""

import re
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import EvenArmsError

MOST_PATIENTS = 12
OLDEST = 120


class TypedCohort(NamedTuple):
    ages: str
    smokers: str  # patients' numbers, from 1

    @classmethod
    def simulated(cls, patients: int, arms: int, seed: int) -> "TypedCohort":
        """With smokers only if there are enough patients to fit both covariates in every arm."""
        rng = np.random.default_rng(seed)
        patients = min(max(patients, 2 * arms), MOST_PATIENTS)
        ages = rng.choice(np.arange(30, 81), patients, replace=False)
        smokers = 1 + rng.choice(patients, patients // 2 if patients >= 3 * arms else 0, replace=False)
        return cls(*(", ".join(map(str, np.sort(each))) for each in (ages, smokers)))

    @property
    def patients(self) -> int:
        return len(_words(self.ages))

    def values(self, arms: int) -> Floats:
        """A column of ages and, unless all or none smoke, one with 1 for a smoker."""
        ages = _whole_numbers(self.ages, "Ages", 0, OLDEST)
        if not 2 * arms <= len(ages) <= MOST_PATIENTS:
            raise EvenArmsError(f"For {arms} arms, give from {2 * arms} to {MOST_PATIENTS} ages. You gave {len(ages)}.")
        smokes = np.isin(np.arange(len(ages)) + 1, _whole_numbers(self.smokers, "Smokers", 1, len(ages)))
        values = np.column_stack((ages, smokes) if 0 < smokes.sum() < len(ages) else (ages,)).astype(float)
        if values.shape[1] == 2 and (len(ages) < 3 * arms or min(smokes.sum(), (~smokes).sum()) < arms):
            raise EvenArmsError(
                "Each arm needs three patients, with a smoker and a non-smoker among them. Add patients, use fewer "
                "arms, or leave Smokers empty."
            )
        if np.linalg.matrix_rank(values - values.mean(axis=0)) < values.shape[1]:
            raise EvenArmsError("These ages are too much alike for their effect to be estimated. Vary them more.")
        return values


# Simulated, for each number of arms.
EXAMPLES = {
    2: TypedCohort("35, 42, 55, 56, 58, 68, 71, 77", "2, 4, 6, 7"),
    3: TypedCohort("38, 40, 44, 45, 60, 61, 62, 69, 75", "1, 4, 8, 9"),
    4: TypedCohort("35, 42, 49, 56, 58, 68, 71, 77", ""),
}


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,;]+", text)


def _whole_numbers(text: str, label: str, low: int, high: int) -> list[int]:
    for word in _words(text):
        if not (re.fullmatch(r"[0-9]{1,3}", word) and low <= int(word) <= high):
            raise EvenArmsError(f"{label} takes whole numbers from {low} to {high}, separated by commas, not “{word}”.")
    return [int(word) for word in _words(text)]
