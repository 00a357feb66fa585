"""Which tab is open."""

from dataclasses import dataclass

TABS = ("One patient", "A new wave", "History")


@dataclass
class OpenTab:
    name: str = TABS[0]
