"""A randomisation list made in advance, by stratified permuted blocks of random size."""

import hashlib
import json
import math
import re
import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..allocation.design import Design, arm_names, fold
from ..arguments import column_name, column_names, wrong_argument
from ..errors import EvenArmsError, Notice
from ..problem.balance import Balance, parse_ratio
from ..table.names import unique_names, words
from ..table.strings import tidy_one
from ..version import VERSION
from ..wording import count, quote
from .identity import unused_code
from .methods.settings import EnrolmentMethod, Period, checked_block_sizes
from .methods.virtual import whole_parts

MAX_PLACES = 1_000_000
SEED_BITS = 53  # the most that a JSON reader is sure to keep exactly
GUESSABLE_SEED = 10**10
OWN_COLUMNS = ("sequence", "block", "block_size", "blinded_code", "arm")
_REDCAP_CODE = re.compile(r"[A-Za-z0-9._-]+")


@dataclass(frozen=True, eq=False, repr=False)
class RandomisationList:
    """What `randomisation_list` returns. Each patient takes the next unused place in their stratum.

    Attributes
    ----------
    arms, ratio, strata, size, block_sizes, seed
        The settings, which reproduce the list. Keep the last two from recruiters.
    notices
        Warnings about the settings.

    Examples
    --------
    >>> made = randomisation_list(["Drug", "Placebo"], 8, strata={"site": ["N", "S"]})
    >>> list(made.blinded_list())
    ['site', 'sequence', 'blinded_code']
    """

    arms: tuple[str, ...]
    ratio: tuple[int, ...]
    strata: Mapping[str, tuple[str, ...]]
    size: int
    block_sizes: tuple[int, ...]
    seed: int
    notices: tuple[Notice, ...]
    _places: pd.DataFrame

    def __repr__(self) -> str:
        return f"<RandomisationList: {self.describe()}>"

    def describe(self) -> str:
        """The size of the list, in one sentence."""
        strata = math.prod(map(len, self.strata.values()))
        each = f", at least {self.size:,} in each of {strata:,} strata" if self.strata else ""
        return f"{count(len(self._places), 'place')}{each}."

    def to_frame(self) -> pd.DataFrame:
        """A row for each place: the factors, `sequence` within the stratum, `block`, `block_size` and `arm`."""
        return self._places.drop(columns="blinded_code")

    def blinded_list(self) -> pd.DataFrame:
        """For site staff: the factors, `sequence` and `blinded_code`, with no arm or block."""
        return self._places[[*self.strata, "sequence", "blinded_code"]]

    def blinding_key(self) -> pd.DataFrame:
        """For whoever prepares the treatments: the blinded list with `arm`."""
        return self._places[[*self.strata, "sequence", "blinded_code", "arm"]]

    def redcap_table(self) -> pd.DataFrame:
        """REDCap's allocation table. A blinded project uses its number, the blinded code; an open one its group."""
        coded = {field: self._places[name].map(codes) for field, (name, codes) in self._redcap_fields().items()}
        return pd.DataFrame({"redcap_randomization_number": self._places.blinded_code, **coded})

    def redcap_choices(self) -> dict[str, str]:
        """The choices that each of the table's coded fields must have in the REDCap project."""
        return {
            field: " | ".join(f"{code}, {level}" for level, code in codes.items())
            for field, (_, codes) in self._redcap_fields().items()
        }

    def _redcap_fields(self) -> dict[str, tuple[str, dict[str, str]]]:
        """Levels that are valid codes are kept, so that a project's own codes can be given as the levels."""
        fields = {"redcap_randomization_group": ("arm", _numbered(self.arms))}
        for field, (name, levels) in zip(_redcap_names(self.strata), self.strata.items(), strict=True):
            are_codes = all(map(_REDCAP_CODE.fullmatch, levels))
            fields[field] = (name, {level: level for level in levels} if are_codes else _numbered(levels))
        return fields

    def protocol_text(self) -> str:
        """How the sequence was generated. It omits the block sizes and the seed, since recruiters read the protocol."""
        factors = _and([f"{name} ({', '.join(levels)})" for name, levels in self.strata.items()])
        blocks = "of randomly varying size" if len(self.block_sizes) > 1 else "of a fixed size"
        return (
            f"Participants will be randomly assigned to {_and(self.arms, 'or')} in a "
            f"{':'.join(map(str, self.ratio))} ratio, using permuted blocks {blocks}"
            f"{f', stratified by {factors}' if factors else ''}. The allocation sequence was generated in advance with "
            f"EvenArms {VERSION}, using NumPy's PCG64 random number generator. It has at least "
            f"{count(self.size, 'place')}{' in each stratum' if factors else ''}. Each participant takes the next "
            f"unused place{' in their stratum' if factors else ''}. The block sizes and the seed are recorded in a "
            "separate document, which is to be withheld from those who enrol participants."
        )


def _numbered(levels: Sequence[str]) -> dict[str, str]:
    return {level: str(code) for code, level in enumerate(levels, start=1)}


def _redcap_names(factors: Mapping[str, object]) -> list[str]:
    wanted = [
        name if re.fullmatch(r"[a-z][a-z0-9_]*", name) else re.sub(r"^[^a-z]+|[^a-z0-9 ]", "", words(name)).strip()
        for name in factors
    ]
    return ["_".join(re.findall(r"\w+", name)) for name in unique_names([name or "stratum" for name in wanted])]


