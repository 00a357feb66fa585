"""Checks every claim of `allocate` on random small designs against brute force in exact arithmetic."""

import secrets
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context

from core.parallel import cores


def _check(seed: int) -> tuple[str, list[str]]:
    designs = import_module("tests.designs")  # imported by name, because it has no type annotations
    status, errors = designs.check_claims(designs.random_design(seed))
    return str(status), [f"Seed {seed}: {error}." for error in errors]


def run(quick: bool) -> str:
    first = secrets.randbits(31)
    count = 100 if quick else 3_000
    with ProcessPoolExecutor(cores(), get_context("spawn")) as workers:
        verdicts = list(workers.map(_check, range(first, first + count), chunksize=25))
    statuses = Counter(status for status, _ in verdicts)
    errors = [error for _, found in verdicts for error in found]
    summary = (
        f"Of {count:,} designs, {statuses['optimal']:,} were called optimal, "
        f"{statuses['within_gap'] + statuses['feasible']:,} kept a gap and {statuses['refused']:,} were refused, "
        f"with **{len(errors)}** false claims or refusals."
    )
    return "\n\n".join((summary, *errors[:20]))
