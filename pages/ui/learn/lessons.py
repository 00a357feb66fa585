"""The lessons in order, and which one is open."""

from dataclasses import dataclass
from itertools import pairwise

from . import board, scaling, study, tree, trials

LESSONS = {
    "Why balance?": trials.why_balance,
    "Balance by hand": board.render,
    "Why a draw?": trials.why_a_draw,
    "When it does not help": trials.when_it_does_not_help,
    "How it is proved": tree.render,
    "Why scaling matters": scaling.render,
    "The paper's study": study.render,
}


@dataclass
class LessonChoice:
    name: str = next(iter(LESSONS))

    @property
    def following(self) -> str | None:
        return dict(pairwise(LESSONS)).get(self.name)

    def go_on(self) -> None:
        self.name = self.following or self.name
