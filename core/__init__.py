"""EvenArms as a library. The names exported here are its public surface; the modules behind them are not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import EvenArmsError as EvenArmsError
from .errors import EvenArmsWarning as EvenArmsWarning
from .errors import Notice as Notice
from .library import with_warnings
from .version import VERSION

if TYPE_CHECKING:
    from .allocation.api import allocate as allocate
    from .allocation.api import evaluate as evaluate
    from .allocation.design import Rules as Rules
    from .allocation.result import Allocation as Allocation
    from .allocation.stamp import Stamp as Stamp
    from .export.handover import blinded_list as blinded_list
    from .export.handover import blinding_key as blinding_key
    from .export.redcap import redcap_import as redcap_import
    from .export.report import report_html as report_html
    from .outcomes.analysis import Analysis as Analysis
    from .outcomes.api import analyze as analyze
    from .planning.sizing.api import sample_size as sample_size
    from .planning.sizing.result import SampleSize as SampleSize
    from .planning.what_if import WhatIf as WhatIf
    from .problem.balance import Balance as Balance
    from .reading import by_patient as by_patient
    from .reading import read_table as read_table
    from .solver.result import Progress as Progress
    from .study.results import Study as Study
    from .study.run import run_study as run_study
    from .table import ColumnEdit as ColumnEdit
    from .table import ReadOptions as ReadOptions
    from .table import Table as Table
    from .trial.amend import Unblinded as Unblinded
    from .trial.amend import add_arm as add_arm
    from .trial.amend import change_method as change_method
    from .trial.amend import close_arm as close_arm
    from .trial.amend import correct_patient as correct_patient
    from .trial.amend import mark_patient as mark_patient
    from .trial.amend import set_valid_values as set_valid_values
    from .trial.amend import unblind as unblind
    from .trial.enrolment import Enrolled as Enrolled
    from .trial.enrolment import enrol as enrol
    from .trial.enrolment import enrol_in_file as enrol_in_file
    from .trial.randomisation_list import RandomisationList as RandomisationList
    from .trial.randomisation_list import randomisation_list as randomisation_list
    from .trial.record import Record as Record
    from .trial.recovery import accept_losses as accept_losses
    from .trial.recovery import reenter_patient as reenter_patient
    from .trial.start import start_trial as start_trial
    from .trial.steps import Enrolment as Enrolment
    from .trial.storage.passphrases import set_access as set_access
    from .trial.verification import Verification as Verification
    from .trial.verification import verify as verify
    from .trial.wave import add_wave as add_wave

__version__ = VERSION

# Loaded on first use, so that `evenarms --help` need not wait for pandas.
_HOMES = {
    "Allocation": ".allocation.result",
    "Analysis": ".outcomes.analysis",
    "Balance": ".problem.balance",
    "ColumnEdit": ".table",
    "Enrolled": ".trial.enrolment",
    "Enrolment": ".trial.steps",
    "Progress": ".solver.result",
    "RandomisationList": ".trial.randomisation_list",
    "ReadOptions": ".table",
    "Record": ".trial.record",
    "Rules": ".allocation.design",
    "SampleSize": ".planning.sizing.result",
    "Stamp": ".allocation.stamp",
    "Study": ".study.results",
    "Table": ".table",
    "Unblinded": ".trial.amend",
    "Verification": ".trial.verification",
    "WhatIf": ".planning.what_if",
    "accept_losses": ".trial.recovery",
    "add_arm": ".trial.amend",
    "add_wave": ".trial.wave",
    "allocate": ".allocation.api",
    "analyze": ".outcomes.api",
    "blinded_list": ".export.handover",
    "blinding_key": ".export.handover",
    "by_patient": ".reading",
    "change_method": ".trial.amend",
    "close_arm": ".trial.amend",
    "correct_patient": ".trial.amend",
    "enrol": ".trial.enrolment",
    "enrol_in_file": ".trial.enrolment",
    "evaluate": ".allocation.api",
    "mark_patient": ".trial.amend",
    "randomisation_list": ".trial.randomisation_list",
    "read_table": ".reading",
    "redcap_import": ".export.redcap",
    "reenter_patient": ".trial.recovery",
    "report_html": ".export.report",
    "run_study": ".study.run",
    "sample_size": ".planning.sizing.api",
    "set_access": ".trial.storage.passphrases",
    "set_valid_values": ".trial.amend",
    "start_trial": ".trial.start",
    "unblind": ".trial.amend",
    "verify": ".trial.verification",
}
__all__ = ["EvenArmsError", "EvenArmsWarning", "Notice", *_HOMES]
_WARN_OF_NOTICES = {"allocate", "analyze", "by_patient", "read_table", "sample_size"}


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        found = getattr(import_module(_HOMES[name], __name__), name)
        globals()[name] = with_warnings(found, __name__) if name in _WARN_OF_NOTICES else found
        return globals()[name]
