"""Every claim of `allocate` on random small designs, held against brute force in exact arithmetic."""

import secrets
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context

from core.parallel import cores

from .cases import markdown


def _judge(seed: int) -> tuple[str, list[str]]:
    designs = import_module("tests.designs")  # the tests' own judge, which carries no annotations
    ending, faults = designs.judge(designs.random_design(seed))
    return str(ending), [f"Seed {seed}: {fault}." for fault in faults]


def run(quick: bool) -> str:
    first, count = secrets.randbits(31), 100 if quick else 10_000
    with ProcessPoolExecutor(cores(), get_context("spawn")) as workers:
        verdicts = list(workers.map(_judge, range(first, first + count), chunksize=25))
    endings = Counter(ending for ending, _ in verdicts)
    faults = [fault for _, found in verdicts for fault in found]
    figures = (count, endings["optimal"], endings["within_gap"] + endings["feasible"], endings["refused"], len(faults))
    header = ("designs", "called optimal", "left with a gap", "refused", "untrue claims or refusals")
    return "\n\n".join((markdown(header, [[f"{figure:,}" for figure in figures]]), *faults[:20]))
