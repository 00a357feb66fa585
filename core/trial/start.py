"""A trial that begins with no patient."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..allocation.design import Design, Rules, arm_names
from ..errors import EvenArmsError
from ..problem.balance import Balance
from ..table import ColumnEdit, ColumnType, Reading, table_from_frame
from ..table.names import candidates
from ..table.strings import tidy_one
from ..wording import quote
from .cohort import carried_over
from .record import Record, fresh_key

COVARIATE_TYPES: tuple[ColumnType, ...] = ("number", "category", "date")
ID_COLUMN = "patient_id"


def start_trial(
    covariates: Mapping[str, ColumnType],
    arms: int | Sequence[str] = 2,
    *,
    id_column: str = ID_COLUMN,
    balance: Balance | None = None,
    rules: Rules | None = None,
) -> Record:
    """An empty record to enrol into. `covariates` gives each name's type: number, category or date."""
    if not isinstance(covariates, Mapping) or not covariates:
        raise EvenArmsError("Name at least one covariate, with its type: number, category or date.")
    types: dict[str, ColumnType] = {}

    def add(given: str, kind: ColumnType, may_exist: bool = False) -> str:
        if not (name := tidy_one(str(given))):
            raise EvenArmsError("A column has no name. Name the id and every covariate.")
        if (found := candidates(name, list(types))) and not may_exist:
            raise EvenArmsError(f"Two columns are called {quote(name)}. Give each a name of its own.")
        types.setdefault(name := found[0] if found else name, kind)
        return name

    for name, kind in covariates.items():
        if kind not in COVARIATE_TYPES:
            raise EvenArmsError(f"The type of {quote(str(name))} must be number, category or date.")
    id_column = add(id_column, "identifier")
    names = tuple(add(name, kind) for name, kind in covariates.items())
    rules, balance = rules or Rules(), carried_over(balance or Balance())
    rules = rules.renamed(lambda name: add(name, "category", may_exist=True))
    design = Design(arm_names(arms), names, id_column, balance, rules=rules)
    balance.shares(len(design.arms))

    table = table_from_frame(pd.DataFrame({name: [""] for name in types}), "Enrolled patients")
    table = table.with_edits({name: ColumnEdit(type=kind) for name, kind in types.items()}).take([])
    return Record(replace(table, reading=Reading("typed in")), design, np.zeros(0, dtype=np.int64), (), fresh_key())
