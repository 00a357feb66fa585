"""The allocations to choose from, ranked: all of them where they can be listed, or else those that searches find."""

import math
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ...arrays import Ints
from ...errors import EvenArmsError
from ...remedies import Remedy
from .judge import Judge, Marks, ranking
from .listing import all_splits
from .pace import Pace
from .searcher import LEAST_EFFORT, Searcher
from .wheel import Wheel, split_key

SCORED_AT_ONCE = 400_000  # cells of the arms' matrices
TRIAL_RUN = 24
FEWEST_TRIED = 200


@dataclass(frozen=True, eq=False)
class Listing:
    """Those splits that were scored in time, of all that obey the rules."""

    splits: Ints
    marks: Marks
    allocations: int  # that obey the rules, relabellings counted

    @classmethod
    def of(cls, judge: Judge, pace: Pace, rng: np.random.Generator) -> "Listing | None":
        splits, problem = all_splits(judge.choices), judge.prepared.problem
        if splits is None:
            return None
        splits = splits[rng.permutation(len(splits))]  # so that a part of the list is a fair sample
        at_once = max(1, SCORED_AT_ONCE // (problem.arms * problem.space.terms**2 + 20))
        parts = []
        for start in range(0, len(splits), at_once):
            parts.append(judge.marks(splits[start : start + at_once]))
            if start + at_once < len(splits) and not pace.go_on("Ranking every allocation", start / len(splits)):
                break
        marks = Marks.joined(parts)
        if marks.excess.min() > 0:
            raise limits_refusal(judge, splits[marks.excess.argmin()], pace, proved=True)
        labellings = math.factorial(problem.arms) if judge.choices.arms_are_alike else 1
        return cls(splits[: len(marks.loss)], marks, len(splits) * labellings)

    def ranked(self, rng: np.random.Generator) -> Ints:
        return self.splits[ranking(self.marks, rng)]


def limits_refusal(judge: Judge, closest: Ints, pace: Pace, proved: bool = False) -> EvenArmsError:
    if pace.halted:
        text = "The run ended before an allocation within the limits was found. Allow more time, or widen them."
        return EvenArmsError(text, Remedy.LIMITS)
    return judge.prepared.limits.refusal(judge.gaps(closest[None])[0], proved)


def searched_turns(wheel: Wheel, wanted: int, effort: float, pace: Pace, rng: np.random.Generator) -> list[Ints]:
    """Up to `wanted` turns that share no allocation, the best first; of a turn that only relabels, its first row.

    Where searches keep arriving at the same few splits, they are stopped earlier and earlier.
    """
    searcher, judge = Searcher(wheel.virtual), wheel.real
    seen: set[bytes] = set()
    turns, marks, misses = list[Ints](), list[Marks](), 0
    patience = max(FEWEST_TRIED, wanted)
    while len(turns) < wanted and misses < patience + 5 * len(turns) and not pace.halted:
        tried = repeats = 0
        with closing(searcher.allocations(max(wanted - len(turns), TRIAL_RUN), effort, rng)) as splits:
            for tried, split in enumerate(splits, start=1):
                turn = split[None] if wheel.only_relabels else wheel.turn(split, rng)
                keys = [split_key(split)] if turn is None or wheel.only_relabels else [row.tobytes() for row in turn]
                if not seen.isdisjoint(keys):
                    repeats, misses = repeats + 1, misses + (effort <= LEAST_EFFORT)
                elif turn is None or (own := judge.marks(turn)).excess.any():
                    misses += 1
                else:
                    seen.update(keys)
                    turns.append(turn)
                    marks.append(Marks(*(each.mean(keepdims=True) for each in own)))
                stale = tried >= TRIAL_RUN and 3 * repeats > 2 * tried
                hopeless = misses >= patience + 5 * len(turns)
                if len(turns) == wanted or stale or hopeless or not pace.go_on("Filling the pool", len(turns) / wanted):
                    break
        effort /= 2 if 3 * repeats > 2 * tried else 1
    return [turns[at] for at in ranking(Marks.joined(marks), rng)] if turns else []
