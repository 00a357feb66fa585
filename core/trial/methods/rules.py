"""Hard constraints: the rules that always hold, and the arms that they permit for a new patient."""

import numpy as np

from ...allocation.design import Design, quoted
from ...allocation.rules import arm_mask, group_codes
from ...arrays import Bools, Ints
from ...errors import EvenArmsError
from ...table import Table
from ...wording import quote


class DisclosureError(EvenArmsError):
    """Its text discloses information about an earlier patient. `redacted` is for recruiters and blinded users."""

    def __init__(self, text: str = "", redacted: str = "") -> None:
        super().__init__(text)
        self.redacted = redacted


class HardConstraints:
    def __init__(self, table: Table, design: Design, open_arms: tuple[int, ...]) -> None:
        rules = design.rules
        self.names = np.array(design.arms)
        self.open = np.isin(np.arange(len(self.names)), open_arms)
        self.masks = [
            (f"the entry in {quote(name)}", arm_mask(table, name, design.arms, several))
            for name, several in ((rules.assigned, False), (rules.allowed, True))
            if name
        ]
        self.groups = [
            (f"patients with the same {quoted(name)} {wording}", group_codes(table, name), together)
            for name, together, wording in (
                (rules.together, True, "share an arm"),
                (rules.apart, False, "go to different arms"),
            )
            if name
        ]

    def _limits(self, row: int, arms: Ints) -> list[tuple[str, Bools]]:
        limits = [(reason, np.tile(mask[row], (len(arms), 1))) for reason, mask in self.masks]
        for reason, codes, together in self.groups:
            if codes[row] >= 0:
                used = (arms[:, np.flatnonzero(codes[:row] == codes[row]), None] == np.arange(len(self.names))).any(1)
                if used.any():
                    limits.append((reason, used if together else ~used))
        return [(reason, mask) for reason, mask in limits if not mask[:, self.open].all()]

    def permitted(self, row: int, arms: Ints) -> Bools:
        """Replicates × arms, given each replicate's earlier `arms`."""
        return np.logical_and.reduce([np.tile(self.open, (len(arms), 1)), *(m for _, m in self._limits(row, arms))])

    def reasons(self, row: int, arms: Ints) -> list[str]:
        """The rules that restrict the choice in a single replicate. Raises if they permit no arm."""
        limits = self._limits(row, arms)
        if not self.permitted(row, arms).any():
            listed = "; ".join(
                f"{reason} (allows {', '.join(self.names[mask[0] & self.open]) or 'no open arm'})"
                for reason, mask in limits
            )
            refusal = "No arm satisfies all the rules for this patient"
            raise DisclosureError(f"{refusal}: {listed}. Check the entries.", f"{refusal}. Check the entries.")
        return [reason for reason, _ in limits]
