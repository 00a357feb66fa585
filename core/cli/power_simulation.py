"""The part of `evenarms power` that simulates trials on a file of patients."""

import argparse
import sys
from collections import deque
from dataclasses import replace
from typing import Any

from ..allocation.control_arm import control_of
from ..allocation.design import Rules, arm_names
from ..errors import EvenArmsError
from ..planning.scenario import Scenario
from ..planning.sizing.api import sample_size
from ..planning.sizing.result import SampleSize
from ..planning.sizing.simulation import POWER_TRIALS, TrialModel, simulate_power
from ..planning.sizing.wording import power_assumptions, power_sentences, power_table
from ..problem.balance import Balance, parse_ratio
from ..simulated import Shape
from .console import print_notices
from .design_flags import model_from
from .reading import load_table, split_names


def _arms_with_control_first(args: argparse.Namespace, given: Any) -> tuple[tuple[str, ...], Balance]:
    """The simulation compares each arm with the first."""
    balance = Balance(None if args.ratio is None else parse_ratio(args.ratio))
    arms = arm_names(given or (len(balance.ratio) if balance.ratio else 2))
    if args.control is None:
        return arms, balance
    first = control_of(arms, args.control)
    order = sorted(range(len(arms)), key=lambda arm: arm != first)
    balance.shares(len(arms))  # rejects a ratio of the wrong length
    ratio = tuple(balance.ratio[arm] for arm in order) if balance.ratio else None
    return tuple(arms[arm] for arm in order), Balance(ratio)


def sized_and_simulated(args: argparse.Namespace, keywords: dict[str, Any]) -> tuple[SampleSize, list[Any], str]:
    """The result by formula, and the simulation of that trial as JSON rows and as text."""
    if args.sd is None or args.margin is not None or args.cluster_size is not None:
        raise EvenArmsError(
            "The simulation needs a continuous outcome (--difference and --sd), with no margin and no clusters. For "
            "other trials, omit the file."
        )
    table = load_table(args)
    arms, balance = _arms_with_control_first(args, keywords["arms"])
    rules = Rules(split_names(args.strata or "", table))
    design = replace(model_from(args, table, balance), arms=arms, rules=rules)
    scenario = Scenario.of(table, design, 1 if args.seed is None else args.seed)
    prepared = scenario.prepare()
    scenario = replace(scenario, table=prepared.cohort, patients=prepared.cohort.rows)

    if args.patients is None and (args.power is None or args.difference is None):
        keywords = keywords | {"patients": scenario.patients}
    if args.covariate_count is None:
        keywords = keywords | {"covariate_count": max(len(prepared.covariates.terms), 1)}
    answer = sample_size(**keywords)
    scenario = scenario.with_patients(answer.patients)
    assert answer.difference is not None
    truth: Shape = args.truth or "straight"
    alpha = answer.assumptions.alpha
    model = TrialModel(
        answer.difference, args.sd, args.explained, truth, args.interaction, args.modifier, alpha, args.dropout
    )
    print_notices(prepared.notices)
    copies = f", {scenario.patients - scenario.table.rows:,} of them copies" * scenario.resampled
    covariates = ", ".join(scenario.design.covariates or ())
    print(f"Simulating trials of {scenario.patients:,} patients{copies}, balanced on {covariates}.", file=sys.stderr)
    (simulated,) = deque(simulate_power(scenario, model, POWER_TRIALS if args.trials is None else args.trials), 1)
    texts = (*power_sentences(simulated), power_table(simulated).to_string(index=False), power_assumptions(simulated))
    return answer, simulated.to_frame().to_dict("records"), "\n\n".join(texts)
