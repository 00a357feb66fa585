"""The regret of the shrunken treatment rule, and the coverage of the interval for its gain."""

from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from multiprocessing import get_context
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from core import allocate, analyze
from core.arrays import Floats, Ints
from core.parallel import cores, one_blas_thread

from .cases import NO_CORPUS, REFERENCE, has_corpus, markdown, span, with_details

COVARIATES = ["age", "wtkg", "cd40", "gender", "symptom"]
TRIALS = 400
QUICK_TRIALS = 10
NEW_PATIENTS = 500
PER_ARM_IN_SPLIT = 50
CLUSTER_SIZE = 15
CLUSTER_SD = 1 / 3  # an intracluster correlation of 0.1
TRIALS_PER_COHORT = 40
SEED = 2024

Kind = Literal["continuous", "binary", "count", "2:1", "clusters", "matched pairs", "constrained"]


class Setting(NamedTuple):
    """The linear predictor is cd40, plus arm effects from 0 to 0.4, plus `modifier` × age in the last arm."""

    arms: int
    patients: int
    modifier: float
    kind: Kind = "continuous"

    def means(self, patients: pd.DataFrame) -> Floats:
        """Patients × arms."""
        linear = patients[["cd40"]].to_numpy() + np.linspace(0, 0.4, self.arms)
        linear[:, -1] += self.modifier * patients["age"].to_numpy()
        if self.kind == "binary":
            return 1 / (1 + np.exp(1 - linear))
        return np.exp(linear / 2) if self.kind == "count" else linear


TWELVE = [Setting(*size, modifier) for size in ((2, 200), (4, 200), (3, 600)) for modifier in (0, 0.2, 0.5, 1)]
OTHER_DESIGNS: list[tuple[int, int, Kind]] = [
    (2, 400, "binary"),
    (2, 300, "count"),
    (2, 300, "2:1"),
    (2, 360, "clusters"),
    (2, 200, "matched pairs"),
    (3, 60, "constrained"),
]
OTHERS = [Setting(arms, size, modifier, kind) for arms, size, kind in OTHER_DESIGNS for modifier in (0, 1)]


class Result(NamedTuple):
    paper: float  # the three regrets
    one_arm: float
    shrunken: float
    claims: float
    covers: float
    error: float


def _actg() -> pd.DataFrame:
    return pd.read_csv(next(case for case in REFERENCE if case.name == "actg").path())


