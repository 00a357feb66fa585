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
    by_p = summary.pivot_table("median_ri", ["arms", "n"], "p")
    rise = by_p[5] / by_p[3]
    gaps = results.groupby("example")["gap"].mean()
    rows = {
        "Percentile rises with K, n and p, and can fall to 75.": f"It is 100 in {_of(results['percentile'] == 100)}.",
        "RI rises with K.": f"The median rises in {trend_count(summary, 'arms', 1)} comparisons.",
        "RI falls with n.": f"It falls in {trend_count(summary, 'n', -1)}.",
        "RI rises slightly with p.": f"It is multiplied by {rise.min():.1f} to {rise.max():.1f}.",
        "At r = 0.5, RI is around 20%.": f"The median is {common['ri'].median():.1f}%.",
        "At r = 0.1, it is often 50% to 200%.": f"True in {_of(rare['ri'].between(50, 200))}.",
        "The mean gap is at most 10%.": f"{gap_text(gaps['I'])} in Example I, and {gap_text(gaps['II'])} in II.",
        "Prediction improves in Example I, mainly for K > 2.": f"`raw` passes in {_of(first['wilcoxon_p'] < ALPHA)}, "
        f"and `whitened` in {(first['wilcoxon_p_whitened'] < ALPHA).sum():,}.",
    }
    return (
        f"{markdown(('The paper reports', 'Our run'), rows.items())}\n\n"
        f"In Example I, mean efficiency is {first['efficiency_random'].mean():.0%} for the median random design, "
        f"{first['efficiency'].mean():.0%} for `raw` and {first['efficiency_whitened'].mean():.0%} for `whitened`."
    )


def with_figures(text: str, study: Study, seconds: float) -> str:
    run = (
        f"With seed {study.seed}, {study.replications} replications of each setting took {seconds:.0f} s in "
        f"{cores()} processes."
    )
    for name, figures in (("run", run), ("claims", claims(study))):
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
