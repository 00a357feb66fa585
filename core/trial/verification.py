"""Checks a saved run for internal consistency and, on request, replays its searches."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..allocation.audit import run_problems
from ..allocation.rules import grouping_column
from ..allocation.run import run_design
from ..errors import EvenArmsError
from ..files import FilePath
from ..solver.bounding.backend import mosek_is_licensed
from ..solver.control import Control
from ..table.column_roles.patients import misplaced_rows
from ..table.column_roles.sites import id_site, key_within
from ..table.strings import tidy_one
from ..wording import count, quote, row_list
from .alerts import alert
from .arithmetic import ARITHMETIC, arithmetic
from .checks import correctable_columns
from .cohort import batch_allocation, prepare_batch
from .conflicts import Conflicts
from .content import RecordContent
from .format.document import EDITED, digest_holds, parse
from .identity import current_id, patient_name
from .methods.randomiser import Assignment, Randomiser
from .record import Record, saved_bytes
from .steps import (
    Amendment,
    Batch,
    Correction,
    DispositionChange,
    Enrolment,
    PatientAmendment,
    Standing,
    installed_versions,
)
from .timeline import before, concurrent, observed_replicate, period_of, segments


@dataclass(frozen=True)
class Verification:
    """What `verify` found. Its truth value is `ok`.

    Attributes
    ----------
    passed, problems, obstacles
        Sentences: the checks passed, the checks failed, and the reasons why a replay was inconclusive.

    Examples
    --------
    >>> verify(start_trial({"age": "number"}).to_bytes()).passed
    ('File: The content matches its digest.',)
    """

    passed: tuple[str, ...]
    problems: tuple[str, ...]
    obstacles: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.problems and not self.obstacles

    def __bool__(self) -> bool:
        return self.ok


def verify(source: FilePath | bytes, replay: bool = False) -> Verification:
    """Checks that a saved run is unedited, and recomputes every step of its history.

    Parameters
    ----------
    source
        The file's path or content. Raises EvenArmsError only if it cannot be read as a saved run at all.
    replay
        Also repeat each search from its seed, which takes as long as the search did.

    Returns
    -------
    Verification
        True if every check passed.

    Examples
    --------
    >>> record = enrol(start_trial({"age": "number"}), "P1", {"age": 61}).record
    >>> verify(record.to_bytes()).ok
    True
    """
    document = parse(saved_bytes(source))
    passed: list[str] = []
    problems: list[str] = []
    obstacles: list[str] = []

    def note(label: str, success: str, finder: Iterable[str]) -> bool:
        try:
            found = list(finder)
        except EvenArmsError as error:
            found = [error.text]
        problems.extend(f"{label}: {text}" for text in found)
        passed.extend([] if found else [f"{label}: {success}"])
        return not found

    note("File", "The content matches its digest.", [] if digest_holds(document) else [EDITED])
    try:
        record = Record.from_document(document)
    except EvenArmsError as error:
        return Verification(tuple(passed), (*problems, f"File: {error.text}"))
    if isinstance(source, str | os.PathLike):  # a backup is a valid file, so this is no failure
        alert(Conflicts.of(record).notices)
    passed += [
        f"File: It records that its first {count(origin.steps, 'step')} came from a file of format {origin.version} "
        f"with the digest {origin.digest}."
        for origin in (record.migrated_from, *record._migrated_again)
        if origin and document["version"] != origin.version
    ]
    if record.table.file_rows:
        rows = misplaced_rows(before(record, 0).table)
        wrong = [f"The id on {row_list(rows)} is not that of the patient whose arm it has."] if len(rows) else []
        note("Patients", "Every row of the file has the arm of the patient with that id.", wrong)

    for then, batch in segments(record):
        if not isinstance(batch, Batch):
            continue
        label = f"Wave {record.waves.index(batch) + 1}" if batch.start else "First run"
        holds = note(
            label, "Every rule holds, and the figures follow from the allocation.", _batch_problems(then, batch)
        )
        if replay and holds:
            difference, obstacle = _replay(then, batch)
            if obstacle:
                obstacles.append(f"{label}: {obstacle}")
            else:
                note(label, "Repeating it from its seed gives the same arms and bound.", filter(None, [difference]))
    if enrolled := len(record.enrolments):
        success = f"The probabilities, random number and arm of all {enrolled:,} match their recomputed values."
        if reentered := sum(step.reentry is not None for step in record.enrolments):
            success += f" The arms of {count(reentered, 're-entered patient')} are taken as they were recorded."
        note("Enrolments", success, _enrolment_problems(record))
    if amended := len(record.amendments):
        note(
            "Amendments",
            f"All {amended:,} have a name and a reason, and are consistent with the trial at the time.",
            _amendment_problems(record),
        )
    return Verification(tuple(passed), tuple(problems), tuple(obstacles))


def _batch_problems(then: RecordContent, batch: Batch) -> Iterator[str]:
    stored = {"efficiency": batch.efficiency, "max_smd": batch.max_smd, "gap": batch.gap}
    yield from run_problems(replace(batch_allocation(then, batch), stamp=batch.stamp), stored, batch.input_sha256)


def _enrolment_problems(record: Record) -> Iterator[str]:
    id_column = str(record.design.id_column)
    replicate = observed_replicate(record)
    for then, enrolments in segments(record):
        if isinstance(enrolments, Batch):
            continue
        randomiser = Randomiser(then.table, then.design, period_of(then))
        ids = key_within(then.table, grouping_column(then.table, id_column).codes, id_site(then.table, id_column))
        typed = then.table.cells[id_column]
        for enrolment in enrolments:
            row = enrolment.start
            patient = quote(enrolment.patient_id)
            if tidy_one(typed.iloc[row]) != enrolment.patient_id or ids[row] < 0 or ids[row] in ids[:row]:
                yield f"{patient} is not the id in the table, or an earlier patient has it too."
            if enrolment.reentry and not all(text.strip() for text in enrolment.reentry):
                yield f"{patient} was re-entered without a name or a reason."
            issued = record.design.arms.index(enrolment.arm) if enrolment.reentry else None
            assignment = randomiser.assign(row, replicate, issued)
            yield from (f"{patient} {text}" for text in _draw_problems(record, enrolment, assignment))


def _draw_problems(record: Record, enrolment: Enrolment, assignment: Assignment) -> Iterator[str]:
    if not assignment.possible[0]:
        yield "has an arm, although the rules allowed none."
    if not np.allclose(list(enrolment.probabilities.values()), assignment.probabilities[0], rtol=0, atol=1e-9):
        yield "has stored probabilities that the method does not give."
    if enrolment.draw != assignment.draw[0]:
        yield "has a stored random number that the trial's key does not give."
    arm = record.design.arms[assignment.arm[0]]
    if enrolment.arm != arm or record.arm_of_row[enrolment.start] != assignment.arm[0]:
        yield f"is not in arm {arm}, which the method assigned."
    elif enrolment.virtual_arm not in (None, assignment.virtual[0]):
        yield "is not in the virtual arm that the method assigned."


def _amendment_problems(record: Record) -> Iterator[str]:
    """Opening the file has checked that each old value and each change of arms follows from the steps before."""
    dispositions: dict[int, Standing] = {}
    identity = (record.design.id_column, record.table._id_site)
    renamings = [step for step in record.history if isinstance(step, Correction) and step.column in identity]
    for number, step in enumerate(record.history, start=1):
        if isinstance(step, Amendment) and not (step.by.strip() and step.reason.strip()):
            yield f"Step {number} lacks a name or a reason."
        if isinstance(step, PatientAmendment):
            # The steps of one correction all name the patient as they were before it.
            earlier = (before(record, record.history.index(each)) for each in renamings if each.row == step.row)
            names = ((patient_name(then, step.row), current_id(then, step.row)) for then in (record, *earlier))
            if not any(step.patient_id in pair for pair in names) or record.arm_of_row[step.row] < 0:
                yield f"Step {number} names {quote(step.patient_id)}, who is not the patient with an arm in its row."
            if isinstance(step, Correction) and step.column not in correctable_columns(record):
                yield f"Step {number} changes {quote(step.column)}, which cannot be corrected."
            if isinstance(step, DispositionChange):
                if dispositions.get(step.row, Standing.IN_TRIAL) is step.standing:
                    yield f"Step {number} records a disposition that the patient already had."
                dispositions[step.row] = step.standing


def _replay(then: RecordContent, batch: Batch) -> tuple[str | None, str | None]:
    """The difference found, and any explanation for it. Other computers often agree, so they are tried."""
    solution = batch.solution
    needs_mosek = solution.solver == "mosek" and solution.spent.sdp_rounds > 0
    if needs_mosek and not mosek_is_licensed():
        return None, "It used the SDP solver MOSEK, which has no licence here, and Clarabel would search differently."
    view = concurrent(then)
    prepared = prepare_batch(view.table(then.table), view.design, view.arms(then.arm_of_row[: batch.start]))
    settings = replace(batch.settings, solver="mosek" if needs_mosek else "clarabel")
    try:
        again = run_design(prepared, settings, control=Control(replay=solution.spent))
    except EvenArmsError:  # another search path need not reach the limits in the same number of rounds
        difference = "Repeating it from its seed finds no allocation."
        return difference, _other_conditions(batch, difference, needs_mosek)
    members = None if again.pool is None else again.pool.members
    if not np.array_equal(again.solution.arm_of, solution.arm_of):
        difference = "Repeating it from its seed gives a different allocation."
    elif not np.array_equal(np.asarray(members), np.asarray(batch.pool_members)):
        difference = "Repeating it from its seed gives a different candidate set."
    elif not math.isclose(again.solution.bound, solution.bound, rel_tol=1e-6):
        difference = f"Repeating it from its seed proves the bound {again.bound:.9g}, not {solution.bound:.9g}."
    else:
        return None, None
    return difference, _other_conditions(batch, difference, needs_mosek)


def _other_conditions(batch: Batch, difference: str, needs_mosek: bool) -> str | None:
    """Why a replay can differ although the run is unedited. None if nothing explains it."""
    here = {**installed_versions(), **arithmetic()}
    changed = [
        f"{name} {version} (here {here.get(name, 'not installed')})"
        for name, version in batch.versions.items()
        if here.get(name) != version and (name != "mosek" or needs_mosek)
    ]
    causes = [f"It was made with {', '.join(changed)}."] if changed else []
    if not batch.versions.keys() >= set(ARITHMETIC):
        causes.append("It does not record the processor that made it.")
    if not causes:
        return None
    return (
        f"{' '.join(causes)} Another processor or version can round differently, and so follow another search path. "
        f"{difference} This does not mean that the file is wrong. Replay it on the computer that made it, with the "
        "same versions."
    )
