"""Words with a special meaning in a cell. Patterns suit both Python and Arrow, and expect folded text."""

_ABSENT = (
    "collected|recorded|available|applicable|assessed|done|known|reported|measured|stated|specified|given"
    "|provided|tested|documented|answered|evaluated|obtained|performed|entered|asked"
)
# As written by Excel in its commonest languages, and by LibreOffice.
FORMULA_ERROR = (
    r"#(div/0|value|ref|num|null|spill|calc|field|blocked|error|wert|zahl|bezug|valeur|nombre|nul|valore?|rif|waarde"
    r"|getal|verw|deel/0)!|#¡(valor|div/0|ref|num|nulo)!|#¿nombre\?|#(name|nom|nome|naam)\?|#n/[abd]|#nv|err:5\d\d"
)
MISSING = (
    r"^(|\.+|\?+|[-–—]+|_+|n[./]?a|na_na|<na>|\(na\)|n/[dk]|n\.[dk]|k\.a|nan|nat|null|\\n"
    rf"|{FORMULA_ERROR}|[(\[<]?(missing|blank|empty|unknown)[)\]>]?|unk"
    r"|missing(data|value)|nodata|unavailable|unrecorded|unspecified"
    rf"|not_?({_ABSENT})(in(the)?(database|chart|notes|records?))?"
    r"|unbekannt|fehlt|fehlend|keineangabe|inconnue?|manquante?|desconocid[oa]|sindatos?|onbekend)$"
)

UNITS = (
    r"y|yrs?|years?|months?|weeks?|days?|hours?|h|min|s|ms|[kmµμun]?g|lbs?|[cm]?m|in|[md]?l|mmhg|kpa|bpm|°[cf]"
    r"|kg/m(2|²|\^2)|([mµμunp]?(g|mol|eq|iu|u)|cells|copies|x?10\^?\d+|beats|ml)?/([mdµμu]?l|min|mm3|mol|kg|day)"
)
UNIT_LABEL = rf"^({UNITS}|%|units?|n|date|text|score|points|y/n|m/f|[dmy]+[-/.][dmy]+[-/.][dmy]+|[(\[].*[)\]])$"

TOTAL = r"(grand|sub-?)?totals?|totaal|totale|gesamt|insgesamt|summe|итого|всего|合计|合計"
SUMMARY = (
    r"sum|mean|average|avg|median|s\.?d|sem?|st(d|andard)?\.?(dev(iation)?|err(or)?)|std|variance|range|iqr"
    r"|min|max|minimum|maximum|count|n|overall|all(patients|subjects)|mittelwert|moyenne"
)
