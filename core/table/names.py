"""Column names: making them unique, finding the one a user means, and what they suggest."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from ..errors import EvenArmsError
from ..wording import quote, some
from .strings import tidy_one

_PERSON = (
    "patient|pat|pt|subject|subj|participant|record|case|person|study|screening|trial|row|serial|hospital"
    "|sample|respondent|volunteer|enrolment|enrollment|randomi[sz]ation|nhs|chart|patienten|paciente|proband"
)
_ID = re.compile(
    rf"(^| )(id|ids|identifier|identifiant|uuid|guid|mrn|ssn|eid|seqn|[ups]id|u?subjid)( \d+)?$|^id "
    rf"|^({_PERSON}|[ps]id) ?(id|no|nr|num|number|nummer|code|key)$"
)
# These name an id only if the values hardly ever repeat.
_MAYBE_ID = re.compile(rf"^({_PERSON}|no|nr|num|number|code|key|index|obs|row ?names?|s no|sl no|sr no|unnamed 0)$")
_BIRTH = re.compile(
    r"\b(dob|d o b|ddn|born|bday|geb|gebdat|brth\w*)\b|birth|geburt|geboor|naissance|nacimiento|nascita|nascimento"
    r"|fodsel|fødsel|urodzen|narozen|dogum|рожд|出生|生年"
)


def words(name: str) -> str:
    """The name in lower-case words without accents: "PatientID_2" gives "patient id 2"."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = name if name.isascii() else "".join(letters)
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", plain)
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def names_an_id(name: str) -> bool:
    return bool(_ID.search(words(name)))


def may_name_an_id(name: str) -> bool:
    return name == "#" or names_an_id(name) or bool(_MAYBE_ID.search(words(name)))


def names_a_birth(name: str) -> bool:
    return bool(_BIRTH.search(words(name)))


def is_generated_name(name: str) -> bool:
    return bool(re.fullmatch(r"Column \d+", name))


def unique_names(labels: Sequence[str]) -> list[str]:
    """Blank labels become "Column 3", and repeats "BP (2)"."""
    wanted = [tidy_one(label) for label in labels]
    reserved = set(wanted)
    names = dict[str, None]()
    for position, label in enumerate(wanted, 1):
        name = base = label or f"Column {position}"
        repeat = 1
        while name in names or (name != label and name in reserved):
            repeat += 1
            name = f"{base} ({repeat})"
        names[name] = None
    return list(names)


def _without_spacing(name: str) -> str:
    return re.sub(r"[\s_]", "", tidy_one(name).casefold())


def candidates(name: str, names: Sequence[str]) -> list[str]:
    """The names that equal this one, or failing that differ from it only in case and spacing."""
    if name in names:
        return [name]
    for reduce in (tidy_one, lambda text: tidy_one(text).casefold(), _without_spacing):
        wanted = reduce(name)
        if found := [other for other in names if reduce(other) == wanted]:
            return found
    return []


def resolve_name(name: str, names: Sequence[str]) -> str:
    found = candidates(name, names)
    if len(found) == 1:
        return found[0]
    if found:
        raise EvenArmsError(f"{quote(name)} could be {' or '.join(map(quote, found))}. Type the name exactly.")
    reduced = {_without_spacing(other): other for other in names}
    wanted = _without_spacing(name)
    near = difflib.get_close_matches(wanted, reduced, 1) or [key for key in reduced if wanted and wanted in key]
    if near:
        raise EvenArmsError(f"There is no column {quote(name)}. Did you mean {quote(reduced[near[0]])}?")
    listed = some([quote(other) for other in names], shown=15)
    raise EvenArmsError(f"There is no column {quote(name)}. The columns are {listed}.")


def loose_id(text: str) -> str:
    """An id in a form that survives a spreadsheet's conversions: 0012 and 12.0 are both 12."""
    number = re.fullmatch(r"0*(\d+?)(?:[.,]0)?", text)
    return number[1] if number else "".join(text.casefold().split())
