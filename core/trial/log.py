"""A trial's history as tables: the audit trail, and enrolment and balance over time."""

import numpy as np
import pandas as pd

from ..assessment.baseline import max_smd
from ..covariates.extras import variables_of
from ..wording import count, quote
from .content import RecordContent
from .steps import (
    Amendment,
    ArmAdded,
    ArmClosed,
    Batch,
    Correction,
    Disclosure,
    DispositionChange,
    Enrolment,
    MethodChange,
    PatientAmendment,
    Recovery,
    Step,
    ValidValuesChange,
)
from .timeline import before, period_of, rows_between

COLUMNS = ["time", "step", "patient", "arm", "details", "by", "reason"]
MAX_POINTS = 60


def probabilities_text(enrolment: Enrolment) -> str:
    return ", ".join(f"{arm} {probability:.0%}" for arm, probability in enrolment.probabilities.items())


def audit_trail_frame(record: RecordContent, arms: bool) -> pd.DataFrame:
    rows = []
    for at, step in enumerate(record.history):
        kind, details = _describe_step(record, at, step)
        patient = step.patient_id if isinstance(step, Enrolment | PatientAmendment) else ""
        arm = step.arm if isinstance(step, ArmAdded | ArmClosed) else ""
        signature = (step.by, step.reason) if isinstance(step, Amendment) else ("", "")
        if isinstance(step, Enrolment):
            signature = step.reentry or signature
            arm = step.arm if arms else ""
            details = f"Probabilities: {probabilities_text(step)}" if arms and not step.reentry else details
        rows.append((step.time, kind, patient, arm, details, *signature))
    return pd.DataFrame(rows, columns=COLUMNS, dtype="str")


def _describe_step(record: RecordContent, at: int, step: Step) -> tuple[str, str]:
    """The kind of step, which programs read and which therefore never changes, and its details."""
    match step:
        case Batch():
            patients = count(step.stop - step.start, "patient")
            return "Wave" if step.start else "First run", f"{patients} from {step.input_name}"
        case Enrolment():
            return ("Re-entry", "As issued before a backup was restored") if step.reentry else ("Enrolment", "")
        case Correction():
            warnings = "".join(f". Warning: {each.text[:-1]}" for each in step.notices if each.level == "warning")
            return "Correction", f"{step.column}: {quote(step.old)} to {quote(step.new)}{warnings}"
        case DispositionChange():
            return "Mark", step.standing.capitalize()
        case ArmAdded():
            return "Arm added", f"Share of the allocation ratio: {step.share:g}"
        case ArmClosed():
            return "Arm closed", ""
        case MethodChange():
            then = before(record, at + 1)
            return "Method changed", f"Now {period_of(then).describe(then.design)}"
        case ValidValuesChange():
            return "Valid values changed", f"Now {step.valid.describe(record.table)}"
        case Disclosure():
            return "Key opened" if step.what == "key" else "Arms opened", f"For {count(step.start, 'patient')}"
        case Recovery():
            return "Recovery", step.details
    return "Unblinding", ""


def progress_frame(record: RecordContent) -> pd.DataFrame:
    """At up to 60 time points: the time, the patients so far, and the largest standardised difference among them."""
    arrivals = [step for step in record.history if step.stop > step.start]
    every = max(1, -(-len(arrivals) // MAX_POINTS))
    rows = []
    for step in arrivals[::-every][::-1]:
        arm_of_row = record.arm_of_row[: step.stop]
        arms = len(record.design.arms)
        arm_of = arm_of_row[arm_of_row >= 0]
        difference = np.nan
        if len(np.unique(arm_of)) > 1 and len(arm_of) >= 2 * arms:
            cohort = rows_between(record.table, 0, step.stop).take(arm_of_row >= 0)
            variables = [
                each for each in variables_of(cohort, record.design.covariates or ()) if not each.missing.all()
            ]
            difference = max_smd(tuple(variables), arm_of, arms) if variables else np.nan
        sizes = np.bincount(arm_of, minlength=arms).tolist()
        rows.append((pd.to_datetime(step.time, errors="coerce"), len(arm_of), difference, sizes))
    return pd.DataFrame(rows, columns=["time", "patients", "max_smd", "sizes"])
