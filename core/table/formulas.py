"""Guards against CSV formula injection: such text is saved with a leading apostrophe, which reading removes."""

import pyarrow.compute as pc

from ..arrays import Bools
from .strings import Strings, matches, may_hold, overwrite, substitute, whole

_STARTS_FORMULA = r"^'*(\s*[-=+@＝＋－＠]|[\t\r])"
# Signed numbers and test results such as "++" cannot call a function.
_HARMLESS = r"^'* *([-+] ?[.,]?\d[\d.,'’ \x{a0}\x{202f}]*([eE][-+]?\d+)? ?%?|[-+][-+/]*) *$"


def _risky(text: Strings, start: str) -> Bools:
    risky = matches(text, start)
    if risky.any():
        risky[risky] = ~matches(text.filter(risky), _HARMLESS)
    return risky


def neutralise(text: Strings) -> Strings:
    risky = _risky(text, _STARTS_FORMULA)
    if not risky.any():
        return text
    return overwrite(text, risky, substitute(text.filter(risky), "(?s)^(.)", r"'\1"))


def restore(text: Strings) -> Strings:
    if not may_hold(text, b"'") or not pc.any(pc.starts_with(text, "'")).as_py():
        return text
    marked = _risky(text, "^'" + _STARTS_FORMULA[1:])
    return overwrite(text, marked, pc.utf8_slice_codeunits(whole(text.filter(marked)), 1))
