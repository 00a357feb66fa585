"""Value labels. They name the levels of a category, but on a scale they only explain some of its numbers."""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ..errors import Notice
from ..table.notation.vocabulary import MISSING
from ..table.strings import Strings, distinct, fold_all, strings
from ..wording import quote, some
from .worker.protocol import EXACT

# On folded text.
_NO_ANSWER = re.compile(
    rf"{MISSING}|refus|declin|don.?tknow|donotknow|^dk$|no(t|n)?(answer|respon|sure|ascertain|inuniverse)|missing|skip"
    r"|inapplicable|unknown|invalid|prefernot|cann?.?t(say|choose)|wei(ß|ss)nicht|verweigert|nesaitpas|nosabe"
)


class LabelledColumn:
    def __init__(self, codes: Strings, labels: Mapping[str, str]) -> None:
        found, self._of_row = distinct(codes)
        self._codes: list[str] = found.to_pylist()
        self._given = {code: label for code, label in labels.items() if code and label}
        keys = dict(zip(self._given, fold_all(list(self._given.values())), strict=True))
        uses = Counter(keys.values())
        fillers = {code for code, key in keys.items() if self._is_filler(code, key, uses[key])}
        self._named = {code: label for code, label in self._given.items() if code not in fillers}
        self._no_answer = {code for code in self._named if _NO_ANSWER.search(keys[code])}
        self._bare = [code for code in self._codes if code and code not in self._named]
        uses.update(code for code in self._bare if code not in self._given)
        self._shared = {code for code in self._named if uses[keys[code]] > 1 and not re.match(MISSING, keys[code])}
        self.is_category = self._holds_levels()

    def _is_filler(self, code: str, label: str, uses: int) -> bool:
        """A label such as ".." or "3" is only a placeholder between the ends of a scale."""
        return label == code or (not re.search(r"[\w+±]", label) and (uses > 1 or self._lies_between(code)))

    def _lies_between(self, code: str) -> bool:
        numbers = list(map(_number, self._given))
        return min(numbers) < _number(code) < max(numbers)

    def _holds_levels(self) -> bool:
        used = sum(code in self._named for code in self._codes)
        if len(self._bare) > min(10, 4 * used):  # labels on only a few of many values
            return False
        if len(self._bare) < 2 or np.isnan([_number(code) for code in self._bare]).any():
            return True
        answers = sorted({*self._bare, *self._named} - self._no_answer, key=_number)
        return any(a in self._named and b in self._named for a, b in pairwise(answers))

    def _special(self) -> set[str]:
        """On a scale, the labelled codes that are not quantities: 99 for "refused", but not 90 for "90 or older"."""
        bare = [number for code in self._bare if not np.isnan(number := _number(code))]
        low = min(bare, default=-np.inf)
        high = max(bare, default=np.inf)

        def is_special(code: str) -> bool:
            number = _number(code)
            if np.isnan(number) or code in self._no_answer or number < 0 <= low:
                return True
            beyond = number > high + max(1, 0.25 * (high - low)) and re.fullmatch(r"9+[5-9]?(\.9+)?|88+|77+", code)
            return bool(beyond) and code.rstrip(EXACT) not in self._named[code]

        return set(filter(is_special, self._named))

    def _as_text(self, names: Mapping[str, str]) -> Strings:
        return strings([names.get(code, code) for code in self._codes]).take(pa.array(self._of_row))

    def all_labels(self) -> Strings:
        return self._as_text(self._given)

    def as_scale(self) -> Strings:
        return self._as_text({code: self._named[code] for code in self._special()})

    def text(self) -> Strings:
        if not self.is_category:
            return self.as_scale()
        told_apart = {code: f"{self._named[code]} ({code.rstrip(EXACT)})" for code in self._shared}
        return self._as_text({**self._named, **told_apart})

    def notices(self, name: str) -> list[Notice]:
        def listed(codes: set[str]) -> str:
            used = sorted(codes.intersection(self._codes), key=_number)
            return some([f"{code.rstrip(EXACT)} {quote(self._named[code])}" for code in used])

        if self.is_category and (shared := listed(self._shared)):
            text = f"{quote(name)} gives one label to different codes: {shared}. They remain separate levels."
            return [Notice(text, "warning", name)]
        if not self.is_category and (anchors := listed(set(self._named) - self._special())):
            return [
                Notice(
                    f"{quote(name)} is read as its numeric codes, although some have labels: {anchors}.", column=name
                )
            ]
        return []


def _number(code: str) -> float:
    try:
        return float(code.rstrip(EXACT))
    except ValueError:
        return np.nan