def _cohort(setting: Setting, population: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, Ints]:
    """Patients, and the allocations of the trials that share them."""
    patients = population.sample(setting.patients, replace=True, random_state=rng, ignore_index=True)
    in_turn = np.arange(setting.patients) % setting.arms
    if setting.kind == "constrained":
        pool = allocate(patients, setting.arms, COVARIATES, pool=200, effort=0.2, seed=int(rng.integers(2**32))).pool
        assert pool is not None
        return patients, rng.choice(pool.members, TRIALS_PER_COHORT)
    if setting.kind == "clusters":
        group = np.arange(setting.patients) // CLUSTER_SIZE
        return patients.assign(group=group), rng.permutation(in_turn[: group.max() + 1])[group][None]
    if setting.kind == "matched pairs":
        matched = patients.sort_values("cd40", ignore_index=True).assign(group=np.arange(setting.patients) // 2)
        return matched, rng.permuted(in_turn.reshape(-1, 2), axis=1).reshape(1, -1)
    return patients, (np.arange(setting.patients) % 3 // 2 if setting.kind == "2:1" else in_turn)[None]


def _outcomes(setting: Setting, patients: pd.DataFrame, arm_of: Ints, rng: np.random.Generator) -> Floats:
    means = setting.means(patients)[np.arange(len(arm_of)), arm_of]
    if setting.kind == "binary":
        return (rng.random(len(means)) < means).astype(float)
    if setting.kind == "count":
        return rng.poisson(means * rng.gamma(2, 0.5, len(means))).astype(float)
    if "group" in patients:
        means += rng.normal(0, CLUSTER_SD if setting.kind == "clusters" else 1, len(means))[patients["group"]]
    return means + rng.standard_normal(len(means))


def _analysed(trial: pd.DataFrame, new: pd.DataFrame, **options: Any) -> tuple[Any, list[Ints]]:
    """The rule, and the new patients' arms under the paper's rule, one arm for all and the shrunken rule."""
    both = pd.concat([trial.astype({"arm": str}), new[COVARIATES]], ignore_index=True)
    analysis = analyze(both, "y", arm_column="arm", control="0", covariates=COVARIATES, **options)
    if (rule := analysis.rule) is None:
        return None, []
    chosen = analysis.by_patient[len(trial) :].assign(one_arm=rule.best_single_arm)
    return rule, [chosen[name].to_numpy(dtype=np.int64) for name in ("best_arm", "one_arm", "recommended_arm")]


def _simulated(setting: Setting, trials: int, seed: int) -> Result:
    rng = np.random.default_rng([seed, [*TWELVE, *OTHERS].index(setting)])
    population = _actg()[COVARIATES].apply(lambda column: (column - column.mean()) / column.std())
    options: dict[Kind, dict[str, Any]] = {
        "count": {"outcome_type": "count"},
        "clusters": {"cluster": "group"},
        "matched pairs": {"strata": ["group"]},
    }
    results: list[Result] = []
    with one_blas_thread():
        while len(results) < trials:
            patients, allocations = _cohort(setting, population, rng)
            for arm_of in allocations:
                trial = patients.assign(arm=arm_of, y=_outcomes(setting, patients, arm_of, rng))
                new = population.sample(NEW_PATIENTS, random_state=rng)
                rule, choices = _analysed(trial, new, **options.get(setting.kind, {}))
                if rule is None:  # a small arm can lack a rare level
                    continue
                means = setting.means(new)
                paper, one_arm, shrunken = (
                    (means.max(axis=1) - means[np.arange(len(new)), each]).mean() for each in choices
                )
                gain = one_arm - shrunken
                covers = rule.low <= gain <= rule.high
                results.append(Result(paper, one_arm, shrunken, rule.personalise, covers, rule.gain - gain))
    return Result(*np.mean(results[:trials], axis=0))


def _real_trial(splits: int, seed: int) -> str:
    """Each rule is scored on the other patients whose real arm is the one that it recommends."""
    rng = np.random.default_rng(seed)
    table = _actg().rename(columns={"arms": "arm", "cd420": "y"})[[*COVARIATES, "arm", "y"]]
    rows = np.column_stack((np.ones(len(table)), table[COVARIATES]))
    residuals = table["y"] - rows @ np.linalg.lstsq(rows, table["y"])[0]
    values = []
    for _ in range(splits):
        trial = table.groupby("arm").sample(PER_ARM_IN_SPLIT, random_state=rng)
        rest = table.drop(trial.index)
        if choices := _analysed(trial, rest)[1]:
            values.append([residuals[rest.index[rest["arm"] == each]].mean() for each in choices])
    gains = np.array(values)[:, [0, 2]] - np.array(values)[:, [1]]
    errors = gains.std(axis=0, ddof=1) / np.sqrt(len(gains))
    paper, shrunken = (f"{mean:+.1f} (SE {se:.1f})" for mean, se in zip(gains.mean(axis=0), errors, strict=True))
    return (
        f"Fitted to {PER_ARM_IN_SPLIT} patients from each arm of ACTG 175 and scored on the rest, over {len(gains)} "
        f"splits, the gain in CD4 count over one arm for all is {paper} for the paper's rule and {shrunken} for the "
        "shrunken rule."
    )


def run(quick: bool) -> str:
    if not has_corpus():
        return NO_CORPUS
    trials = QUICK_TRIALS if quick else TRIALS
    settings = [*TWELVE, *OTHERS]
    counts = [trials if setting in TWELVE else trials // 2 for setting in settings]
    with ProcessPoolExecutor(cores(), mp_context=get_context("spawn")) as pool:
        real = pool.submit(_real_trial, trials, SEED)
        results = list(pool.map(_simulated, settings, counts, repeat(SEED)))
    return with_details(f"{summary(settings, results)} {real.result()}", report(settings, results, trials))


def summary(settings: list[Setting], results: list[Result]) -> str:
    paper, one_arm, shrunken = np.array(results[: len(TWELVE)])[:, :3].mean(axis=0)
    false = max(result.claims for setting, result in zip(settings, results, strict=True) if not setting.modifier)
    return (
        f"Mean regret is {shrunken:.2f} for the shrunken rule, {paper:.2f} for the paper's and {one_arm:.2f} for one "
        f"arm for all. Over {len(results)} settings, the gain's 95% interval has a coverage of "
        f"{span((result.covers for result in results), '.0%')}, and without a modifier at most {false:.1%} of trials "
        "claim a gain."
    )


def report(settings: list[Setting], results: list[Result], trials: int) -> str:
    rows = [
        (
            f"{setting.arms}, {setting.patients}" + f", {setting.kind}" * (setting not in TWELVE),
            f"{setting.modifier:g}",
            *(f"{regret:.3f}" for regret in result[:3]),
            f"{result.claims:.1%}",
            f"{result.covers:.1%}",
            f"{result.error:+z.3f}",
        )
        for setting, result in zip(settings, results, strict=True)
    ]
    header = ("arms, patients", "m", "regret: paper", "one arm", "shrunken", "claims a gain", "coverage", "bias")
    paper, one_arm, shrunken = np.array(results[: len(TWELVE)])[:, :3].T
    return (
        f"{markdown(header, rows)}\n\nThe first twelve rows have {trials} simulated trials each, and the others half "
        "as many. Over the twelve, the shrunken "
        f"rule's mean regret is {shrunken.mean() / paper.mean():.2f} of the paper's, and at most "
        f"{(shrunken - np.minimum(paper, one_arm)).max():.3f} above the better of the other two."
    )
