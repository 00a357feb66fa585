"""Checks a saved run against itself, and on request against a repeat of its searches."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..allocation.check import broken_rules
from ..allocation.result import Allocation
from ..allocation.rules import grouping_column
from ..allocation.run import run_design
from ..errors import EvenArmsError
from ..files import read_bytes
from ..solver.control import Control
from ..solver.proof.backend import mosek_is_licensed
from ..solver.proof.bounds import cheap_bound, even_split
from ..solver.result import status_of
from ..table.strings import tidy_one
from ..wording import quote
from .cohort import batch_allocation, first_rows, prepare_batch
from .coin import arm_at, draw_for
from .format.document import EDITED, digest_holds, parse
from .odds import Odds
from .record import FilePath, Record
from .steps import Batch, Enrolment, installed_versions

# Another machine rounds differently in the last digits.
CLOSE = 1e-7


@dataclass(frozen=True)
class Verification:
    """`problems` show that the file is wrong. `obstacles` kept a replay from showing anything."""

    passed: tuple[str, ...]
    problems: tuple[str, ...]
    obstacles: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.problems and not self.obstacles

    def __bool__(self) -> bool:
        return self.ok


def verify(source: FilePath | bytes, replay: bool = False) -> Verification:
    """Raises EvenArmsError only if the file cannot be read as a saved run at all."""
    document = parse(source if isinstance(source, bytes) else read_bytes(source))
    passed: list[str] = []
    problems: list[str] = []
    obstacles: list[str] = []

    def note(found: list[str], label: str, success: str) -> None:
        problems.extend(f"{label}: {text}" for text in found)
        passed.extend([] if found else [f"{label}: {success}"])

    note([] if digest_holds(document) else [EDITED], "File", "The content matches its digest.")
    try:
        record = Record.from_document(document)
    except EvenArmsError as error:
        return Verification(tuple(passed), (*problems, f"File: {error.text}"))

    waves = record.waves
    for batch in (step for step in record.history if isinstance(step, Batch)):
        label = f"Wave {waves.index(batch) + 1}" if batch.start else "First run"
        try:
            found = list(
                _batch_problems(batch, batch_allocation(record.table, record.design, record.arm_of_row, batch))
            )
        except EvenArmsError as error:
            found = [error.text]
        note(found, label, "Every rule holds, and the figures follow from the allocation.")
        if replay and not found:
            difference, obstacle = _replay(record, batch)
            if obstacle:
                obstacles.append(f"{label}: {obstacle}")
            else:
                note(
                    [difference] if difference else [],
                    label,
                    "Repeating it from its seed gives the same arms and bound.",
                )
    if record.enrolments:
        try:
            found = list(_enrolment_problems(record))
        except EvenArmsError as error:
            found = [error.text]
        note(
            found, "Enrolments", f"The probabilities, draw and arm of all {len(record.enrolments):,} are as recomputed."
        )
    return Verification(tuple(passed), tuple(problems), tuple(obstacles))


def _is_close(first: float, second: float, floor: float = 0.0) -> bool:
    return math.isclose(first, second, rel_tol=CLOSE, abs_tol=floor)


def _batch_problems(batch: Batch, allocation: Allocation) -> Iterator[str]:
    problem, solution, settings = allocation.prepared.problem, batch.solution, batch.settings
    objective, bound = problem.objective(solution.arm_of), solution.bound
    for name, stored, found, floor in (
        ("objective", solution.objective, objective, 0.0),
        ("efficiency", batch.efficiency, allocation.efficiency, 1e-9),
        ("largest standardised difference", batch.max_smd, allocation.max_smd, 1e-9),
        ("gap", batch.gap, solution.gap, 1e-9),
    ):
        if not _is_close(stored, found, floor):
            yield f"The {name} is stored as {stored:.9g}, but works out as {found:.9g}."
    if solution.status is not (status := status_of(solution.objective, bound, settings.gap)):
        yield f"The status is stored as {solution.status}, but the figures make it {status}."
    ceiling = (even_split if settings.method == "paper" else cheap_bound)(problem).value * problem.space.unit
    if bound < objective * (1 - CLOSE):
        yield f"The bound {bound:.9g} is below the objective {objective:.9g}."
    elif bound > max(ceiling, objective) * (1 + CLOSE):
        yield f"The bound {bound:.9g} is above {ceiling:.9g}, which every run proves at its start."
    if not solution.objective * (1 - CLOSE) <= solution.best_objective <= bound * (1 + CLOSE):
        yield "The best objective seen does not lie between the objective and the bound."
    if solution.seed != settings.seed:
        yield "The seed of the search is not the seed in the settings."
    yield from _pool_problems(batch, allocation)


def _pool_problems(batch: Batch, allocation: Allocation) -> Iterator[str]:
    pool, solution = allocation.pool, batch.solution
    size = 0 if pool is None else len(pool)
    if size != solution.spent.pool_members or size > (batch.settings.pool or 0):
        yield "The pool does not have the number of allocations that the run made."
    if pool is None:
        return
    if not np.array_equal(pool.members[pool.drawn], solution.arm_of):
        yield "The allocation is not the one that was drawn from the pool."
    if pool.drawn != int(np.random.default_rng([solution.seed, 2]).random() * size):
        yield "The seed draws another member of the pool."
    if pool.objectives.max() > solution.bound * (1 + CLOSE):
        yield "An allocation in the pool is better than the bound allows."
    allowed, patients = pool.problem.allowed, np.arange(pool.problem.patients)
    for number, member in enumerate(pool.members.astype(np.int64), start=1):
        if broken_rules(allocation.prepared, member) or not (allowed is None or allowed[patients, member].all()):
            yield f"Allocation {number} of the pool breaks a rule."
            return


def _enrolment_problems(record: Record) -> Iterator[str]:
    odds, id_column = Odds(record.table, record.design), str(record.design.id_column)
    ids, typed = grouping_column(record.table, id_column).codes, record.table.cells[id_column]
    for enrolment in record.enrolments:
        row, patient = enrolment.start, quote(enrolment.patient_id)
        if tidy_one(typed.iloc[row]) != enrolment.patient_id or ids[row] < 0 or ids[row] in ids[:row]:
            yield f"{patient} is not the id in the table, or an earlier patient has it too."
        yield from (f"{patient} {text}" for text in _coin_problems(record, enrolment, odds))


def _coin_problems(record: Record, enrolment: Enrolment, odds: Odds) -> Iterator[str]:
    row, arms = enrolment.start, record.design.arms
    probabilities, _ = odds.of_next(record.arm_of_row[:row])
    if not np.allclose(list(enrolment.probabilities.values()), probabilities, rtol=0, atol=1e-9):
        yield "has stored probabilities that the coin does not give."
    if enrolment.draw != (draw := draw_for(record.coin_key, row)):
        yield "has a stored draw that the trial's key does not give."
    arm = arm_at(draw, probabilities)
    if enrolment.arm != arms[arm] or record.arm_of_row[row] != arm:
        yield f"is not in arm {arms[arm]}, which the coin gave."


def _replay(record: Record, batch: Batch) -> tuple[str | None, str | None]:
    """What came out differently, and what excuses that. Other versions often give the same, so they are tried."""
    solution = batch.solution
    needs_mosek = solution.solver == "mosek" and solution.spent.sdp_rounds > 0
    if needs_mosek and not mosek_is_licensed():
        return None, "It used the SDP solver MOSEK, which has no licence here, and Clarabel would take other steps."
    prepared = prepare_batch(first_rows(record.table, batch.stop), record.design, record.arm_of_row[: batch.start])
    settings = replace(batch.settings, solver="mosek" if needs_mosek else "clarabel")
    again = run_design(prepared, settings, control=Control(replay=solution.spent))
    members = None if again.pool is None else again.pool.members
    if not np.array_equal(again.solution.arm_of, solution.arm_of):
        difference = "Repeating it from its seed gives other arms."
    elif not np.array_equal(np.asarray(members), np.asarray(batch.pool_members)):
        difference = "Repeating it from its seed gives another pool."
    elif not math.isclose(again.bound, solution.bound, rel_tol=1e-6):
        difference = f"Repeating it from its seed proves the bound {again.bound:.9g}, not {solution.bound:.9g}."
    else:
        return None, None
    here = installed_versions()
    changed = [
        f"{name} {version} (here {here.get(name, 'not installed')})"
        for name, version in batch.versions.items()
        if here.get(name) != version and (name != "mosek" or needs_mosek)
    ]
    if not changed:
        return difference, None
    return difference, (
        f"It was made with {', '.join(changed)}, and other versions can take other steps. {difference} "
        "That does not show that the file is wrong. Install those versions to replay it."
    )
