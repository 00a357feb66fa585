"""From a text file's bytes to UTF-8."""

import codecs
import re

import charset_normalizer

from ...errors import EvenArmsError, Notice
from ...remedies import Remedy
from ...wording import quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Code pages for Latin script, commonest first, and the letters of the languages written in each.
_WESTERN = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúñüºª", "áâãàçéêíóôõúºª", "àèéìòù", "åäöæøé", "áðéíóúýþæö")
_LATIN = {
    "cp1252": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžľôä", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıöşüİ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
    "iso8859-2": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžľôä"),
    "mac-roman": _WESTERN,
    "cp850": _WESTERN,
}
# Several code pages can make a plausible word of the same bytes, so words that patient tables often hold decide.
_FAMILIAR = re.compile(
    r"\b(yaş|kadın|hayır|sıra|ağırlık|tanı|adı|doğum|płeć|mężczyzna|věk|žena|muž|ženski|muški|nő|vârstă|bărbat|amžius"
    r"|ūgis|vīrietis|männlich|größe|âge|féminin|año|varón|não|età|kön|køn|kjønn|ikä|þyngd|hæð)(?![^\W_])"
)
_SYMBOLS = "°µ±²×€£–—‘’“”…\xa0"
_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256"]
_OTHER_SCRIPTS = ["gb18030", "cp932", "cp950", "cp874", "koi8_r", "cp866"]
_STEP = 2**22
_SAMPLE = 2**16


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str, list[Notice]]:
    """The text as UTF-8, the name of the encoding it had, and what the user should know."""
    notices: list[Notice] = []
    encoding = _known(encoding) if encoding else _marked(data)
    if encoding in (None, "utf-8", "utf-8-sig"):
        bad = _first_invalid(data)
        if bad is None:
            encoding = "utf-8"
        elif encoding or _mostly_utf8(data, bad):
            text = data.decode(errors="surrogateescape")
            text = re.sub("[\udc80-\udcff]+", lambda run: _as_western(run[0]), text)
            line = data.count(b"\n", 0, bad) + 1
            advice = "were read as Western European letters. If they look wrong, set the encoding."
            notices.append(
                Notice(
                    f"Some bytes, first on line {line}, are not UTF-8 and {advice}",
                    "warning",
                    remedies=(Remedy.ENCODING,),
                )
            )
            data = text.encode()
            encoding = "utf-8"
        else:
            encoding = _guess_code_page(data)
            example = re.search(
                r"\w*[^\x00-\x7f]\w{0,20}", data[max(0, bad - 20) : bad + 40].decode(encoding, "ignore")
            )
            shown = f", giving {quote(example[0])}" if example else ""
            advice = "If accents or letters look wrong, set the encoding."
            notices.append(
                Notice(
                    f"The file is not UTF-8 and was read as {encoding}{shown}. {advice}", remedies=(Remedy.ENCODING,)
                )
            )
            data = data.decode(encoding, "replace").encode()
            return _without_padding(data), encoding, notices
    assert encoding is not None
    if encoding != "utf-8":
        try:
            data = data.decode(encoding).encode()
        except (ValueError, LookupError):
            raise EvenArmsError(
                f"The file cannot be read as {encoding}: it is truncated or has another encoding. "
                "Save the file again as CSV UTF-8, or set the encoding.",
                Remedy.ENCODING,
            ) from None
    return _without_padding(data), encoding, notices


def _known(encoding: str) -> str:
    try:
        b"1234".decode(encoding, "ignore")  # refuses codecs that are not for text
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise EvenArmsError(
            f"{quote(encoding)} is not an encoding. Common ones are utf-8, utf-16, cp1252 and cp1250."
        ) from None


def _marked(data: bytes) -> str | None:
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8"
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) / 10 and min(even, odd) < max(even, odd) / 5:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _first_invalid(data: bytes) -> int | None:
    position = 0
    view = memoryview(data)
    while position < len(data):
        try:
            position += codecs.utf_8_decode(view[position : position + _STEP], "strict", position + _STEP >= len(data))[
                1
            ]
        except UnicodeDecodeError as error:
            return position + error.start
    return None


def _mostly_utf8(data: bytes, bad: int) -> bool:
    text = data[max(0, bad - _STEP) : bad + _SAMPLE].decode(errors="surrogateescape")
    return len(re.findall("[\x80-\ud7ff]", text)) >= len(re.findall("[\udc80-\udcff]", text))


def _as_western(escaped: str) -> str:
    return escaped.encode(errors="surrogateescape").decode("cp1252", "replace")


def _guess_code_page(data: bytes) -> str:
    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 100) if first else 0
    fields = re.split(rb"[\r\n,;\t]", data[start : start + 16 * _SAMPLE])
    sample = b" ".join(dict.fromkeys(field for field in fields if not field.isascii()))[:_SAMPLE]
    high = len(re.findall(rb"[\x80-\xff]", sample))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?<![A-Za-z\x80-\xff])[\x80-\xff]{2}(?![A-Za-z])", sample)))
    if in_runs > high / 2:  # whole words of such bytes: another script
        best = charset_normalizer.from_bytes(sample, cp_isolation=_likely_scripts(sample, high)).best()
        if best is not None:
            return codecs.lookup(best.encoding).name
    return min(_LATIN, key=lambda encoding: _implausibility(sample.decode(encoding, "replace"), encoding))


def _likely_scripts(sample: bytes, high: int) -> list[str]:
    """A short text is valid in many code pages, so first narrow them by where each keeps its letters."""
    if len(re.findall(rb"[\xe0-\xff]", sample)) > 0.6 * high:
        return _ALPHABETS
    hangul = re.findall("[가-힣]", sample.decode("euc_kr", "ignore"))
    return ["cp949"] if 2 * len(hangul) >= 0.98 * high else _ALPHABETS + _OTHER_SCRIPTS


def _implausibility(text: str, encoding: str) -> float:
    """A penalty for characters that do not fit any one language of this code page."""
    letters = [letter.lower() if letter != "İ" else letter for letter in text if not letter.isascii()]
    letters = [letter for letter in letters if letter not in _SYMBOLS]
    alphabets = _LATIN[encoding]
    foreign = min(sum(letter not in alphabet for letter in letters) for alphabet in alphabets)
    unknown = sum(letter not in "".join(alphabets) for letter in letters)
    misplaced = len(re.findall(r"[a-z][À-ÞŠŽŸŒ]|[A-Za-z][°±²×€£–—‘“…][a-z]", text))
    # Turkish read as Icelandic: there þ starts a syllable, ð never starts a word, and ý is the rarest accent.
    misplaced += len(re.findall(r"þ(?![aeiouyáéíóúýæörvj])|\bð|Ý[a-z]|ý[a-zþð]{1,2}ý", text))
    familiar = len(set(_FAMILIAR.findall(text.replace("İ", "i").lower())))
    return 0.4 * foreign + unknown + misplaced - 2 * familiar + (0 if encoding == "cp1252" else 0.7)


def _without_padding(data: bytes) -> bytes:
    head = data[:_SAMPLE]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > max(2, len(head) / 100):
        raise EvenArmsError(
            "This is not a table that EvenArms can read: it is neither text nor a known spreadsheet or "
            "statistics file. Save it as CSV or Excel (.xlsx)."
        )
    data = data.replace(b"\0", b"")
    end = data.find(b"\x1a", max(0, len(data) - 4))  # the DOS end-of-file mark
    return data[:end] if end >= 0 and not data[end:].strip(b"\x1a\r\n") else data