def _and(items: Sequence[str], word: str = "and") -> str:
    return f"{', '.join(items[:-1])} {word} {items[-1]}" if len(items) > 1 else "".join(items)


def randomisation_list(
    arms: int | Sequence[str],
    size: int,
    *,
    ratio: Sequence[float] | str | None = None,
    strata: Mapping[str, Sequence[str]] | None = None,
    block_sizes: Sequence[int] | None = None,
    seed: int | None = None,
) -> RandomisationList:
    """Makes a list of assignments in advance, by permuted blocks of random size within each stratum.

    Parameters
    ----------
    arms
        Their number, or their names.
    size
        The least number of places in each stratum. The last block is completed.
    ratio
        The allocation ratio, such as (2, 1). Equal by default.
    strata
        Each stratification factor and its levels. Every combination of levels is a stratum.
    block_sizes
        The sizes to select from. By default two and three times the smallest that fits the ratio.
    seed
        Reproduces a list. With a greater `size` or another level, the earlier places stay the same.

    Returns
    -------
    RandomisationList

    Examples
    --------
    >>> made = randomisation_list(["Drug", "Placebo"], 6, ratio=(2, 1), strata={"sex": ["f", "m"]}, block_sizes=[6])
    >>> made.to_frame().arm.value_counts().to_dict()
    {'Drug': 8, 'Placebo': 4}
    """
    names = arm_names(arms)
    shares: Any = parse_ratio(ratio) if isinstance(ratio, str) else ratio
    design = Design(names, balance=Balance(shares))
    parts = whole_parts(design.balance.shares(len(names)))
    method = EnrolmentMethod("blocks", block_sizes=checked_block_sizes(block_sizes, sum(parts)))
    period = Period(method, tuple(range(len(names))))
    period.check(design)
    sizes = tuple(period.block_sizes(design))
    factors = _factors(strata)
    size = _whole_number(size, 1, "The number of places in each stratum must be a whole number above 0.")
    if math.prod(map(len, factors.values())) * (size + max(sizes)) > MAX_PLACES:
        raise EvenArmsError(f"The list could exceed {MAX_PLACES:,} places. Use fewer strata, or fewer places in each.")
    if seed is None:
        seed = GUESSABLE_SEED + secrets.randbelow(2**SEED_BITS - GUESSABLE_SEED)
    seed = _whole_number(seed, 0, "The seed must be a whole number, 0 or more.")

    smallest_block = np.repeat(np.array(design.arms, dtype=object), parts)
    codes: set[str] = set()
    rows = []
    for levels in product(*factors.values()):
        stratum = json.dumps([seed, sorted(zip(factors, levels, strict=True))])
        for sequence, (block, length, arm) in enumerate(_places(stratum, smallest_block, sizes, size), start=1):
            rows.append((*levels, sequence, block, length, unused_code(f"{stratum}:{sequence}:{arm}", codes), arm))
    places = pd.DataFrame(rows, columns=[*factors, *OWN_COLUMNS])
    return RandomisationList(design.arms, tuple(parts), factors, size, sizes, seed, (*_notices(sizes, seed),), places)


def _places(
    stratum: str, smallest_block: NDArray[Any], sizes: Sequence[int], least: int
) -> Iterator[tuple[int, int, str]]:
    """Each place's block number, block size and arm, from a stream of the stratum's own.

    Only the bit generator's raw output is used, because NumPy may change the methods of `Generator`.
    """
    bits = np.random.PCG64(int.from_bytes(hashlib.sha256(stratum.encode()).digest()))
    block = 0
    while least > 0:
        block += 1
        length = sizes[int(bits.random_raw()) % len(sizes)]
        order = np.argsort(bits.random_raw(length), kind="stable")
        yield from ((block, length, arm) for arm in smallest_block[order % len(smallest_block)])
        least -= length


def _whole_number(value: object, least: int, refusal: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise EvenArmsError(refusal)
    return int(value)


def _factors(strata: object) -> dict[str, tuple[str, ...]]:
    if not isinstance(strata, Mapping | None):
        raise wrong_argument("strata", strata, 'a dict, such as {"site": ["North", "South"]}')
    factors: dict[str, tuple[str, ...]] = {}
    for given, listed in (strata or {}).items():
        name = tidy_one(column_name("strata", given))
        if not name or fold(name) in map(fold, factors):
            raise EvenArmsError("Give each stratification factor a name of its own.")
        if fold(name) in OWN_COLUMNS:
            raise EvenArmsError(f"The list has its own column {quote(name)}. Give that factor another name.")
        levels = tuple(map(tidy_one, column_names("strata", listed.split(",") if isinstance(listed, str) else listed)))
        if not levels or not all(levels) or len(set(map(fold, levels))) < len(levels):
            raise EvenArmsError(f"The levels of {quote(name)} are blank or repeated. List each level once.")
        factors[name] = levels
    return factors


def _notices(block_sizes: Sequence[int], seed: int) -> Iterator[Notice]:
    if len(block_sizes) == 1:
        text = "With one block size, a recruiter who sees the arms can predict the end of each block. Give two or more."
        yield Notice(text, "warning")
    if seed < GUESSABLE_SEED:
        text = "A short seed can be guessed, and the seed reveals the whole list. For a real trial, give no seed."
        yield Notice(text, "warning")
