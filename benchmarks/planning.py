"""The time of a What-if sweep, and the power that the design adds."""

from core import WhatIf, sample_size
from core.planning.scenario import Factor
from core.simulated import EXAMPLES, SHAPES

from .cases import REFERENCE, has_corpus, markdown, span, timed, with_details

PATIENTS = 300
SWEEPS: dict[Factor, range] = {"arms": range(2, 14), "patients": range(50, 601, 50)}
EXPLAINED = 0.5
TRIALS = 1000
TESTS = ("average", "ancova", "interaction")


def _sweeps(quick: bool) -> str:
    example = EXAMPLES[0]
    what_if = WhatIf(example.table(PATIENTS), 3, example.design.covariates)
    sweeps = list(SWEEPS.items())[: 1 if quick else None]
    seconds = [timed(what_if.sweep, over, values)[1] for over, values in sweeps]
    return f"A 12-point sweep from {PATIENTS} simulated patients takes {span(seconds, '.0f')} s."


def _gain(row: dict[str, float], test: str) -> str:
    return f"{100 * row[f'{test}_gain']:+.1f} ± {100 * row[f'{test}_gain_error']:.1f}"


def _power(trials: int) -> str:
    heart = REFERENCE[0]
    example = EXAMPLES[0]
    name, table, design = (
        (heart.name, heart.table(), heart.design())
        if has_corpus()
        else ("a simulated cohort", example.table(PATIENTS), example.design)
    )
    difference = sample_size(sd=1, patients=table.rows, arms=design.arms, explained=EXPLAINED).difference
    assert difference is not None
    what_if = WhatIf(table, design.arms, design.covariates)
    rows = []
    gains = []
    for truth in SHAPES:
        frame = what_if.power(difference, 1, explained=EXPLAINED, truth=truth, trials=trials)
        stratified = frame.set_index("method").loc["stratified"].to_dict()
        gains.append((truth, *(_gain(stratified, test) for test in TESTS)))
        for at, row in enumerate(frame.to_dict("records")):
            cells = (f"{row[f'{test}_power']:.1%}" + f" ({_gain(row, test)})" * (at > 0) for test in TESTS)
            rows.append((truth, row["method"], *cells, f"{row['false_positive_rate']:.1%}", f"{row['rmse']:.3f}"))
    header = (
        f"truth, on {name}",
        "method",
        "average effect",
        "by plain ANCOVA",
        "interaction",
        "false positives",
        "RMSE",
    )
    return with_details(
        markdown(("truth", *header[2:5]), gains), f"Power in {trials:,} simulated trials:", markdown(header, rows)
    )


def run(quick: bool) -> str:
    return f"{_sweeps(quick)}\n\n{_power(TRIALS // 50 if quick else TRIALS)}"
