"""EvenArms as a library. The names exported here are its public surface; the modules behind them are not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import EvenArmsError as EvenArmsError
from .errors import Notice as Notice
from .version import VERSION

if TYPE_CHECKING:
    from .allocation.allocation import Allocation as Allocation
    from .allocation.design import Rules as Rules
    from .api import allocate as allocate
    from .problem.balance import Balance as Balance
    from .table import ColumnEdit as ColumnEdit
    from .table import ReadOptions as ReadOptions
    from .table import read_table as read_table

__version__ = VERSION

# Loaded on first use, so that `evenarms --help` need not wait for pandas.
_HOMES = {
    "Allocation": ".allocation.allocation",
    "Balance": ".problem.balance",
    "ColumnEdit": ".table",
    "ReadOptions": ".table",
    "Rules": ".allocation.design",
    "allocate": ".api",
    "read_table": ".table",
}
__all__ = ["EvenArmsError", "Notice"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
