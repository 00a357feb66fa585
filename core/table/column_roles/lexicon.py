"""Column names, in the languages and the data systems that trials use. Patterns expect `words(name)`."""

import re

from ..names import words


def any_of(listed: str) -> str:
    """A pattern for a list of terms. A hyphen joins the words of one term, which may also be written as one word."""
    return "(?:" + "|".join(words(term).replace(" ", " ?") for term in listed.split()) + ")"


def word_pattern(listed: str) -> re.Pattern[str]:
    """Finds a term as a word of its own, or anywhere in a script that has no spaces."""
    unspaced = " ".join(term for term in listed.split() if max(term) >= "\u3040")
    return re.compile(rf"\b{any_of(listed)}\b" + (f"|{any_of(unspaced)}" if unspaced else ""))


_NUMBER = any_of(
    "id ids identifier identifiant identificador no nr n num number nummer numero numer nro cislo code codigo codice "
    "kod key nbr fk kennung ref oid номер код 编号 編號 番号 号 번호"
)
_PERSON = any_of(
    "patient subject subj sujet sujeto soggetto participant participante partecipante respondent volunteer proband "
    "deelnemer deltagare deltager deltaker paciente paziente pacjent pacient pasient potilas hasta beteg doente "
    "animal mouse rat пациент участник ασθενής 患者 病人 受试者 被験者 환자 مريض"
)
# On their own these may be something else, as PT is a clotting time and Child a liver score.
_PERSON_IF_NUMBERED = any_of(
    "pat pt person persona child infant client resident patienten probanden teilnehmer pacjenta pacienta potilaan "
    "пациента"
)
_SITE = any_of(
    "site center centre ctr clinic hospital practice institute institution facility school village data-access-group "
    "redcap-data-access-group mnpctrid mnpctrname zentrum standort klinik praxis schule centro escuela ecole centrum "
    "ośrodek merkez центр 中心 施設"
)
_GROUP = any_of(
    "ward class classroom county district region country community cluster household hh home house family fam couple "
    "pair twin twins litter cage match matched-set block stratum team doctor gp physician therapist surgeon provider "
    "nurse interviewer enumerator investigator inv collector haushalt haushalts familie familien hogar familia "
    "domicilio famiglia menage foyer famille huishouden gezin hushåll husstand hane семья 家庭 世帯"
)


def _numbered(noun: str, alone: bool = True) -> str:
    before = rf"{_NUMBER} ?(?:(?:de|du|del|do) )?"
    after = rf" ?{_NUMBER}"
    either = rf"(?:{before})?{noun}(?:{after})?" if alone else rf"(?:{before}{noun}|{noun}{after})"
    return rf"(?:(?:unique|study|trial) )?{either}"


PATIENT = re.compile(
    rf"^(?:{_numbered(_PERSON)}|{_numbered(_PERSON_IF_NUMBERED, alone=False)}|u?subjid|ssid|pid|mrn|pseudonym"
    r"|nhs (?:no|number)|hospital (?:no|number)|mnppsd|mnpaid|mnppid|add id|subject identifier for the study)$"
)
# As often a patient as a row of the database.
RECORD = re.compile(
    rf"^(?:{any_of('id identifier identifiant identificador nr no nummer record dossier номер 编号 番号')}"
    rf"|{_numbered(any_of('record case fall dossier screening study studien trial'), alone=False)})$"
)
SITE = re.compile(rf"^{_numbered(_SITE)}(?: abbreviation| ?name)?$")
GROUP = re.compile(rf"^{_numbered(_GROUP)}(?: ?name)?$|{SITE.pattern}")
SMALL_GROUP = re.compile(
    rf"^{_numbered(any_of('household hh home family cluster couple pair haushalt familie hogar familia menage'))}$"
)
MEMBER = word_pattern("member mitglied miembro membre relation relationship role sibling birth-order line")
_KEYED = any_of(
    "row rows rownames line index obs observation entry form crf doc document visit event encounter admission "
    "sample specimen response submission instance session item seq sequence db database export zeile formular visite"
)
KEY = re.compile(
    rf"^(?:(?:.* )?{_KEYED} ?{_NUMBER}|{_NUMBER} {_KEYED}|row ?names?|row|index|obs|unnamed \d+|pk|uuid|guid"
    r"|mnp(?:doc|cvp|subdoc|vis)id|[a-z]{2} ?seq)$"
)

OCCASION = word_pattern(
    "visit visits visitnum avisit avisitn visit-number event event-name timepoint time-point time occasion wave "
    "period phase session cycle round week weeks wk day days month months year instance repeat repeat-key follow-up "
    "assessment measurement mnpvislabel mnpvisno visite besuch zeitpunkt messzeitpunkt termin woche tag monat visita "
    "semana mes dia momento semaine jour mois settimana bezoek meetmoment wizyta besök besøg käynti ziyaret návštěva "
    "визит неделя 访视 随访 来院 時点 방문"
)
# Beside these, an occasion's word still names the occasion. “Visit 1 BP” and “packs a day” are measurements.
OCCASION_DETAIL = word_pattern(
    "id no nr n num number nummer numero code key name label type date datum fecha of de del du der since from study "
    "trial planned scheduled analysis redcap instrument form order index baseline randomisation randomization 番号 编号"
)
VISIT_LABEL = re.compile(
    rf"^(?:{any_of('baseline screening pre post follow-up fu')}(?: .*)?"
    rf"|{any_of('visit visite visita week wk month day v t')} \d+|\d+ ?{any_of('days weeks months')})$"
)
REDCAP_EVENT = re.compile(r"^(redcap )?event name$")
REDCAP_FORM = re.compile(r"^(redcap )?repeat instrument$")
REDCAP_INSTANCE = re.compile(r"^(redcap )?repeat instance$")
BASELINE_FLAG = re.compile(r"^(ablfl|[a-z]{2}(blfl|lobxfl)|baseline( record)? flag|is baseline)$")
# In decreasing order of confidence that the visit is the baseline.
BASELINE_VISITS = (
    word_pattern("baseline base bl basal basale basis baslinje inclusion einschluss исходный 基线 ベースライン"),
    word_pattern(
        "randomisation randomization randomisierung enrolment enrollment enrol enroll pre pretest pre-treatment "
        "preop pre-op before initial inicial intake entry admission aufnahme start"
    ),
    re.compile(r"^(?:[^\W\d]+ )?0+(?: arm \d+)?$"),
)
BEFORE_BASELINE = word_pattern("screening screen consent eligibility run-in selection cribado скрининг 筛选")

SEX = word_pattern(
    "sex gender sexe sexo sesso genero geschlecht geslacht kön køn kjønn płeć pohlaví sukupuoli cinsiyet пол φύλο "
    "性别 性別 성별"
)
SEXES = re.compile(
    "^" + any_of("m f w male female man woman men women männlich weiblich homme femme hombre mujer masculino") + "$"
)
AGE = word_pattern("age alter edad idade età leeftijd ålder alder wiek věk ikä yaş возраст ηλικία 年龄 年齢 나이")
BIRTH = word_pattern(
    "dob yob birth born birthdate birthyear brthdtc geburtsdatum geburtsjahr geb-dat naissance nacimiento nascimento "
    "nascita geboortedatum urodzenia рождения 出生 生年月日"
)
