"""False positives in whole simulated trials, allocated, amended and analysed through the public functions.

No arm has an average effect. The outcome depends on the covariates, on the time of entry and on every column that a
rule uses, so an analysis that ignores the design is biased.
"""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import repeat
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

from core import (
    Analysis,
    Balance,
    Record,
    Rules,
    add_arm,
    add_wave,
    allocate,
    analyze,
    change_method,
    close_arm,
    correct_patient,
    enrol,
    mark_patient,
    start_trial,
)
from core.arrays import Floats
from core.inference.estimates import LEVEL
from core.parallel import cores, one_blas_thread

from .cases import span, with_details

RANDOMISATIONS = 16
OUTCOMES_FOR_EACH = 80
MAX_MARGIN = 0.015  # a row gets more randomisations until its margin is within this
SEARCH: dict[str, Any] = {"pool": 100, "effort": 0.1}  # smaller than a real trial's, to save time
SIGNED: dict[str, Any] = {"by": "Statistician", "reason": "Simulated amendment"}
TWO = ["Control", "New"]
THREE = ["Control", "Low", "High"]
COVARIATES = ["age", "marker"]
NOISE = [f"noise {number}" for number in range(6)]
TWO_TO_ONE = Balance(ratio=(2, 1))


def cohort(patients: int, rng: np.random.Generator) -> pd.DataFrame:
    """In order of entry. Frail patients are older, and become more common with time."""
    order = np.arange(patients)
    frail = rng.random(patients) < 0.1 + 0.35 * order / patients
    return pd.DataFrame(
        {
            "id": [f"P{number:04}" for number in order],
            "age": (rng.normal(size=patients) + frail / 2).round(3),
            "marker": rng.lognormal(0, 0.6, patients).round(3),
            **{name: rng.normal(size=patients).round(3) for name in NOISE},
            "site": rng.choice(["north", "south", "west"], patients),
            "frail": frail,
            "may_get": np.where(frail, "Control;Low", ""),
            "fixed": np.where(frail, "Control", ""),
            **{name: [f"G{each}" for each in order // size] for name, size in (("pair", 2), ("four", 4))},
        }
    )


def _allocated(patients: pd.DataFrame, arms: list[str], rng: np.random.Generator, **options: Any) -> Record:
    options = {"covariates": COVARIATES, "seed": int(rng.integers(2**31)), **SEARCH} | options
    return _keyed(Record.of(allocate(patients, arms, id_column="id", **options)), rng)


def _started(arms: list[str], rng: np.random.Generator, **options: Any) -> Record:
    return _keyed(start_trial(dict.fromkeys(COVARIATES, "number"), arms, id_column="id", **options), rng)


def _keyed(record: Record, rng: np.random.Generator) -> Record:
    """A real trial's key is secret. Here it comes from the seed, so that the figures can be reproduced."""
    return replace(record, coin_key=rng.bytes(16).hex())


def _enrolled(record: Record, patients: pd.DataFrame, until: int) -> Record:
    names = [*COVARIATES, *record.design.rules.columns]
    for _, patient in patients[record.table.rows : until].iterrows():
        record = enrol(record, patient["id"], patient[names].to_dict()).record
    return record


def _in_waves(patients: pd.DataFrame, rng: np.random.Generator) -> Record:
    record = _allocated(patients[:48], THREE, rng, rules=Rules(allowed="may_get"), balance=Balance(ratio=(2, 1, 1)))
    record = add_wave(record, patients[48:96], seed=int(rng.integers(2**31)), **SEARCH)
    record = add_arm(record, "New", **SIGNED)
    return add_wave(record, patients[96:], seed=int(rng.integers(2**31)), **SEARCH)


def _platform(patients: pd.DataFrame, rng: np.random.Generator) -> Record:
    record = _enrolled(_started(THREE, rng, method="blocks"), patients, 12)
    record = _enrolled(close_arm(record, "Low", **SIGNED), patients, 44)
    return _enrolled(add_arm(record, "New", **SIGNED), patients, len(patients))


def _minimised(patients: pd.DataFrame, rng: np.random.Generator) -> Record:
    record = _started(THREE, rng, method="minimisation", rules=Rules(strata="site", allowed="may_get"))
    record = _enrolled(record, patients, 30)
    record = correct_patient(record, "P0003", {"site": "west" if patients.site[3] != "west" else "north"}, **SIGNED)
    return _enrolled(mark_patient(record, "P0007", "withdrawn", **SIGNED), patients, len(patients))


def _run_then_coin(patients: pd.DataFrame, rng: np.random.Generator) -> Record:
    record = _allocated(patients[:45], ["Control", "Low"], rng, balance=TWO_TO_ONE)
    record = _enrolled(add_arm(record, "New", **SIGNED), patients, 65)
    return _enrolled(change_method(record, "blocks", **SIGNED), patients, len(patients))


def _t_test(first: Floats, second: Floats) -> float:
    summaries = [(np.nanmean(y), np.nanstd(y, ddof=1), np.isfinite(y).sum()) for y in (first, second)]
    with np.errstate(all="ignore"):
        return float(stats.ttest_ind_from_stats(*summaries[0], *summaries[1]).pvalue)


def _run(arms: list[str], **options: Any) -> Callable[[pd.DataFrame, np.random.Generator], Record]:
    return lambda patients, rng: _allocated(patients, arms, rng, **options)


@dataclass(frozen=True)
class WholeTrial:
    patients: int
    randomise: Callable[[pd.DataFrame, np.random.Generator], Record]
    kind: str = "continuous"
    group: str | None = None  # a column whose groups share a random effect
    level: float = 0.0  # the log odds or log rate
    shape: float = 1.0  # of a count's gamma frailty; smaller is more overdispersed
    events: float = 0.7  # the share of times that end in the event
    modifier: float = 0.0  # the last arm's effect for each SD of age, which then also predicts dropout

    def outcomes(self, patients: pd.DataFrame, is_last_arm: Floats, rng: np.random.Generator) -> pd.DataFrame:
        size = len(patients)
        age = patients.age.to_numpy()
        linear = 0.6 * age + 0.5 * np.log(patients.marker.to_numpy()) + 1.5 * patients.frail.to_numpy()
        linear += 0.5 * (patients.site == "west").to_numpy() + 1.5 * np.arange(size) / size
        if self.group:
            linear += rng.normal(size=size)[pd.factorize(patients[self.group])[0]]
        linear += self.level - linear.mean()
        found = patients[["id"]]
        if self.kind == "binary":
            return found.assign(y=1 * (rng.random(size) < expit(linear)))
        if self.kind == "count":
            rate = np.exp(self.level + (linear - self.level) / 3)
            return found.assign(y=rng.poisson(rate * rng.gamma(self.shape, 1 / self.shape, size)))
        if self.kind == "survival":
            until = rng.exponential(np.exp(-linear))
            end = np.quantile(until, self.events)
            return found.assign(y=np.minimum(until, end), event=1 * (until <= end))
        y = linear + self.modifier * (age - age.mean()) * is_last_arm + rng.normal(size=size)
        return found.assign(y=np.where(bool(self.modifier) & (rng.random(size) < expit(1.5 * age - 1.5)), np.nan, y))

    def rejections(self, outcomes: int, rng: np.random.Generator) -> Floats:
        """For one cohort and its randomisation, the share of outcomes on which each of `COLUMNS` rejects."""
        patients = cohort(self.patients, rng)
        record = self.randomise(patients, rng)
        last = record.arm_of_row == len(record.design.arms) - 1
        options: dict[str, Any] = {"outcome_type": self.kind, "control": "Control"}
        options |= {"event": "event", "event_level": 1} if self.kind == "survival" else {}
        analysis = None
        found = []
        for _ in range(outcomes):
            data = self.outcomes(patients, 1.0 * last, rng)
            if data["y"].nunique() == 1:  # nobody had the event, so the analysis refuses and nothing is rejected
                found.append((1.0, 1.0, 1.0))
                continue
            if analysis is None:
                analysis = analyze(data, "y", allocation=record, **options)
            else:  # most of the time goes on reading and matching the table, and that need not be repeated
                event = data["event"].to_numpy(float) if "event" in data else np.ones(len(data))
                endpoint = replace(analysis.trial.endpoint, values=data["y"].to_numpy(float), event=event)
                analysis = Analysis.of(replace(analysis.trial, endpoint=endpoint, notices=()), analysis.plan)
            last_arm = analysis.primary.contrasts[-1].effect.p_value
            any_arm = np.fmin.reduce([each.adjusted_p_value for each in analysis.primary.contrasts])
            crude = data["event" if self.kind == "survival" else "y"].to_numpy(float)
            found.append((last_arm, any_arm, _t_test(crude[last], crude[record.arm_of_row == 0])))
        return np.asarray((np.array(found) <= LEVEL).mean(axis=0))


COLUMNS = ("last arm against control", "any arm, by Holm's method", "t-test that ignores the design")
TRIALS = {
    "120 in 3 arms; frail patients barred from one": WholeTrial(120, _run(THREE, rules=Rules(allowed="may_get"))),
    "150 at 2:1 in strata; frail patients fixed to control; binary": WholeTrial(
        150, _run(TWO, rules=Rules(strata="site", assigned="fixed"), balance=TWO_TO_ONE), "binary"
    ),
    "60 pairs kept apart; binary": WholeTrial(120, _run(TWO, rules=Rules(apart="pair")), "binary", "pair"),
    "12 cages of 4 kept apart, in 6 arms": WholeTrial(
        48, _run(["Control", "A", "B", "C", "D", "E"], rules=Rules(apart="four")), group="four"
    ),
    "60 couples kept together, in 3 arms; some barred from one": WholeTrial(
        120, _run(THREE, rules=Rules(together="pair", allowed="may_get")), group="pair"
    ),
    "60 clusters of 4; time to an event": WholeTrial(
        240, _run(TWO, rules=Rules(together="four"), cluster_trial=True), "survival", "four"
    ),
    "3 waves at 2:1:1; some barred; an arm added": WholeTrial(156, _in_waves),
    "Blocks; an arm closed after 12, another added; binary": WholeTrial(104, _platform, "binary", level=-1),
    "Minimisation in strata; some barred; a correction and a withdrawal": WholeTrial(72, _minimised),
    "A run at 2:1, an added arm, the coin, then blocks; time to an event": WholeTrial(100, _run_then_coin, "survival"),
    "48 at 5 events a term; time to an event": WholeTrial(
        48, _run(TWO, covariates=[*COVARIATES, *NOISE]), "survival", events=0.9
    ),
    "90 at 2:1; very overdispersed counts": WholeTrial(
        90, _run(TWO, balance=TWO_TO_ONE), "count", level=0.7, shape=0.2
    ),
    "60 at 2:1; counts so rare that an arm often has none": WholeTrial(
        60, _run(TWO, balance=TWO_TO_ONE), "count", level=-2
    ),
    "160; dropout depends on an effect modifier": WholeTrial(160, _run(TWO), modifier=1.5),
}


def _rates(name: str, quick: bool) -> tuple[int, Floats, Floats]:
    """Outcomes that share a randomisation are not independent, so the margin is estimated between randomisations."""
    rng = np.random.default_rng(list(TRIALS).index(name))
    least, outcomes = (2, 2) if quick else (RANDOMISATIONS, OUTCOMES_FOR_EACH)
    shares: list[Floats] = []
    with one_blas_thread():
        while True:
            shares += [TRIALS[name].rejections(outcomes, rng) for _ in range(least // 4 if shares else least)]
            margins = stats.t.ppf(0.975, len(shares) - 1) * np.std(shares, axis=0, ddof=1) / np.sqrt(len(shares))
            if quick or margins[:2].max() <= MAX_MARGIN:
                return len(shares) * outcomes, np.mean(shares, axis=0), margins


def run(quick: bool) -> str:
    with ProcessPoolExecutor(1 if quick else cores(), get_context("spawn")) as workers:
        found = list(workers.map(_rates, TRIALS, repeat(quick)))
    rows = [("simulated trial", "trials", *COLUMNS), ("---", *["--:"] * (1 + len(COLUMNS)))]
    for name, (trials, rates, margins) in zip(TRIALS, found, strict=True):
        cells = [f"{rate:.1%} ± {100 * margin:.1f}" for rate, margin in zip(rates, margins, strict=True)]
        rows.append((name, f"{trials:,}", *cells[:2], f"{rates[2]:.0%}"))
    last_arm, any_arm, crude = np.array([rates for _, rates, _ in found]).T
    margin = 100 * max(margins[:2].max() for _, _, margins in found)
    return with_details(
        f"In {len(TRIALS)} designs (± {margin:.1f} points at most), one contrast gives {span(last_arm, '.1%')}, and "
        f"any contrast after Holm's correction {span(any_arm, '.1%')}. A t-test that ignores the design gives up to "
        f"{crude.max():.0%}.",
        "\n".join(f"| {' | '.join(row)} |" for row in rows),
        f"False positives at the 5% level. Each randomisation has a fresh cohort and {OUTCOMES_FOR_EACH} sets of "
        "outcomes, and the 95% margins are estimated between randomisations. For a time to an event, the t-test "
        "compares the shares with the event.",
    )
