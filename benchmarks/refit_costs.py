"""Fits the constants of core/solver/bounding/costs.py to this computer, and prints them to be pasted there.

    python -m benchmarks.refit_costs

New constants change the path of a run, so older runs no longer replay.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import nnls

from core.arrays import Floats
from core.parallel import one_blas_thread
from core.problem.problem import Problem
from core.solver.bounding import costs
from core.solver.bounding.backend import Backend
from core.solver.bounding.counts import category_model, exact_model, outlier_model, patterns_of_units
from core.solver.bounding.enumeration import Enumeration
from core.solver.bounding.meet_in_the_middle import table_width, tabulate_completions
from core.solver.bounding.tree import Tree

from .cases import normal_cohort

Timings = Iterator[tuple[Floats, float]]
NODES = 3


def _microseconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return 1e6 * (time.process_time() - started)


def _problem(patients: int, terms: int, arms: int, binary: bool = False) -> Problem:
    z = normal_cohort(patients, terms)
    problem = Problem.of((z > 0).astype(float) if binary else z, arms)
    return replace(problem, space=problem.space.whitened())


def _nodes() -> Timings:
    for terms, arms in product((3, 6, 11), (2, 3, 5)):
        small = _problem(terms * arms * 3, terms, arms)
        large = _problem(301, min(terms, 6), arms, binary=True)
        for model in filter(
            None, (exact_model(small, patterns_of_units(small)), outlier_model(small, 12), category_model(large))
        ):
            patterns = len(model.multiplicity)
            has_remainder = model.remainder is not None
            sizes = costs.node_sizes(patterns, arms, len(model.metric), len(model.aggregates), has_remainder)
            if sizes @ costs.NODE < 300_000:
                tree = Tree(model, Backend("clarabel"))
                spent = 0.0
                tree.advance(0.0)  # which also builds the programme
                while tree.nodes <= NODES and not tree.done:
                    spent += _microseconds(partial(tree.advance, 0.0))
                if tree.nodes > 1:
                    yield sizes, spent / (tree.nodes - 1)


def _enumerations() -> Iterator[Enumeration]:
    """With a threshold so high that they seldom reach a leaf."""
    for terms, arms in product((2, 3, 5, 8), (2, 3, 4)):
        problem = _problem(60, terms, arms)
        yield Enumeration(exact_model(problem, patterns_of_units(problem)), 60 / arms * (1 - 0.02 / 10 ** (5 / terms)))


def _with_completions(enumeration: Enumeration) -> tuple[int, float]:
    patterns, arms = enumeration.model.allowed.shape
    depth = patterns - int(np.log(3e6 / table_width(enumeration.data)) / np.log(arms))
    spent = _microseconds(lambda: setattr(enumeration, "completions", tabulate_completions(enumeration.data, depth)))
    return len(enumeration.completions.rows), spent


def _steps() -> Timings:
    for listed in (False, True):
        for enumeration in _enumerations():
            if listed:
                _with_completions(enumeration)
            enumeration.advance(0.0, 1)
            spent = _microseconds(partial(enumeration.advance, 0.0, 50_000))
            if enumeration.found is not None or enumeration.done:
                continue
            sizes = costs.step_sizes(enumeration.data.terms, *enumeration.data.lower.shape)
            yield (
                np.concatenate([size * count for size, count in zip(sizes, enumeration.stack.operations, strict=True)]),
                spent,
            )


def _tabulations() -> Timings:
    for enumeration in _enumerations():
        rows, spent = _with_completions(enumeration)
        yield costs.tabulation_sizes(rows, table_width(enumeration.data)), spent


def _fit(timings: Timings, *names: str) -> None:
    """Least squares on the relative error, with no constant below 0."""
    shares = np.array([sizes / spent for sizes, spent in timings])
    scale = shares.max(axis=0)
    fitted = nnls(shares / scale, np.ones(len(shares)))[0] / scale
    weights = iter(fitted)
    for name in names:
        print(f"{name} = {tuple(float(f'{next(weights):.2g}') for _ in getattr(costs, name))}")
    print(f"# from {(shares @ fitted).min():.2f} to {(shares @ fitted).max():.2f} times the {len(shares)} timings")


if __name__ == "__main__":
    with one_blas_thread():
        _fit(_nodes(), "NODE")
        _fit(_steps(), "TEST", "ASSIGNMENT", "LOOKUP")
        _fit(_tabulations(), "TABULATION")
