"""The choice of SDP solver."""

import sys
from dataclasses import dataclass
from functools import cache

from ...errors import EvenArmsError
from ..settings import SdpChoice


@dataclass
class Backend:
    """One run's SDP solver. All its trees share it, so that they fall back from MOSEK together."""

    name: str
    may_fall_back: bool = False
    fell_back: bool = False
    failure: str = ""  # MOSEK's own reason, as a sentence

    def fall_back(self, error: BaseException) -> bool:
        """Switches from MOSEK to Clarabel, unless the user requested MOSEK. Returns whether it did."""
        if self.name != "mosek":
            return False
        self.failure = _reason(error)
        if not self.may_fall_back:
            return False
        self.name = "clarabel"
        self.fell_back = True
        return True


def _reason(error: BaseException) -> str:
    """In MOSEK's own words, if the error is MOSEK's."""
    mosek = sys.modules.get("mosek")
    if mosek is None or not isinstance(error, mosek.Error):
        return ""
    code, description = mosek.Env.getcodedesc(error.errno)
    return f"MOSEK reports {code}: {' '.join((error.msg or description).split()).rstrip('.')}."


@cache
def licence_failure() -> str | None:
    """Why MOSEK cannot be used, or None if it can."""
    try:
        import mosek
    except (ImportError, OSError):
        return "It is not installed on this computer."
    try:
        with mosek.Env() as environment:
            for feature in (mosek.feature.pts, mosek.feature.pton):  # conic problems check out both
                environment.checkoutlicense(feature)
    except mosek.Error as error:
        return _reason(error)
    return None


def mosek_is_licensed() -> bool:
    return licence_failure() is None


def choose_backend(choice: SdpChoice) -> str:
    if choice == "clarabel":
        return "clarabel"
    if mosek_is_licensed():
        return "mosek"
    if choice == "mosek":
        raise EvenArmsError(
            f"MOSEK was requested, but no MOSEK licence could be used. {licence_failure()} Trial and academic licences "
            "are free at mosek.com/license/request: save the file as mosek/mosek.lic in your home folder and restart "
            "EvenArms. Alternatively, choose the solver 'auto' or 'clarabel'; neither needs a licence."
        )
    return "clarabel"
