"""How pages, reports and spreadsheets name the run that they come from."""

from ..allocation.result import Allocation
from ..allocation.stamp import fingerprint_of, readable


def run_fingerprint(allocation: Allocation) -> str:
    """A final randomisation has its own. That of any other run omits the time, so saving or repeating it keeps it."""
    if allocation.stamp:
        return allocation.stamp.fingerprint
    prepared = allocation.prepared
    return fingerprint_of(prepared.table.sha256, prepared.design.arms, allocation.solution.arm_of, allocation.seed, "")


def run_kind(allocation: Allocation) -> str:
    if allocation.stamp:
        return "final randomisation"
    return "exploratory run" if allocation.exploring else "allocation"


def run_name(allocation: Allocation) -> str:
    """Such as "final randomisation 3F09A1C4 of patients.csv, made on 2026-03-01 at 09:30:00 UTC"."""
    made = f", made on {readable(allocation.stamp.time)}" if allocation.stamp else ""
    return f"{run_kind(allocation)} {run_fingerprint(allocation)} of {allocation.prepared.table.name}{made}"


def purpose_sentences(allocation: Allocation) -> list[str]:
    """Names the run at the top of a report."""
    if allocation.stamp:
        return allocation.stamp.sentences()
    if allocation.exploring:
        return [f"Exploratory run {run_fingerprint(allocation)}. Not for a real trial."]
    return [f"Allocation {run_fingerprint(allocation)}."]
