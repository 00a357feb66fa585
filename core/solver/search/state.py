"""An allocation under search, with the sums that a move updates."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...problem.problem import Problem


@dataclass(frozen=True)
class State:
    arm_of_unit: Ints
    information: Floats
    held: Ints
    value: float

    @classmethod
    def of(cls, problem: Problem, arm_of: Ints) -> "State":
        information = problem.space.information(arm_of, problem.arms)
        arm_of_unit = arm_of[problem.units.first_patient].astype(np.int64)
        held = problem.units.held(arm_of_unit)
        return cls(arm_of_unit, information, held, float(problem.score(information)))

    def arm_of(self, problem: Problem) -> Ints:
        return self.arm_of_unit[problem.units.unit_of]
