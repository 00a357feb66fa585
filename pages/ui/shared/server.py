"""What the dashboard does once, when its first page opens."""

import logging
import threading
from contextlib import suppress
from functools import cache
from importlib import import_module

from starlette.formparsers import MultiPartParser
from streamlit import net_util

from core.allocation.warm_up import warm_up

from .session import REGISTRY


def _without_traceback(record: logging.LogRecord) -> bool:
    """An exception's message can quote a cell, and patient data is never logged."""
    record.exc_info = record.exc_text = None
    return True


def _preload() -> None:
    """While the user picks a file. A run cannot answer Stop while it loads or compiles these."""
    with suppress(RuntimeError):  # no thread can start once the server is closing
        warm_up()
    for module in ("clarabel", "scipy.optimize", "scipy.stats"):
        import_module(module)


def keep_uploads_in_memory() -> None:
    """One over 1 MB would otherwise go through a temporary file."""
    MultiPartParser.spool_max_size = 0  # no limit


@cache
def set_up() -> None:
    # Streamlit would otherwise ask an outside service for this computer's address when a foreign page knocks.
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)
    keep_uploads_in_memory()
    for name in list(logging.root.manager.loggerDict):
        if name.startswith("streamlit"):
            logging.getLogger(name).addFilter(_without_traceback)
    threading.Thread(target=REGISTRY.sweep_for_ever, name="evenarms-expiry", daemon=True).start()
    threading.Thread(target=_preload, name="evenarms-preload", daemon=True).start()
