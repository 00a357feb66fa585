"""What the dashboard does once, when its first page opens."""

import threading
from contextlib import suppress
from functools import cache
from importlib import import_module

from core.allocation.warm_up import warm_up

from .session import REGISTRY
from .streamlit_internals import apply_privacy_patches


def _preload() -> None:
    """Runs while the user chooses a file. A job cannot respond to Stop while it imports these."""
    with suppress(RuntimeError):  # no thread can start once the server is shutting down
        warm_up()
    for module in ("clarabel", "scipy.optimize", "scipy.stats"):
        import_module(module)


@cache
def set_up() -> None:
    apply_privacy_patches()
    threading.Thread(target=REGISTRY.sweep_forever, name="evenarms-expiry", daemon=True).start()
    threading.Thread(target=_preload, name="evenarms-preload", daemon=True).start()
