"""Starts a trial with no patients."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..allocation.design import Design, Rules, arm_names
from ..allocation.keywords import Ratio, balance_from, rules_from, terms_from
from ..arguments import column_name
from ..covariates.extras import Extra, variables_of
from ..errors import EvenArmsError
from ..problem.balance import Balance
from ..table import ColumnEdit, ColumnType, Reading, table_from_frame
from ..table.names import candidates
from ..table.strings import tidy_one
from ..wording import quote
from .cohort import carried_over
from .content import Access
from .methods.settings import chosen_method
from .record import Record, fresh_key
from .timeline import TYPED_IN
from .valid_values import GivenLevels, GivenRanges, ValidValues

COVARIATE_TYPES: tuple[ColumnType, ...] = ("number", "category", "date")
ID_COLUMN = "patient_id"


def start_trial(
    covariates: Mapping[str, ColumnType],
    arms: int | Sequence[str] = 2,
    *,
    id_column: str = ID_COLUMN,
    ratio: Ratio = None,
    strata: Sequence[str] | None = None,
    balance: Balance | None = None,
    rules: Rules | None = None,
    terms: Sequence[str] = (),
    log: Sequence[str] = (),
    method: str = "coin",
    bias: float | None = None,
    block_sizes: Sequence[int] | None = None,
    cuts: Mapping[str, Sequence[float]] | None = None,
    blinded: bool = False,
    ranges: GivenRanges | None = None,
    levels: GivenLevels | None = None,
) -> Record:
    """Starts a trial that has no patients yet.

    Parameters
    ----------
    covariates
        Each covariate's name and its type: "number", "category" or "date".
    arms, id_column, ratio, strata, balance, rules, terms, log
        As for `allocate`. Columns that the rules name are added.
    method
        "coin" (a biased coin), "minimisation" (Pocock-Simon) or "blocks" (permuted blocks within strata).
    bias
        For the biased coin and minimisation: the probability of following the criterion, 0.6 by default. Otherwise
        simple randomisation is used, so the preferred of two equal arms has a probability of 80%.
    block_sizes
        For blocks: the sizes to select from. By default two and three times the smallest that fits the ratio.
    cuts
        For minimisation: cut points of numeric covariates, as in {"age": [50, 65]}. By default the current tertiles.
    blinded
        The command and the dashboard then show each patient's code in place of their arm.
    ranges, levels
        The valid values of covariates and strata, as in {"age": (18, 100)} and {"sex": ["female", "male"]}. Any other
        value is refused, but a missing one is not. None leaves an end of a range open.

    Returns
    -------
    Record
        To `enrol` into. It is not saved yet.

    Examples
    --------
    >>> start_trial({"age": "number", "sex": "category"}, ["Drug", "Placebo"], method="minimisation").sizes
    {'Drug': 0, 'Placebo': 0}
    """
    if not isinstance(covariates, Mapping) or not covariates:
        raise EvenArmsError("Name at least one covariate, with its type: number, category or date.")
    types: dict[str, ColumnType] = {}

    def add(given: str, kind: ColumnType, may_exist: bool = False) -> str:
        if not (name := tidy_one(str(given))):
            raise EvenArmsError("A column has no name. Name the id and every covariate.")
        if (found := candidates(name, list(types))) and not may_exist:
            raise EvenArmsError(f"Two columns are called {quote(name)}. Give each a unique name.")
        types.setdefault(name := found[0] if found else name, kind)
        return name

    for name, kind in covariates.items():
        if kind not in COVARIATE_TYPES:
            raise EvenArmsError(f"The type of {quote(str(name))} must be number, category or date.")
    id_column = add(column_name("id_column", id_column), "identifier")
    names = tuple(add(name, kind) for name, kind in covariates.items())
    rules = rules_from(rules, strata)
    balance = carried_over(balance_from(balance, ratio))
    rules = rules.renamed(lambda name: add(name, "category", may_exist=True))
    terms = tuple(Extra.parse(text, names).text for text in terms_from(terms, log))
    design = Design(arm_names(arms), names, id_column, balance, rules=rules, terms=terms)
    balance.shares(len(design.arms))

    table = table_from_frame(pd.DataFrame({name: [""] for name in types}), "Enrolled patients")
    table = table.with_edits({name: ColumnEdit(type=kind) for name, kind in types.items()}).take([])
    table = replace(table, reading=Reading(TYPED_IN))
    variables_of(table, names, terms)  # refuses the square of a category
    chosen = chosen_method(table, design, tuple(range(len(design.arms))), method, bias, block_sizes, cuts)
    valid = ValidValues().updated(table, design, ranges, levels)
    record = Record(table, design, np.zeros(0, dtype=np.int64), (), fresh_key(), chosen, Access(bool(blinded)))
    return replace(record, _coded_by_position=0, _first_valid_values=valid)
