"""The one unit in which the criterion is shown: per cent of what a perfectly even split would give."""

from typing import NamedTuple

from ..problem.problem import Problem


class PrecisionScale(NamedTuple):
    even_split: float  # its λ
    is_efficiency: bool  # only under whitening is the criterion's share of that the efficiency

    @classmethod
    def of(cls, problem: Problem) -> "PrecisionScale":
        space = problem.space
        return cls(space.unit * problem.patients / problem.arms, bool((space.metric == 1).all()))

    @property
    def per_cent(self) -> float:
        """The factor that takes a λ there."""
        return 100 / self.even_split
