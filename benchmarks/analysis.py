"""The false-positive rate and power of each test in the analysis."""

from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from multiprocessing import get_context

import numpy as np

from core import allocate
from core.inference.estimates import LEVEL
from core.inference.randomisation import Randomisation
from core.parallel import cores, one_blas_thread
from core.simulated import EXAMPLES

from .cases import span, with_details
from .simulated_trials import SCENARIOS, TESTS

AVERAGE_TESTS, INTERACTION_TESTS = TESTS[:3], TESTS[3:]
TRIALS = 400
QUICK_TRIALS = 20
TRIALS_PER_POWER_TRIAL = 10
SLOW_SHARE = 0.5  # of the trials, for Cox's model
POOL = 40
TRIALS_FOR_EACH_POOL = 200


def _rates(name: str, trials: int) -> tuple[dict[str, float], dict[str, float]]:
    """False positives, and power."""
    (kind, effect) = SCENARIOS[name]
    rng = np.random.default_rng(list(SCENARIOS).index(name))
    trials = round(trials * (SLOW_SHARE if kind.kind == "time" else 1))

    def shares(repeats: int, average: float, personal: float, tests: tuple[str, ...]) -> dict[str, float]:
        found = [kind.draw(rng, average, personal).rejections(tests) for _ in range(repeats)]
        return {test: float(np.mean([each[test] for each in found])) for test in found[0]}

    fewer = max(trials // TRIALS_PER_POWER_TRIAL, 1)
    with one_blas_thread():
        null = shares(trials, 0, 0, TESTS)
        return null, shares(fewer, effect, 0, AVERAGE_TESTS) | shares(fewer, 0, effect, INTERACTION_TESTS)


def _with_constrained_randomisation(pools: int) -> str:
    """Uses EvenArms' own candidate sets. Outcomes are non-linear and heavy-tailed, so the model is misspecified."""
    example = EXAMPLES[0]
    rng = np.random.default_rng(1)
    rates = []
    for seed in range(pools):
        run = allocate(example.table(60, seed), 3, example.design.covariates, pool=POOL, effort=0.04, seed=seed)
        assert run.pool is not None
        rows = run.prepared.problem.space.rows
        curve = rows[:, 1:2] ** 2 + rows[:, 2:3]
        outcomes = curve + (1 + np.abs(rows[:, 1:2])) * rng.standard_t(3, (len(rows), TRIALS_FOR_EACH_POOL))
        test = Randomisation.of(rows, outcomes[:, 0], run.pool.members, run.pool.drawn)
        rates.append((test.p_values(outcomes, np.full(TRIALS_FOR_EACH_POOL, run.pool.drawn)) <= LEVEL).mean(axis=1))
    # Trials that share a candidate set are not independent, so the error is estimated between sets.
    means = np.mean(rates, axis=0)
    errors = 200 * np.std(rates, axis=0, ddof=1) / np.sqrt(pools)
    return (
        f"On EvenArms' own candidate sets, with non-linear, heavy-tailed outcomes, the randomisation test gives "
        f"{means[0]:.1%} ± {errors[0]:.1f}, and its personalised form {means[1]:.1%} ± {errors[1]:.1f}."
    )


def run(quick: bool) -> str:
    trials = QUICK_TRIALS if quick else TRIALS
    with ProcessPoolExecutor(1 if quick else cores(), get_context("spawn")) as workers:
        slowest_first = list(SCENARIOS)[::-1]
        found = dict(zip(slowest_first, workers.map(_rates, slowest_first, repeat(trials)), strict=True))
    rows = [("simulated trial", "effect", *TESTS), ("---",) * (2 + len(TESTS))]
    for name, (_, effect) in SCENARIOS.items():
        null, power = found[name]
        cells = (f"{null[test]:.1%} ({power[test]:.0%})" if test in null else "" for test in TESTS)
        rows.append((name, f"{effect:g}", *cells))
    margin = 196 * np.sqrt(LEVEL * (1 - LEVEL) / trials)
    spans = ", ".join(
        f"{test} {span((null[test] for null, _ in found.values() if test in null), '.1%')}" for test in TESTS[:4]
    )
    return with_details(
        f"By test, in {len(found)} kinds of completely randomised trial (± {margin:.1f} points; more for censored "
        f"times): {spans}. {_with_constrained_randomisation(2 if quick else 20)}",
        f"False positives in {trials:,} trials a row, and in brackets the power in a tenth as many. "
        "Censored times have half as many.",
        "\n".join(f"| {' | '.join(row)} |" for row in rows),
    )
