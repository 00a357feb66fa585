"""The lessons in order, and which one is open."""

from dataclasses import dataclass
from itertools import pairwise

from . import manual, overfitting, scaling, study, tree, trials

LESSONS = {
    "Why balance?": trials.why_balance,
    "Balance by hand": manual.render,
    "Why randomise?": trials.why_randomise,
    "When it does not help": trials.when_it_does_not_help,
    "A rule fitted to noise": overfitting.render,
    "Proving optimality": tree.render,
    "Why scaling matters": scaling.render,
    "The paper's study": study.render,
}


def numbered(name: str) -> str:
    return f"{list(LESSONS).index(name) + 1}. {name}"


@dataclass
class LessonChoice:
    name: str = next(iter(LESSONS))

    @property
    def following(self) -> str | None:
        return dict(pairwise(LESSONS)).get(self.name)

    def advance(self) -> None:
        self.name = self.following or self.name
