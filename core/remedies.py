"""The remedies that an error or notice can suggest, with their names in the command, library and dashboard."""

from collections.abc import Iterable
from enum import Enum
from typing import Literal

Audience = Literal["command", "library", "dashboard"]


class Remedy(Enum):
    """A flag, a keyword and a control's label; None where there is none. Saved runs store the members' names."""

    # Reading a file
    SHEET = "--sheet", "ReadOptions(sheet=)", "Sheet"
    HEADER_ROW = "--header-row", "ReadOptions(header_row=)", "Header row"
    NO_HEADER = "--header-row 0", "ReadOptions(header_row=0)", "Header row"
    SEPARATOR = "--separator", "ReadOptions(separator=)", "Separator"
    ENCODING = "--encoding", "ReadOptions(encoding=)", "Encoding"
    KEEP_ROWS = "--keep-rows", "ReadOptions(keep_rows=True)", "Keep rows that look like units, totals or notes"
    WHERE = "--where", "where=", "Select rows"
    LABELS = "--labels", "labels=", "Value labels: the SAS catalogue"
    DICTIONARY = "--dictionary", "dictionary=", "REDCap data dictionary"

    # Correcting a column
    AS_CATEGORY = "--categorical", 'ColumnEdit(type="category")', "Type"
    AS_NUMBER = "--numeric", 'ColumnEdit(type="number")', "Type"
    AS_DATE = "--date", 'ColumnEdit(type="date")', "Type"
    DECLARE_MISSING = "--missing", "ColumnEdit(missing=)", "Values that mean missing"
    KEEP_LEVEL = "--keep", "ColumnEdit(keep=)", "Values to keep as levels, not as missing"
    MERGE_LEVELS = "--merge", "ColumnEdit(merge=)", "Correct a column"
    SPLIT = "--split", "ColumnEdit(split=True)", "Split into a column for each part"
    DECIMAL = "--decimal point or --decimal comma", "ColumnEdit(decimal=)", "Decimal mark"
    DATE_ORDER = "--date-order dmy or --date-order mdy", "ColumnEdit(date_order=)", "Date order"

    # The design
    ID_COLUMN = "--id", "id_column=", "Patient id"
    BASELINE = "--baseline", "by_patient(baseline=)", "Baseline row"
    EACH_ROW = "--each-row", "by_patient(each_row=True)", "Each row is a patient"
    MERGE_DUPLICATES = "--merge-duplicates", "by_patient(merge_duplicates=True)", "Merge the duplicates"
    FILL_DOWN = "--fill-down", "read_table(fill_down=)", "Fill down"
    STRATA = "--strata", "Rules(strata=)", "Strata"
    TOGETHER = "--together", "Rules(together=)", "Keep together"
    APART = "--apart", "Rules(apart=)", "Keep apart"
    COVARIATES = "--covariates", "covariates=", "Covariates"
    ARM_NAMES = "--arms NAME,NAME", "arms=", None
    RATIO = "--ratio", "ratio=", "Intended ratio"
    EFFORT = "--effort", "effort=", "Effort"
    TERMS = "--terms", "terms=", "Squares, logarithms and products"
    MEANS = "--criterion means", 'criterion="means"', "Criterion"
    WEIGHTS = "--weights", "weights=", None
    LIMITS = "--limits", "limits=", "Limits"
    REASON = "--reason", "reason=", "Reason for repeating the randomisation"
    REPLACES = "--replaces", "replaces=", None
    POOL = "--pool", "pool=", "Allocation method"
    MIN_DIMENSION = "--min-dimension", "min_dimension=", "As random as at least this many coin tosses"
    LOG = "--log", "log=", "Squares, logarithms and products"

    # A running trial
    RECOVER = "evenarms recover", "reenter_patient or accept_losses", None
    ACCESS = "evenarms access", "set_access", None
    BLOCKS = "evenarms method --method blocks", 'change_method(run, "blocks")', None

    # Sample size
    DIFFERENCE = "--difference", "difference=", "Difference"
    SD = "--sd", "sd=", "Standard deviation"
    PROPORTIONS = "--proportions", "proportions=", "Treatment proportion (%)"
    HAZARD_RATIO = "--hazard-ratio", "hazard_ratio=", "Hazard ratio"
    EVENT_SHARE = "--event-share", "event_share=", "Event probability (%)"
    PATIENTS = "--patients", "patients=", "Patients recruited"
    POWER = "--power", "power=", "Power (%)"
    ALPHA = "--alpha", "alpha=", "Significance level (%)"
    ARM_RATIO = "--ratio", "ratio=", "Ratio of the arms"
    DROPOUT = "--dropout", "dropout=", "Dropout (%)"
    EXPLAINED = "--explained", "explained=", "Variance explained (%)"
    MARGIN = "--margin", "margin=", "Non-inferiority margin"
    WHICH_IS_BETTER = "--higher-is-better or --lower-is-better", "lower_is_better=", "Which is better"
    CLUSTER_SIZE = "--cluster-size", "cluster_size=", "Cluster size"
    CLUSTER_CV = "--cluster-cv", "cluster_cv=", "Variation in size (CV)"
    COVARIATE_COUNT = "--covariate-count", "covariate_count=", "Number of covariates"
    ICC = "--icc", "icc=", "Intracluster correlation"
    TRUTH = "--truth", "truth=", "True relationship"
    INTERACTION = "--interaction", "interaction=", "Interaction"
    MODIFIER = "--modifier", "modifier=", "Effect modifier"
    TRIALS = "--trials", "trials=", None

    # Outcomes
    ARM_COLUMN = "--arm-column", "arm_column=", "Arm column"
    RUN = "--record", "allocation=", "This table holds"
    CONTROL = "--control", "control=", "Control arm"
    OUTCOME_TYPE = "--outcome-type", "outcome_type=", "Outcome type"
    EVENT = "--event", "event=", "Event column"
    EVENT_LEVEL = "--event-level", "event_level=", "The event is"
    EVENT_IS = "--event-is bad or --event-is good", "event_is=", "Is the event bad or good?"
    START = "--start", "start=", "Start of follow-up"
    CENSORED_TIME = "--censored-time", "censored_time=", "Time if censored"
    EXPOSURE = "--exposure", "exposure=", "Time at risk"
    ADJUST_FOR_STRATA = "--strata", "strata=", "Strata"
    CLUSTER = "--cluster", "cluster=", "Clusters"
    MODEL = "--model", "model=", "Model"
    CONTRAST = "--contrast", "contrasts=", "Planned contrasts"

    def __init__(self, flag: str | None, keyword: str | None, control: str | None) -> None:
        self.flag = flag
        self.keyword = keyword
        self.control = control

    def name_for(self, audience: Audience) -> str | None:
        if audience == "dashboard":
            return self.control and f"“{self.control}”"
        return self.flag if audience == "command" else self.keyword


def with_remedies(text: str, remedies: Iterable[Remedy], audience: Audience) -> str:
    """The remedies are appended to the last sentence, which should therefore be the advice."""
    names = " or ".join(dict.fromkeys(filter(None, (remedy.name_for(audience) for remedy in remedies))))
    if not names:
        return text
    return f"{text.removesuffix('.')} ({'see ' if audience == 'dashboard' else ''}{names})."
