"""A patient's assignment probabilities, given the method, the rules and the earlier patients."""

from typing import NamedTuple

import numpy as np

from ...allocation.design import Design
from ...arrays import Bools, Floats, Ints
from ...covariates.extras import variables_of
from ...errors import Notice
from ...table import Table
from ..strata import stratum_imbalance, stratum_of
from .blocks import remaining_in_block
from .coin import BiasedCoin
from .minimisation import Minimisation
from .rules import HardConstraints
from .sampling import Replicates, arm_totals, biased_coin, inverse_cdf
from .settings import LEGACY_COIN, Period


class Assignment(NamedTuple):
    """One patient's assignment in each replicate."""

    probabilities: Floats  # replicates × arms
    draw: Floats
    arm: Ints
    virtual: Ints
    possible: Bools  # false where the rules left no arm


class Randomiser:
    """Assigns a table's patients in order. A row's probabilities depend on no later row."""

    def __init__(self, table: Table, design: Design, period: Period) -> None:
        self.design = design
        self.period = period
        method = period.method
        self.virtual_arms = virtual_arms = period.virtual_arms(design)
        self.rules = HardConstraints(table, design, period.arms)
        self.stratum = stratum_of(table, design) if design.rules.strata else np.zeros(table.rows, dtype=np.int64)
        variables = variables_of(table, design.covariates or (), design.terms)
        self.criterion = (
            Minimisation(variables, method.cuts, len(virtual_arms))
            if method.name == "minimisation"
            else BiasedCoin(variables, np.array(virtual_arms.shares, dtype=float))
        )

    def assign(self, row: int, replicates: Replicates, issued: int | None = None) -> Assignment:
        """`issued` is the arm of a re-entered patient. It stands even if the random number now gives another."""
        pieces = self.virtual_arms
        permitted = self.rules.permitted(row, replicates.arms)[:, pieces.arm]
        possible = permitted.any(axis=1)
        permitted[~possible] = True
        rows, virtual = self._counted_patients(row, replicates)
        if self.period.method.name == "blocks":
            probabilities = self._from_block(rows, virtual, permitted, replicates)
        else:
            gains = self.criterion.gains(rows, virtual)[:, pieces.virtual]
            feasible = self._stratum_feasible(rows, virtual, permitted)[0]
            probabilities = biased_coin(gains, pieces.mass, feasible, self.period.method.bias)
        draw = replicates.uniforms(str(row))
        piece = inverse_cdf(draw, probabilities)
        if issued is not None:
            likeliest = np.where(pieces.arm == issued, probabilities, -1).argmax(axis=1)
            piece = np.where(pieces.arm[piece] == issued, piece, likeliest)
            possible &= permitted[:, pieces.arm == issued].any(axis=1)
        by_arm = probabilities @ np.eye(len(self.design.arms))[pieces.arm]
        return Assignment(
            by_arm / by_arm.sum(axis=1, keepdims=True),
            draw,
            pieces.arm[piece],
            pieces.virtual[piece],
            np.asarray(possible),
        )

    def notices(self, row: int, replicate: Replicates) -> list[Notice]:
        """How the rules affected the observed assignment. Raises if they permit no arm."""
        reasons = self.rules.reasons(row, replicate.arms)
        pieces = self.virtual_arms
        notices = []
        permitted = self.rules.permitted(row, replicate.arms)[:, pieces.arm]
        arms = np.unique(pieces.arm[permitted[0]])
        if self.period.method.name != "blocks":
            feasible, is_off = self._stratum_feasible(*self._counted_patients(row, replicate), permitted)
            if len(left := np.unique(pieces.arm[feasible[0]])) < len(arms):
                arms = left
                reasons = [*reasons, "each stratum follows the allocation ratio"]
            if is_off:
                text = (
                    "Other rules, or a correction, have unbalanced this patient's stratum. Later "
                    "patients in it will be assigned to the under-represented arms."
                )
                notices.append(Notice(text, "warning"))
        if reasons:
            names = ", ".join(self.design.arms[arm] for arm in arms)
            choice = f"only {names}, so the assignment was not random" if len(arms) == 1 else f"a choice of {names}"
            notices.append(Notice(f"The rules allowed {choice}: {'; '.join(reasons)}."))
        return notices

    def _counted_patients(self, row: int, replicates: Replicates) -> tuple[Ints, Ints]:
        """The rows that the method takes into account, with `row` last, and the earlier ones' virtual arms.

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
        pieces = self.virtual_arms
        sizes = self.period.block_sizes(self.design)
        places = (
            remaining_in_block(*self._in_stratum(rows, virtual), len(pieces), sizes, replicates.uniforms) * permitted
        )
        return np.where(places.any(axis=1, keepdims=True), places, permitted)

    def _stratum_feasible(self, rows: Ints, virtual: Ints, permitted: Bools) -> tuple[Bools, bool]:
        """The permitted pieces that best balance the stratum, and whether it stays unbalanced in the first replicate.

        Hard constraints take precedence: a patient is not refused because an arm is ahead in their stratum.
        """
        if not self.design.rules.strata:
            return permitted, False
        pieces = self.virtual_arms
        one_more = np.eye(len(self.virtual_arms), dtype=np.int64)
        counts = arm_totals(self._in_stratum(rows, virtual)[1], len(pieces)).astype(np.int64)
        if self.period.method.name == LEGACY_COIN:
            distinct, which = np.unique(counts, axis=0, return_inverse=True)
            imbalances = np.array(
                [[stratum_imbalance(each, list(pieces.shares)) for each in (c + one_more).tolist()] for c in distinct]
            )
            cost = (imbalances[..., 0] * (imbalances.max() + 1) + imbalances[..., 1])[which.ravel()]
        else:
            cost = counts
        cost = np.where(permitted, cost[:, pieces.virtual], np.inf)
        feasible = cost == cost.min(axis=1, keepdims=True)
        after = counts[0] + one_more[pieces.virtual[feasible[0].argmax()]]
        return feasible, stratum_imbalance(after.tolist(), list(pieces.shares))[0] > 0
