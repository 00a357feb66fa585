"""The lessons in order, and which one is open."""

from dataclasses import dataclass

from . import board, scaling, study, tree

LESSONS = {
    "Balance by hand": board.render,
    "How it is proved": tree.render,
    "Why scaling matters": scaling.render,
    "The paper's study": study.render,
}


@dataclass
class LessonChoice:
    name: str = next(iter(LESSONS))
