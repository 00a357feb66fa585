"""evenarms power"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import EvenArmsError
from .actions import AddToList
from .console import check_outputs, print_notices
from .design_flags import add_model_flags, arms_from
from .reading import add_reading_flags

if TYPE_CHECKING:
    from ..planning.sizing.result import SampleSize

HELP = "calculate a trial's sample size, power or minimum detectable effect"
# Flags passed unchanged to `sample_size`.
KEYWORDS = (
    *("difference", "sd", "hazard_ratio", "event_share", "patients", "power", "alpha", "ratio"),
    *("dropout", "explained", "margin", "lower_is_better", "event_is", "cluster_cv", "icc"),
    *("covariate_count", "control"),
)
SIMULATION_FLAGS = ("truth", "interaction", "modifier", "strata", "trials", "seed", "covariates", "terms")
CURVE_ROWS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the outcome (one type only; omit the effect to solve for it)").add_argument
    add("--difference", type=float, metavar="D", help="continuous outcome: treatment minus control")
    add("--sd", type=float, help="continuous outcome: its standard deviation within an arm")
    add("--proportions", nargs="+", metavar="P", help="binary outcome: control, then treatment, as in 0.5,0.75")
    add("--hazard-ratio", type=float, metavar="HR", help="time-to-event outcome: treatment relative to control")
    add("--event-share", type=float, metavar="F", help="the overall probability of the event (default: 1)")

    add = parser.add_argument_group("the trial").add_argument
    add("--patients", type=int, metavar="N", help="the number recruited; omit it to solve for it")
    add("--power", type=float, metavar="F", help="default: 0.8; calculated if the patients and the effect are given")
    add("--alpha", type=float, metavar="F", help="two-sided, default 0.05; with a margin one-sided, default 0.025")
    add("--arms", metavar="N|A,B", help="a count or names (default: 2)")
    add("--control", metavar="ARM", help="the arm that the others are compared with (default: the first)")
    add("--ratio", metavar="1:2", help="the allocation ratio, in the order of the arms")
    add("--dropout", type=float, default=0.0, metavar="F", help="the proportion with no outcome data")
    add("--explained", type=float, default=0.0, metavar="F", help="the variance explained by covariates (R²)")
    add("--covariate-count", type=int, metavar="N", help="the number of covariate terms that explain it (default: 1)")
    add("--margin", type=float, metavar="M", help="for non-inferiority: the loss to rule out, on the effect's scale")
    add("--cluster-size", metavar="N[,N]", help="for a cluster trial: the mean size of a cluster, or typical sizes")
    add("--cluster-cv", type=float, metavar="F", help="for a cluster trial: the SD of the sizes over their mean")
    add("--icc", type=float, metavar="F", help="for a cluster trial: the intracluster correlation")
    better = parser.add_mutually_exclusive_group().add_argument
    better("--event-is", choices=("bad", "good"), help="the direction of benefit for proportions or a hazard ratio")
    for flag, lower in (("--lower-is-better", True), ("--higher-is-better", False)):
        better(
            flag,
            dest="lower_is_better",
            action="store_const",
            const=lower,
            help="the direction of benefit, for a margin or a detectable effect",
        )

    parser.add_argument("--report", metavar="FILE.html", help="write the protocol statement and the power curve")
    parser.add_argument("--json", action="store_true", help="print the results as one JSON object")

    add = parser.add_argument_group("simulate power on your own patients (continuous outcomes only)").add_argument
    add("file", nargs="?", metavar="FILE", help="the patient table; resampled if --patients or --power sets the size")
    add("--truth", choices=("straight", "curved", "steps"), help="the true covariate-outcome relationship")
    add(
        "--interaction",
        type=float,
        metavar="D",
        help="the change in the effect per unit of the modifier (an SD, or a group)",
    )
    add("--modifier", metavar="COL", help="the effect modifier (default: the first covariate)")
    add("--strata", action=AddToList, metavar="COL[,COL]", help="stratify the allocation by these columns")
    add("--trials", type=int, metavar="N", help="the number of simulated trials (default: 1000)")
    add("--seed", type=int, metavar="N", help="the random seed (default: 1)")
    add_model_flags(parser)
    add_reading_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..files import write_atomically
    from ..planning.sizing.api import sample_size

    check_outputs([args.report])
    keywords = {name: getattr(args, name) for name in KEYWORDS}
    keywords |= {"proportions": _proportions(args.proportions), "arms": args.arms and arms_from(args.arms)}
    keywords["cluster_size"] = _cluster_sizes(args.cluster_size)
    if args.file is not None:
        from .power_simulation import sized_and_simulated

        answer, simulation, text = sized_and_simulated(args, keywords)
    elif unused := [name for name in SIMULATION_FLAGS if getattr(args, name) is not None]:
        raise EvenArmsError(f"--{unused[0]} applies to a simulation on your own patients. Add the patient file.")
    else:
        answer = sample_size(**keywords)
        simulation = None
        text = ""
    if args.report:
        from ..planning.sizing.charts import protocol_page

        write_atomically(Path(args.report), protocol_page(answer))
    print_notices(answer.notices)
    figures = answer.summary("command") | {"simulation": simulation}
    print(json.dumps(figures, indent=2) if args.json else f"{_text(answer)}\n\n{text}".strip())
    return 0


def _proportions(typed: list[str] | None) -> list[float] | None:
    try:
        return None if typed is None else [float(part) for part in " ".join(typed).replace(",", " ").split()]
    except ValueError:
        raise EvenArmsError("Enter the proportions as fractions, control first: --proportions 0.5,0.75.") from None


def _cluster_sizes(typed: str | None) -> list[int] | None:
    try:
        return None if typed is None else [int(part) for part in typed.split(",")]
    except ValueError:
        raise EvenArmsError("Enter whole numbers of patients: --cluster-size 20, or --cluster-size 8,15,40.") from None


def _text(answer: SampleSize) -> str:
    curve = answer.summary()["curve"]
    stride = max(len(curve) // CURVE_ROWS, 1)
    shown = [point for at, point in enumerate(curve, 1) if at % stride == 0 or point["patients"] == answer.patients]
    bars = (f"{point['patients']:>10,}  {point['power']:6.1%}  {'#' * round(40 * point['power'])}" for point in shown)
    return "\n".join((f"{answer.headline}.", "", answer.sentence, "", f"{'patients':>10}   power", *bars))
