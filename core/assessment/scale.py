"""The scale on which the criterion is displayed: a percentage of its value for perfectly balanced arms."""

from typing import NamedTuple

from ..problem.problem import Problem


class PrecisionScale(NamedTuple):
    even_split: float  # λ for perfectly balanced arms
    is_efficiency: bool  # the percentage equals the efficiency only under whitening

    @classmethod
    def of(cls, problem: Problem) -> "PrecisionScale":
        space = problem.space
        return cls(space.unit * problem.patients / problem.arms, bool((space.metric == 1).all()))

    @property
    def per_cent(self) -> float:
        """The factor that converts λ to a percentage."""
        return 100 / self.even_split
