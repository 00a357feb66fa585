"""How a result shows itself: as text in a terminal, and with a table in a notebook."""

import html
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from .errors import EvenArmsError, Notice
from .wording import count

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")
MOST_ROWS = 60


class View(NamedTuple):
    """Never any patient's row, since a notebook stores what it shows."""

    title: str
    sentences: Sequence[str] = ()
    table: "pd.DataFrame | None" = None
    notices: Sequence[Notice] = ()

    @property
    def footer(self) -> list[str]:
        warned = sum(notice.level == "warning" for notice in set(self.notices))
        return [f"{count(warned, 'warning')}: see .notices."] if warned else []


class Displayed:
    def _view(self) -> View:
        raise NotImplementedError

    def __repr__(self) -> str:
        view = self._view()
        table = [] if view.table is None else view.table.to_string(index=False, max_rows=MOST_ROWS).split("\n")
        lines = (view.title, *view.sentences, *table, *view.footer)
        return "\n".join("".join(letter if letter.isprintable() else " " for letter in line) for line in lines)

    def _repr_html_(self) -> str:
        view = self._view()
        before, after = (
            "".join(f"<p>{html.escape(text)}</p>" for text in texts) for texts in (view.sentences, view.footer)
        )
        table = "" if view.table is None else view.table.to_html(index=False, border=0, max_rows=MOST_ROWS)
        title = f"<p><strong>{html.escape(view.title)}</strong></p>"
        # The classes keep a notebook from reading $ in users' text as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{title}{before}{table}{after}</div>'


def figure_table(figures: Mapping[str, str]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame({"Figure": list(figures), "Value": list(figures.values())})


def chosen_plot(kind: str | None, plots: Mapping[str, Callable[[], T]]) -> T:
    """The first by default."""
    if kind is not None and not (isinstance(kind, str) and kind in plots):
        raise EvenArmsError(f"This result has no plot “{kind}”. Choose from {', '.join(plots)}.")
    return plots[kind or next(iter(plots))]()
