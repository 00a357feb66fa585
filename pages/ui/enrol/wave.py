"""A new wave: upload the new patients, see what will be added, allocate them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import streamlit as st

from core.allocation.final import USUAL_POOL
from core.assessment.verdict import gap_text
from core.errors import EvenArmsError, Notice
from core.jobs import Job
from core.solver.control import Control
from core.solver.result import Progress
from core.solver.settings import LARGEST_POOL, Settings
from core.table import Table
from core.trial.alerts import handling_alerts
from core.trial.identity import blinded_codes
from core.trial.record import Record, updated
from core.trial.steps import Batch
from core.trial.timeline import began_empty
from core.trial.wave import Wave, wave_settings
from core.wording import count

from ..shared.job_panel import job_panel
from ..shared.notices import show_notices
from ..shared.reading import pasted_table, reading_details, refusal
from ..shared.style import IN_VIEW
from ..shared.trial_state import kept_file
from ..shared.widgets import explained, kept, plain, show_table
from ..shared.workspace import Upload, Workspace
from .recovery import refuse_conflicts

JOB = "wave"
SECONDS_FOR_RULES = 20
PREVIEW_ROWS = 200


@dataclass
class WaveChoices:
    handled: int = 0
    upload: Upload | None = None
    use_pool: bool = True
    pool: int = USUAL_POOL


@contextmanager
def _without_remedies() -> Iterator[None]:
    """The controls that they name are on the Patients and Design pages, and do not apply to a running trial."""
    try:
        yield
    except EvenArmsError as error:
        raise EvenArmsError(error.text) from None


def _bare(notices: Iterable[Notice]) -> list[Notice]:
    return [replace(notice, remedies=()) for notice in notices]


def _start(workspace: Workspace, wave: Wave, settings: Settings) -> None:
    def work(job: Job) -> None:
        def report(now: Progress) -> None:
            job.report(now.fraction, f"{now.phase}. Optimality gap: {gap_text(now.gap)}.")

        def with_wave(saved: Record) -> Record:
            if not later.continues(saved):
                raise EvenArmsError("The trial changed while the wave was allocated, so it was not added. Try again.")
            return later.in_place_of(saved)

        # Outside the file's lock, so that a long search keeps no recruiter waiting.
        with _without_remedies():
            later = wave.allocate(settings, report, Control(None, job.should_stop))
        with handling_alerts(refuse_conflicts):
            updated(kept_file(workspace, later.coin_key), with_wave)
        workspace.state(WaveChoices).upload = None

    workspace.start(JOB, "Allocating the wave", work)


def _read(workspace: Workspace, choices: WaveChoices, upload: Upload) -> Table | None:
    def read_again(again: Upload) -> None:
        choices.upload, choices.handled = again, choices.handled + 1

    try:
        table = workspace.cached("wave table", choices.handled, upload.read)
    except EvenArmsError as error:
        refusal(upload, error.worded("dashboard"), None, choices.handled, read_again)
        return None
    reading_details(table, upload, choices.handled, read_again)
    return table


def _new_column_notices(wave: Wave) -> list[Notice]:
    names = wave.record.design.covariates or ()
    earlier = wave.record.table
    known = {notice for name in names for notice in earlier.column(name).notices}
    return [notice for name in names for notice in wave.table.column(name).notices if notice not in known]


def _last_wave(record: Record) -> None:
    wave = next((step for step in reversed(record.history) if step.stop > step.start), None)
    if isinstance(wave, Batch) and (wave.start or began_empty(record)):
        added = count(wave.stop - wave.start, "patient")
        st.success(f"The last wave added {added}, and has been saved.", icon=":material/check:")
        frame = record.to_frame()
        patient = record.table.patient_of_row
        if record.access.blinded:
            frame = frame.iloc[:, :-1].assign(blinded_code=np.array(blinded_codes(record))[patient])
        show_table(frame[patient >= wave.start].head(PREVIEW_ROWS), height=220)


def wave_panel(workspace: Workspace, record: Record) -> None:
    choices = workspace.state(WaveChoices)
    with st.container():
        running = job_panel(workspace, JOB)
    if running:
        st.caption("You can leave this page or refresh it: the run continues. If you stop it, nobody is randomised.")
        return
    st.markdown(
        "The new patients are allocated together, to balance the whole trial. Earlier assignments never change."
    )
    file = st.file_uploader("The new patients, with or without the earlier ones", key=f"wave.{choices.handled}")
    pasted = pasted_table(f"wave.{choices.handled}")
    if upload := Upload(file.name, file.getvalue()) if file else pasted:
        pools = [step.settings.pool for step in record.history if isinstance(step, Batch) and step.settings.pool]
        choices.upload, choices.handled = upload, choices.handled + 1
        workspace.jobs.pop(JOB, None)  # and with it any error about the last file
        choices.use_pool = True
        choices.pool = pools[-1] if pools else choices.pool
        st.rerun()
    if choices.upload is None:
        _last_wave(record)
        return
    with explained(), _without_remedies():
        if (table := _read(workspace, choices, choices.upload)) is None:
            return
        wave = workspace.cached("wave", (record, table), lambda: Wave.of(record, table, Control(SECONDS_FOR_RULES)))
        st.markdown(f"**{plain(table.name)}**: {count(wave.patients, 'new patient')}")
        show_notices((*_bare(wave.notices), *table.notices, *_bare(_new_column_notices(wave))))
        show_notices(_bare(wave.prepared.notices), most_warnings=0, about="the whole cohort")
        show_table(wave.table.cells.iloc[record.table.rows :].head(PREVIEW_ROWS), height=220)
        if not record.stamp:  # after a final randomisation there is no choice
            st.toggle("Use constrained randomisation (recommended for a real trial)", **kept(choices, "use_pool"))
        if choices.use_pool:
            st.number_input("Candidate allocations", 2, LARGEST_POOL, step=50, width=220, **kept(choices, "pool"))
        else:
            text = "The wave will get the best allocation found. That is not a randomisation."
            st.warning(text, icon=":material/warning:")
        if st.container(key=IN_VIEW).button("Allocate the new patients", type="primary", icon=":material/play_arrow:"):
            _start(workspace, wave, wave_settings(record, Settings(pool=choices.pool if choices.use_pool else None)))
            st.rerun()
