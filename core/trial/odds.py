"""A patient's chance of each arm, from the rules and the patients before them."""

import numpy as np

from ..allocation.design import Design, quoted
from ..allocation.rules import arm_mask, group_codes
from ..arrays import Bools, Floats, Ints
from ..covariates.extras import variables_of
from ..errors import EvenArmsError, Notice
from ..table import Table
from ..wording import quote
from .coin import biased, gains, orthonormal_rows
from .strata import strain, stratum_of


class Odds:
    """Reads the table once. A row's odds depend on no later row."""

    def __init__(self, table: Table, design: Design) -> None:
        self.design, rules = design, design.rules
        self.variables = variables_of(table, design.covariates or (), design.terms)
        self.shares = design.balance.shares(len(design.arms))
        self.stratum = stratum_of(table, design) if rules.strata else None
        self.groups = {name: group_codes(table, name) for name in (rules.together, rules.apart) if name}
        self.masks = [
            (name, arm_mask(table, name, design.arms, several))
            for name, several in ((rules.assigned, False), (rules.allowed, True))
            if name
        ]

    def of_next(self, earlier: Ints) -> tuple[Floats, list[Notice]]:
        """For the row after `earlier`, which holds each row's arm or -1."""
        permitted, reasons = self._firm_rules(earlier)
        permitted, notices = self._within_stratum(earlier, permitted, reasons)
        if reasons:
            arms = ", ".join(np.array(self.design.arms)[permitted])
            left = f"only {arms}, so no coin was thrown" if permitted.sum() == 1 else f"a choice of {arms}"
            notices.append(Notice(f"The rules left {left}: {'; '.join(reasons)}."))
        rows, shares = np.flatnonzero(earlier >= 0), np.array(self.shares, dtype=float)
        basis = orthonormal_rows(self.variables, np.append(rows, len(earlier)))
        return biased(gains(basis, earlier[rows], shares), shares, permitted), notices

    def _firm_rules(self, earlier: Ints) -> tuple[Bools, list[str]]:
        row, rules, arms = len(earlier), self.design.rules, np.arange(len(self.design.arms))
        limits = [(f"the entry in {quote(name)}", mask[row]) for name, mask in self.masks]
        for name, together in ((rules.together, True), (rules.apart, False)):
            if name and (codes := self.groups[name])[row] >= 0:
                used = np.isin(arms, earlier[codes[:row] == codes[row]])
                wording = "share an arm" if together else "go to different arms"
                if used.any():
                    limits.append((f"patients with the same {quoted(name)} {wording}", used if together else ~used))
        limits = [(reason, mask) for reason, mask in limits if not mask.all()]
        permitted = np.logical_and.reduce([arms >= 0, *(mask for _, mask in limits)])
        if not permitted.any():
            names = np.array(self.design.arms)
            listed = "; ".join(f"{reason} (leaves {', '.join(names[mask]) or 'no arm'})" for reason, mask in limits)
            raise EvenArmsError(f"No arm obeys all the rules for this patient: {listed}. Check the entries.")
        return permitted, [reason for reason, _ in limits]

    def _within_stratum(self, earlier: Ints, permitted: Bools, reasons: list[str]) -> tuple[Bools, list[Notice]]:
        """The firm rules win: a patient is not turned away because an arm is ahead in their stratum."""
        if self.stratum is None:
            return permitted, []
        row, arms = len(earlier), np.arange(len(permitted))
        counts = np.bincount(earlier[(self.stratum[:row] == self.stratum[row]) & (earlier >= 0)], minlength=len(arms))
        strains = [strain((counts + (arms == arm)).tolist(), self.shares) for arm in arms]
        least = min(strains[arm] for arm in arms[permitted])
        fitting = permitted & np.array([each == least for each in strains])
        if fitting.sum() < permitted.sum():
            reasons.append("every arm gets its share of each stratum")
        text = (
            "Other rules have put this patient's stratum off its shares for now. Later patients in it go to the "
            "arms that are behind."
        )
        return fitting, [Notice(text, "warning")] if least[0] else []
