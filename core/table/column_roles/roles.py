"""What a column's name and values suggest it is for. These only ever lead to suggestions and warnings."""

import re

from ..column import Column
from ..names import words
from ..strings import matches
from ..table import Table
from .lexicon import word_pattern

_AT_BASELINE = re.compile(
    r"\b(baseline|base|bl|prior|previous|prev|past|history|hx|pre|initial|screening|entry|family|start)\b"
)
_OUTCOME = re.compile(
    r"\b(outcomes?|endpoint|death|died|dead|deceased|alive|mortality|survival|surv|survived|event|events|relapse"
    r"|recurrence|progression|remission|response|responder|improved|improvement|cured|cens|censor|censored"
    r"|censoring|follow ?up|fu|futime|fustat|readmission|readmitted|discharge|adverse|post|final|os|pfs|dfs"
    r"|dropout|withdrawn|withdrawal|off ?(trt|treatment|study)|change|length of stay|los)\b"
    r"|^(status|vital status|time|days|n days|end .*|.* end)$|\b(time|days|months) to\b"
    r"|\b(week|wk|month|day) [1-9]\d*$|\b[1-9]\d* ?(m|mo|w|wk|weeks?|months?)$|\bvisit ([2-9]|\d\d)\b"
    r"|^(dthfl|cnsr|chg|pchg|eosstt|eotstt|dcsreas|dcdecod|trtdurd?)$|\b(verstorben|tod|uberleben|rezidiv|ergebnis"
    r"|deces|decede|survie|rechute|muerte|fallecido|exitus|supervivencia|recaida|obito|decesso|overleden)\b"
)
_ALLOCATION = re.compile(
    r"^((study|trial|treatment|assigned|allocated|randomi[sz]ed|planned|actual|evenarms) )?"
    r"(arms?|group|grp|treatment|treat|treated|trt|tx|rx|drug|allocation|assignment|intervention"
    r"|randomi[sz]ation|randomi[sz]ed|randomi[sz]ation (group|arm)|armcd|actarm|actarmcd|trt[pa]n?|gruppe|behandlung"
    r"|therapiearm|studienarm|groupe|bras|traitement|grupo|brazo|tratamiento|gruppo|trattamento|groep)"
    r"( (\d+ ?([pa]n?)?|code|name|assigned))?$"
)
_DOSE = word_pattern("dose doses dosage dosis dosing administered adherence compliance compliant")
_ARM_LEVEL = re.compile(r"\b(placebo|sham|usual care|standard care|control arm|arm [a-d1-4])\b")
_PERSONAL_NAME = re.compile(
    r"^((patient|pt|participant|subject|full|[fl]) ?)?names?$"
    r"|\b(first|last|given|family|middle|maiden|sur|fore) ?names?\b"
    r"|^(patient |pt )?name (first|last|given|family|middle|full|[fl]|of (the )?(patient|participant|child))\b"
    r"|\b(your|full|mother( s)?|father( s)?|child( s)?|patient s|contact|carer|guardian) name\b"
    r"|^(nombre|nome|naam|imie|имя|mobile( no| number)?)$|\b(date|day|month) (of )?birth\b"
)
_PERSONAL_DETAIL = word_pattern(
    "initials e-mail phone telephone tel fax address street post-code postal-code zip zip-code ip-address ip-addr ssn "
    "social-security passport mrn medical-record nhs-no nhs-number hospital-no hospital-number national-id "
    "insurance-no insurance-number insurance-id dob birth-date birthday brthdtc next-of-kin vorname nachname "
    "patientenname familienname geburtsname geburtsdatum initialen anschrift straße plz telefon nom prénom adresse "
    "courriel date-de-naissance nombre-completo apellido apellidos dirección teléfono correo fecha-nacimiento "
    "fecha-de-nacimiento cognome data-di-nascita sobrenome data-de-nascimento cpf voornaam achternaam geboortedatum "
    "bsn nazwisko pesel personnummer förnamn efternamn soyadı фамилия фио 姓名 氏名"
)
_PERSONAL_VALUE = (
    r"^\s*([^\s@]+@[^\s@]+\.[^\s@.\d]+|\d{1,3}(\.\d{1,3}){3}"
    r"|\d{3}-\d\d-\d{4}|\+\d[\d ()-]{9,}|\(\d{3}\) ?\d{3}-\d{4})\s*$"
)


def looks_like_outcome(column: Column, label: str = "") -> bool:
    names = words(column.name), words(label)
    return any(map(_OUTCOME.search, names)) and not any(map(_AT_BASELINE.search, names))


def names_a_dose(column: Column) -> bool:
    name = words(column.name)
    return bool(_DOSE.search(name)) and not _AT_BASELINE.search(name)


def looks_like_allocation(column: Column) -> bool:
    name = words(column.name)
    named_so = bool(_ALLOCATION.search(name))
    if not (column.type == "category" or (column.type == "number" and named_so)) or not 2 <= column.distinct <= 50:
        return False
    if named_so:
        return True
    named = any(_ARM_LEVEL.search(words(level)) for level in column.levels)
    return named and not _AT_BASELINE.search(name)


def looks_personal(table: Table, name: str) -> bool:
    label = table.labels.get(name, "")
    named = any(each.search(words(text)) for each in (_PERSONAL_NAME, _PERSONAL_DETAIL) for text in (name, label))
    if named or name in table._identifying:
        return True
    cells = table.slots[name].cells
    if cells.exact is not None:
        return False
    sample = cells.text.slice(0, 200)
    return bool(matches(sample, _PERSONAL_VALUE).sum() > 0.3 * matches(sample, r"\S").sum())
