"""The `settings` of a run or wave."""

from ...solver.settings import Settings
from ...stored_fields import Fields
from .document import Document

NEW_IN_VERSION_2: Document = {}


def write_settings(settings: Settings) -> Document:
    return {
        "seed": settings.seed,
        "effort": settings.effort,
        "slack": settings.slack,
        "gap": settings.gap,
        "time_limit": settings.time_limit,
        "solver": settings.solver,
        "method": settings.method,
        "pool": settings.pool,
    }


def read_settings(fields: Fields) -> Settings:
    return Settings(
        slack=fields.one("slack", float),
        effort=fields.one("effort", float),
        gap=fields.one("gap", float),
        time_limit=fields.optional("time_limit", float),
        seed=fields.one("seed", int),
        solver=fields.choice("solver", "auto", "mosek", "clarabel"),
        method=fields.choice("method", "full", "paper"),
        pool=fields.optional("pool", int),
    )
