"""Parses quantities that carry their unit, such as 7 months, 5 ft 10 in, or a gestation of 36+4."""

import re
from typing import NamedTuple

import numpy as np

from ..strings import Strings, strings
from .numerals import Numerals, parse_numbers

_YEAR = 365.25
_POUND = 453.59237
# For each kind of quantity: a unit's name, its size in a common unit, and its spellings.
_KINDS: tuple[dict[str, tuple[float, str]], ...] = (
    {
        "minutes": (1 / 1440, "min mins minute minutes"),
        "hours": (1 / 24, "h hr hrs hour hours stunden heures horas"),
        "days": (1, "d day days tag tage jour jours día días dia dias dag dagen giorno giorni"),
        "weeks": (7, "w wk wks week weeks woche wochen semaine semaines semana semanas weken settimana settimane"),
        "months": (
            _YEAR / 12,
            "m mo mos mth mths month months monat monate mois mes mês meses maand maanden mese mesi",
        ),
        "years": (_YEAR, "y yr yrs yo year years jahr jahre an ans año años ano anos jaar anno anni"),
    },
    {
        "µg": (1e-6, "µg μg ug mcg"),
        "mg": (1e-3, "mg"),
        "g": (1, "g gr gram grams"),
        "oz": (_POUND / 16, "oz ounce ounces"),
        "lb": (_POUND, "lb lbs pound pounds"),
        "kg": (1000, "kg kgs kilo kilos"),
        "st": (14 * _POUND, "st stone"),
    },
    {
        "mm": (1, "mm"),
        "cm": (10, "cm"),
        "in": (25.4, "in inch inches \" ” ″ ''"),
        "ft": (304.8, "ft foot feet ' ’ ′"),
        "m": (1000, "m metre metres meter meters"),
    },
    {"µl": (1e-3, "µl μl ul"), "ml": (1, "ml cc"), "dl": (100, "dl"), "l": (1000, "l litre litres liter liters")},
    {"mg/l": (1, "mg/l"), "mg/dl": (10, "mg/dl"), "g/l": (1000, "g/l"), "g/dl": (10_000, "g/dl")},
    {"nmol/l": (1e-3, "nmol/l"), "µmol/l": (1, "µmol/l μmol/l umol/l"), "mmol/l": (1000, "mmol/l")},
    {"°f": (5 / 9, "°f"), "°c": (1, "°c")},
)
_ZERO = {"°f": 32}  # the reading at 0 °C
_AMOUNT = r"-?\d+(?:[.,]\d+)*"
_WORD = r"[^\s\d.,<>=+-](?:[^\s\d.,]*[^\s\d.,+-])?"
_PART = re.compile(rf"({_AMOUNT}) ?({_WORD})\.?(?:,? and |[, +]*)")
_GESTATION = re.compile(r"(\d\d?) ?(?:w(?:ks?|eeks?)? ?)?(?:\+ ?([0-6])(?:/7| ?d)?| ([0-6])/7)(?: ?w(?:ks?|eeks?)?)?")
MAX_WEEKS = 45


class Unit(NamedTuple):
    name: str
    size: float

    def express(self, amount: float, given_in: "Unit") -> float:
        return (amount - _ZERO.get(given_in.name, 0)) * given_in.size / self.size + _ZERO.get(self.name, 0)


Kind = dict[str, Unit]  # by spelling
KINDS: tuple[Kind, ...] = tuple(
    {word: Unit(name, size) for name, (size, spellings) in kind.items() for word in spellings.split()}
    for kind in _KINDS
)
TIME = KINDS[0]


def kind_of(unit: str) -> Kind:
    """On its own, m is a metre. It is a month only beside other times."""
    return next((kind for kind in reversed(KINDS) if unit in kind), {})


def gestation_weeks(cell: str) -> float | None:
    """36+4 is 36 weeks and 4 days."""
    found = _GESTATION.fullmatch(cell.lower())
    return int(found[1]) + int(found[2] or found[3]) / 7 if found and int(found[1]) <= MAX_WEEKS else None


def amounts_and_words(cell: str) -> list[tuple[str, str]]:
    """[("5", "ft"), ("10", "in")] for 5 ft 10 in. Empty unless the whole cell has that form."""
    cell = re.sub(r"^(\d ?['’′] ?\d\d?)$", r"\1in", cell.lower()[:80].removesuffix(" old"))
    parts = list(_PART.finditer(cell))
    return [(part[1], part[2]) for part in parts] if sum(len(part[0]) for part in parts) == len(cell) else []


def units_of(parts: list[tuple[str, str]], kind: Kind) -> list[Unit]:
    """Empty unless they are all of this kind and, if several, in falling order."""
    units = [kind[word] for _, word in parts if word in kind]
    sizes = [unit.size for unit in units]
    return units if len(units) == len(parts) and sizes == sorted(set(sizes), reverse=True) else []


def parse_quantities(text: Strings, unit: str) -> Numerals:
    """Tidy text, converted to `unit`. NaN for a cell without a unit of the same kind."""
    kind = kind_of(unit)
    terms: list[tuple[int, str, Unit]] = []
    for at, cell in enumerate(text.to_pylist() if kind else ()):
        if kind is TIME and (weeks := gestation_weeks(cell)) is not None:
            terms.append((at, str(round(7 * weeks)), TIME["days"]))
        elif units := units_of(parts := amounts_and_words(cell), kind):
            terms += [(at, amount, each) for (amount, _), each in zip(parts, units, strict=True)]
    amounts = parse_numbers(strings([amount for _, amount, _ in terms]))
    cells = np.array([at for at, _, _ in terms], np.int64)

    def total(numbers: np.ndarray) -> np.ndarray:
        converted = [kind[unit].express(number, term[2]) for number, term in zip(numbers, terms, strict=True)]
        sums = np.full(len(text), np.nan)
        sums[cells] = np.bincount(cells, converted, len(text))[cells]
        return np.round(sums, 9)  # so that 12 months and 1 year are exactly equal

    return Numerals(total(amounts.point), total(amounts.comma))
