"""A patient's chance of each arm, from the method, the rules and the patients before them."""

from typing import NamedTuple

import numpy as np

from ...allocation.design import Design
from ...arrays import Bools, Floats, Ints
from ...covariates.extras import variables_of
from ...errors import Notice
from ...table import Table
from ..strata import strain, stratum_of
from .blocks import places_left
from .coin import Coin
from .minimisation import Minimisation
from .rules import HardConstraints
from .sampling import Replicates, arm_totals, biased_coin, inverse_cdf
from .settings import FIRST_COIN, Period


class Assignment(NamedTuple):
    """One patient's assignment in each course."""

    probabilities: Floats  # courses × arms
    draw: Floats
    arm: Ints
    virtual: Ints
    possible: Bools  # false where the rules left no arm


class Randomiser:
    """Reads the table once. A row's odds depend on no later row."""

    def __init__(self, table: Table, design: Design, period: Period) -> None:
        self.design, self.period, method = design, period, period.method
        self.virtual_arms = virtual_arms = period.virtual_arms(design)
        self.rules = HardConstraints(table, design, period.arms)
        self.stratum = stratum_of(table, design) if design.rules.strata else np.zeros(table.rows, dtype=np.int64)
        variables = variables_of(table, design.covariates or (), design.terms)
        self.criterion = (
            Minimisation(variables, method.cuts, len(virtual_arms))
            if method.name == "minimisation"
            else Coin(variables, np.array(virtual_arms.shares, dtype=float))
        )

    def assign(self, row: int, replicates: Replicates) -> Assignment:
        pieces = self.virtual_arms
        permitted = self.rules.permitted(row, replicates.arms)[:, pieces.arm]
        possible = permitted.any(axis=1)
        permitted[~possible] = True
        rows, virtual = self._weighed(row, replicates)
        if self.period.method.name == "blocks":
            probabilities = self._from_block(rows, virtual, permitted, replicates)
        else:
            gains = self.criterion.gains(rows, virtual)[:, pieces.virtual]
            fitting = self._fitting(rows, virtual, permitted)[0]
            probabilities = biased_coin(gains, pieces.mass, fitting, self.period.method.bias)
        draw = replicates.uniforms(str(row))
        piece, by_arm = inverse_cdf(draw, probabilities), probabilities @ np.eye(len(self.design.arms))[pieces.arm]
        return Assignment(
            by_arm / by_arm.sum(axis=1, keepdims=True),
            draw,
            pieces.arm[piece],
            pieces.virtual[piece],
            np.asarray(possible),
        )

    def notices(self, row: int, replicate: Replicates) -> list[Notice]:
        """What the rules did in the real trial. Refuses a patient whom they leave no arm."""
        reasons, pieces, notices = self.rules.reasons(row, replicate.arms), self.virtual_arms, []
        permitted = self.rules.permitted(row, replicate.arms)[:, pieces.arm]
        arms = np.unique(pieces.arm[permitted[0]])
        if self.period.method.name != "blocks":
            fitting, is_off = self._fitting(*self._weighed(row, replicate), permitted)
            if len(left := np.unique(pieces.arm[fitting[0]])) < len(arms):
                arms, reasons = left, [*reasons, "every arm gets its share of each stratum"]
            if is_off:
                text = (
                    "Other rules, or a correction, have put this patient's stratum off its shares for now. Later "
                    "patients in it go to the arms that are behind."
                )
                notices.append(Notice(text, "warning"))
        if reasons:
            names = ", ".join(self.design.arms[arm] for arm in arms)
            choice = f"only {names}, so no coin was thrown" if len(arms) == 1 else f"a choice of {names}"
            notices.append(Notice(f"The rules left {choice}: {'; '.join(reasons)}."))
        return notices

    def _weighed(self, row: int, replicates: Replicates) -> tuple[Ints, Ints]:
        """The rows that the method weighs, with `row` last, and the earlier ones' virtual arms.

        Patients who were allocated together have none, so they count only where the virtual arms are the real ones.
        """
        period = self.period
        if self.virtual_arms.are_real and period.method.name != "blocks":
            rows = period.first_row + np.flatnonzero(replicates.arms[0, period.first_row : row] >= 0)
            virtual = replicates.arms[:, rows]
            if len(period.arms) < len(self.design.arms):
                virtual = np.searchsorted(period.arms, virtual)
        else:
            rows = period.method_row + np.flatnonzero(replicates.virtual[0, period.method_row : row] >= 0)
            virtual = replicates.virtual[:, rows]
        return np.append(rows, row), virtual

    def _in_stratum(self, rows: Ints, virtual: Ints) -> tuple[Ints, Ints]:
        alike = self.stratum[rows] == self.stratum[rows[-1]]
        return rows[alike], virtual[:, alike[:-1]]

    def _from_block(self, rows: Ints, virtual: Ints, permitted: Bools, replicates: Replicates) -> Floats:
        pieces, sizes = self.virtual_arms, self.period.block_sizes(self.design)
        places = places_left(*self._in_stratum(rows, virtual), len(pieces), sizes, replicates.uniforms) * permitted
        return np.where(places.any(axis=1, keepdims=True), places, permitted)

    def _fitting(self, rows: Ints, virtual: Ints, permitted: Bools) -> tuple[Bools, bool]:
        """The permitted pieces that best keep the stratum at its shares, and whether the first course is off them.

        The firm rules win: a patient is not turned away because an arm is ahead in their stratum.
        """
        if not self.design.rules.strata:
            return permitted, False
        pieces, one_more = self.virtual_arms, np.eye(len(self.virtual_arms), dtype=np.int64)
        counts = arm_totals(self._in_stratum(rows, virtual)[1], len(pieces)).astype(np.int64)
        if self.period.method.name == FIRST_COIN:
            distinct, which = np.unique(counts, axis=0, return_inverse=True)
            strains = np.array(
                [[strain(each, list(pieces.shares)) for each in (c + one_more).tolist()] for c in distinct]
            )
            cost = (strains[..., 0] * (strains.max() + 1) + strains[..., 1])[which.ravel()]
        else:
            cost = counts
        cost = np.where(permitted, cost[:, pieces.virtual], np.inf)
        fitting = cost == cost.min(axis=1, keepdims=True)
        after = counts[0] + one_more[pieces.virtual[fitting[0].argmax()]]
        return fitting, strain(after.tolist(), list(pieces.shares))[0] > 0
