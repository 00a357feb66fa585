"""EvenArms: size a trial, randomise its patients into well-balanced arms, and analyse the outcomes.

The names are those of `evenarms.core`, and are loaded on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core import Allocation as Allocation
    from .core import Analysis as Analysis
    from .core import Balance as Balance
    from .core import ColumnEdit as ColumnEdit
    from .core import Enrolled as Enrolled
    from .core import Enrolment as Enrolment
    from .core import EvenArmsError as EvenArmsError
    from .core import EvenArmsWarning as EvenArmsWarning
    from .core import Notice as Notice
    from .core import Progress as Progress
    from .core import RandomisationList as RandomisationList
    from .core import ReadOptions as ReadOptions
    from .core import Record as Record
    from .core import Rules as Rules
    from .core import SampleSize as SampleSize
    from .core import Stamp as Stamp
    from .core import Study as Study
    from .core import Table as Table
    from .core import Unblinded as Unblinded
    from .core import Verification as Verification
    from .core import WhatIf as WhatIf
    from .core import __version__ as __version__
    from .core import accept_losses as accept_losses
    from .core import add_arm as add_arm
    from .core import add_wave as add_wave
    from .core import allocate as allocate
    from .core import analyze as analyze
    from .core import blinded_list as blinded_list
    from .core import blinding_key as blinding_key
    from .core import by_patient as by_patient
    from .core import change_method as change_method
    from .core import close_arm as close_arm
    from .core import correct_patient as correct_patient
    from .core import enrol as enrol
    from .core import enrol_in_file as enrol_in_file
    from .core import evaluate as evaluate
    from .core import mark_patient as mark_patient
    from .core import randomisation_list as randomisation_list
    from .core import read_table as read_table
    from .core import redcap_import as redcap_import
    from .core import reenter_patient as reenter_patient
    from .core import report_html as report_html
    from .core import run_study as run_study
    from .core import sample_size as sample_size
    from .core import set_access as set_access
    from .core import set_valid_values as set_valid_values
    from .core import start_trial as start_trial
    from .core import unblind as unblind
    from .core import verify as verify
else:

    def __dir__() -> list[str]:
        return dir(import_module(".core", __name__))

    def __getattr__(name: str) -> Any:
        # Tools probe packages for other special names, and must not load anything by doing so.
        if name in ("__all__", "__version__") or not name.startswith("_"):
            core = import_module(".core", __name__)
            if name == "core":
                return core
            if name == "__all__" or name in dir(core):
                return getattr(core, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
