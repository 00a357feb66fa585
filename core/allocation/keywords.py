"""Keywords that several functions share, so that one idea has one spelling in all of them."""

from collections.abc import Sequence
from dataclasses import replace

from ..arguments import column_names, settings_object
from ..covariates.extras import logarithms
from ..errors import EvenArmsError
from ..problem.balance import Balance
from .design import Grouped, MissingPolicy, Rules

Ratio = Sequence[float] | str | None


def _given_twice(short: str, long: str) -> EvenArmsError:
    return EvenArmsError(f"Give either “{long}” or “{short}”, not both.")


def balance_from(balance: Balance | None, ratio: Ratio) -> Balance:
    given = settings_object("balance", balance, Balance)
    if ratio is None:
        return given
    if given.ratio or given.sizes or given.free:
        raise _given_twice("ratio", "balance")
    return settings_object("balance", {"ratio": ratio, "tolerance": given.tolerance}, Balance)


def rules_from(rules: Rules | None, strata: Sequence[str] | None, cluster: Grouped = None) -> Rules:
    given = settings_object("rules", rules, Rules)
    if strata is not None and given.strata:
        raise _given_twice("strata", "Rules(strata=)")
    if cluster is not None and given.together:
        raise _given_twice("cluster", "Rules(together=)")
    given = given if strata is None else replace(given, strata=strata)
    return given if cluster is None else replace(given, together=cluster)


def missing_from(missing: MissingPolicy | None, exclude_missing: bool) -> MissingPolicy:
    """`missing` is the older spelling."""
    if missing not in (None, "impute", "exclude"):
        raise EvenArmsError(f"There is no policy for missing values '{missing}'. Choose from impute, exclude.")
    if exclude_missing and missing == "impute":
        raise _given_twice("exclude_missing", "missing")
    return "exclude" if exclude_missing else missing or "impute"


def terms_from(terms: Sequence[str], log: Sequence[str]) -> tuple[str, ...]:
    return *column_names("terms", terms), *logarithms(column_names("log", log))
