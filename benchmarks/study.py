"""Runs the paper's study, and regenerates the Learn page's stored results and the figures in docs/study.md."""

import argparse
import re
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product, repeat
from pathlib import Path

import pandas as pd

from core.assessment.verdict import gap_text
from core.parallel import cores
from core.study import storage
from core.study.cases import CASES
from core.study.replication import ALPHA, replicate
from core.study.results import Study, trend_count

from .cases import markdown

PAGE = Path(__file__).parents[1] / "docs" / "study.md"
SEED = 0


def _of(marked: pd.Series) -> str:
    return f"{marked.sum():,} of {len(marked):,}"


def claims(study: Study) -> str:
    results = study.results()
    summary = study.summary().query("example == 'I'")
    first, rare, common = (results.query(each) for each in ("example == 'I'", "r == 0.1", "r == 0.5"))
    hard = first.query("arms == 2 or n == 120")
    passed = first["wilcoxon_p"] < ALPHA
    by_p = summary.pivot_table("median_ri", ["arms", "n"], "p")
    rise = by_p[5] / by_p[3]
    gaps = results.groupby("example")["gap"].mean()
    rows = {
        "Percentile rises with K, n and p.": f"It is 100 in {_of(results['percentile'] == 100)} replications.",
        "Random designs sometimes win at K = 2 or n = 120.": f"One wins in {_of(hard['percentile'] < 100)} of those.",
        "RI rises with K.": f"The median rises in {trend_count(summary, 'arms', 1)} comparisons of neighbouring "
        "settings.",
        "RI falls with n.": f"It falls in {trend_count(summary, 'n', -1)}.",
        "RI rises slightly from p = 3 to 5.": f"It is multiplied by {rise.min():.1f} to {rise.max():.1f}.",
        "At r = 0.5, RI is around 20%.": f"The median is {common['ri'].median():.1f}%.",
        "At r = 0.1, RI is often 50% to 200%.": f"It is in that range in {_of(rare['ri'].between(50, 200))}.",
        "At r = 0.1, Percentile can fall to 75.": f"The lowest is {rare['percentile'].min():g}.",
        "The mean gap is 10% or less after 300 s.": f"It is {gap_text(gaps['I'])} in Example I, and "
        f"{gap_text(gaps['II'])} in Example II.",
        "The optimised design predicts significantly better.": f"In Example I, `raw` passes in {_of(passed)}, and "
        f"`whitened` in {_of(first['wilcoxon_p_whitened'] < ALPHA)}.",
        "That holds above all for K > 2.": f"`raw` passes in {_of(passed[first['arms'] == 2])} at K = 2, and "
        f"{_of(passed[first['arms'] > 2])} above it.",
    }
    return markdown(("The paper reports", "Our run"), rows.items())


def settings(study: Study) -> str:
    header = ("Example", "p", "K", "n", "Percentile 100", "Median RI", "Mean gap", "`raw`", "`whitened`")
    rows = (
        (
            each.example if each.example == "I" else f"II, r = {each.r}",
            *(each.p, each.arms, each.n),
            *(f"{each.percentile_100:.0f}%", f"{each.median_ri:.1f}%", gap_text(each.mean_gap)),
            *(f"{each.rejected_raw:.0f}%", f"{each.rejected_whitened:.0f}%"),
        )
        for each in study.summary().itertuples()
    )
    results = study.results()
    first = results.query("example == 'I'")
    return (
        f"{markdown(header, rows)}\n\n"
        f"In Example I, mean efficiency is {first['efficiency_random'].mean():.0%} for the median random design, "
        f"{first['efficiency'].mean():.0%} for `raw` and {first['efficiency_whitened'].mean():.0%} for `whitened`.\n"
        f"Replications with a tie: {(results['tied'] > 0).sum():,}. Without an RI: {results['ri'].isna().sum():,}. "
        f"Cohorts regenerated: {results['redrawn'].sum():,}."
    )


def with_figures(text: str, study: Study, seconds: float) -> str:
    run = (
        f"The figures are from {study.replications} replications of each setting, with seed {study.seed}. All "
        f"{study.planned:,} took {seconds:.0f} s in {cores()} processes, by the command below."
    )
    for name, figures in (("run", run), ("claims", claims(study)), ("settings", settings(study))):
        marked = rf"(<!-- study: {name} -->\n).*?(?=<!-- end -->)"
        text, found = re.subn(marked, rf"\1\n{figures}\n\n", text, flags=re.S)
        if found != 1:
            raise SystemExit(f"{PAGE.name} needs exactly one marker for “{name}”.")
    return text


def _in_processes(replications: int) -> Study:
    """The same rows as `run_study`, but faster: its threads hold the GIL outside the compiled kernels."""
    cases, numbers = zip(*product(CASES, range(1, replications + 1)), strict=True)
    with ProcessPoolExecutor(cores()) as workers:
        return Study(tuple(workers.map(replicate, cases, numbers, repeat(SEED), chunksize=5)), replications, SEED)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study", description=__doc__)
    parser.add_argument("--replications", type=int, default=100, metavar="N", help="of each setting (default: 100)")
    started = time.perf_counter()
    study = _in_processes(parser.parse_args().replications)
    seconds = time.perf_counter() - started
    storage.PATH.write_bytes(storage.pack(study))
    study = storage.stored_study().study  # as rounded there, so that the two agree to the last digit
    PAGE.write_text(with_figures(PAGE.read_text("utf-8"), study, seconds), "utf-8")
    print(f"Wrote {storage.PATH.name} and {PAGE.name} in {seconds:.0f} s.", *study.findings(), sep="\n")


if __name__ == "__main__":
    main()
