"""The choice of SDP solver."""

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

    def fall_back(self) -> bool:
        """Switches from MOSEK to Clarabel, unless the user requested MOSEK. Returns whether it did."""
        if self.name != "mosek" or not self.may_fall_back:
            return False
        self.name = "clarabel"
        self.fell_back = True
        return True


@cache
def mosek_is_licensed() -> bool:
    """cvxpy lists MOSEK even without a licence, so ask MOSEK itself."""
    try:
        import mosek
    except (ImportError, OSError):
        return False
    try:
        with mosek.Env() as environment:
            for feature in (mosek.feature.pts, mosek.feature.pton):  # conic problems check out both
                environment.checkoutlicense(feature)
    except mosek.Error:
        return False
    return True


def choose_backend(choice: SdpChoice) -> str:
    if choice == "clarabel":
        return "clarabel"
    if mosek_is_licensed():
        return "mosek"
    if choice == "mosek":
        raise EvenArmsError(
            "MOSEK was requested, but no MOSEK licence was found. Trial and academic licences are free at "
            "mosek.com/license/request: save the file as mosek/mosek.lic in your home folder and restart "
            "EvenArms. Alternatively, choose the solver 'auto' or 'clarabel'; neither needs a licence."
        )
    return "clarabel"
