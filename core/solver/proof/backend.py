"""Which SDP solver to use."""

from functools import cache
from typing import Any

from ...errors import EvenArmsError
from ..settings import SdpChoice

# Iterations are capped, not seconds, so that a seed repeats a run. An unfinished solve still gives a bound.
OPTIONS: dict[str, dict[str, Any]] = {
    "clarabel": {
        "max_iter": 40,
        "direct_solve_method": "qdldl",
        "tol_gap_abs": 1e-7,
        "tol_gap_rel": 1e-7,
        "tol_feas": 1e-7,
    },
    "mosek": {"mosek_params": {"MSK_IPAR_NUM_THREADS": 1, "MSK_IPAR_INTPNT_MAX_ITERATIONS": 60}},
}


@cache
def mosek_is_licensed() -> bool:
    """cvxpy lists MOSEK even without a licence, so ask MOSEK itself."""
    try:
        import mosek
    except (ImportError, OSError):
        return False
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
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
            "MOSEK was asked for, but no MOSEK licence was found. Trial and academic licences are free at "
            "mosek.com/license/request: save the file as mosek/mosek.lic in your home folder and start "
            "EvenArms again. Or choose the solver 'auto' or 'clarabel', which need no licence."
        )
    return "clarabel"
