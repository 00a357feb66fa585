"""Which arm is the control."""

import re
from collections.abc import Sequence

from ..errors import EvenArmsError
from ..remedies import Remedy
from ..table.names import words
from ..wording import quote, some
from .design import fold
from .rules import arms_in_cell

_CONTROL = re.compile(r"\b(control|ctrl|ctl|placebo|pbo|sham|usual|standard|soc|tau|obs|observation|none|wait ?list)\b")


def likely_control(arms: Sequence[str]) -> str | None:
    named = [arm for arm in arms if _CONTROL.search(words(arm)) or arm == "0"]
    return named[0] if len(named) == 1 else None


def control_of(arms: tuple[str, ...], asked: str | None) -> int:
    if asked is None:
        return arms.index(likely_control(arms) or arms[0])
    if not (found := arms_in_cell(fold(asked), arms, several=False)):
        listed = some([quote(arm) for arm in arms], shown=12)
        raise EvenArmsError(f"No arm is called {quote(asked)}. Choose the control from {listed}.", Remedy.CONTROL)
    return found.pop()
