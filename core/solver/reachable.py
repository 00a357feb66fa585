"""Whether limits on the arms' means can be met, which the integer programme of the other rules cannot tell."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from ..parallel import one_blas_thread
from ..problem.feasible import OutOfTimeError
from ..problem.limits import LimitsError, MeanLimits
from ..problem.problem import Problem
from .control import Control
from .criterion import MeanBalance
from .randomisation.enumeration import Enumeration
from .randomisation.multistart import Multistart
from .randomisation.scoring import Scorer

SEARCHES = 20


def limits_are_reachable(problem: Problem, limits: MeanLimits, should_stop: Callable[[], bool]) -> bool:
    """Exact where every allocation can be listed. The seed is fixed, so a saved run gets the same answer again."""
    if not limits:
        return True
    scorer = Scorer(problem, MeanBalance(limits.values / limits.scale), limits)
    rng = np.random.default_rng(0)
    control = Control(should_stop=should_stop)
    with one_blas_thread():
        if len(scorer.free.index):
            with closing(Multistart(scorer).allocations(SEARCHES, 1.0, rng)) as rows:
                for row in rows:
                    if not scorer.excess(row[None])[0]:
                        return True
                    if should_stop():
                        raise OutOfTimeError
        try:
            return Enumeration.of(scorer, control, rng) is not None
        except LimitsError:
            return False
        finally:
            if control.cut_short:
                raise OutOfTimeError
