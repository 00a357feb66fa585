"""The state of one tab's enrolment form. A recruiter's browser receives only what is held here."""

from dataclasses import dataclass, field

from core.errors import EvenArmsError, Notice, describe_failure
from core.trial.alerts import handling_alerts
from core.trial.arrival import AlreadyRandomisedError, check_arrival
from core.trial.enrolment import enrol_in_file
from core.trial.identity import blinded_codes, patient_name
from core.trial.log import probabilities_text
from core.trial.methods.rules import DisclosureError
from core.trial.record import Record

from ..shared.trial_state import OpenTrial, kept_file, role_of
from ..shared.workspace import Workspace
from .recovery import refuse_conflicts


@dataclass(frozen=True)
class Entry:
    patient_id: str
    values: dict[str, str]
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class Confirmation:
    patient_id: str
    told: str  # "is in arm" or "has the code"
    value: str  # the arm or the blinded code
    remarks: tuple[str, ...]


@dataclass
class Desk:
    coin_key: str
    serial: int = 0  # new widget keys empty the form for the next patient
    patient_id: str = ""
    values: dict[str, str] = field(default_factory=dict)
    waiting: Entry | None = None
    answer: Confirmation | None = None
    answer_is_new: bool = False
    error: str = ""
    is_blinded: bool = False

    def check(self, workspace: Workspace, record: Record) -> None:
        is_recruiter = role_of(workspace) == "recruiter"
        self.error = ""
        self.is_blinded = record.access.blinded
        try:
            arrival = check_arrival(record, self.patient_id, self.values, redacted=is_recruiter)
            if arrival.earlier and is_recruiter:
                raise AlreadyRandomisedError(arrival.patient_id)
            self.waiting = Entry(arrival.patient_id, dict(self.values), () if arrival.earlier else (*arrival.notices,))
        except Exception as error:
            self._fail(error, is_recruiter or record.access.blinded)

    def confirm(self, workspace: Workspace, entry: Entry) -> None:
        """A button's callback. The second run of a double click waits for the first, and then has nothing to do."""
        with workspace.state(OpenTrial).lock:
            if self.waiting is not entry:
                return
            is_manager = role_of(workspace) == "manager"
            try:
                self.answer = self._enrol(workspace, entry, is_manager)
                self.answer_is_new = True
                self.serial = self.serial + 1
                self.patient_id = ""
                self.values = {}
            except Exception as error:
                self._fail(error, not is_manager or self.is_blinded)
            self.waiting = None

    def edit(self) -> None:
        self.waiting = None

    def next_patient(self) -> None:
        self.answer_is_new = False

    def _enrol(self, workspace: Workspace, entry: Entry, is_manager: bool) -> Confirmation:
        path = kept_file(workspace, self.coin_key, "recruiter")
        with handling_alerts(refuse_conflicts):
            record, enrolment, repeated = enrol_in_file(path, entry.patient_id, entry.values)
        patient_id = patient_name(record, enrolment.start)
        if repeated and not is_manager:
            raise AlreadyRandomisedError(entry.patient_id)
        remarks = ["This patient was already enrolled, and was not randomised again."] if repeated else []
        if record.access.blinded:
            return Confirmation(patient_id, "has the code", blinded_codes(record)[enrolment.start], (*remarks,))
        if is_manager and not enrolment.reentry:
            remarks.append(f"The probabilities were {probabilities_text(enrolment)}.")
            remarks += [notice.text for notice in enrolment.notices if notice not in entry.notices]
        return Confirmation(patient_id, "is in arm", enrolment.arm, (*remarks,))

    def _fail(self, error: Exception, redacted: bool) -> None:
        outcome = "Not randomised again." if isinstance(error, AlreadyRandomisedError) else "Not enrolled."
        if isinstance(error, EvenArmsError):  # without its remedies, whose controls are on other pages
            error = EvenArmsError(error.redacted if redacted and isinstance(error, DisclosureError) else error.text)
        self.error = f"{outcome} {describe_failure(error, 'dashboard')}"


@dataclass
class EntryForms:
    by_tab: dict[tuple[str, str], Desk] = field(default_factory=dict)
