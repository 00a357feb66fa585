"""The library's entrance to sample size."""

from collections.abc import Iterable, Sequence
from numbers import Real

from ...allocation.design import arm_names
from ...errors import EvenArmsError, Notice
from ...problem.balance import Balance, parse_ratio
from ...remedies import Remedy
from ...wording import count
from . import checks
from .endpoints import Endpoint, Hazards, Means, Proportions
from .formulas import FEWEST_UNITS, MOST_TO_RECRUIT, Assumptions
from .result import SampleSize

USUAL_POWER = 0.8
USUAL_ALPHA = 0.05


def sample_size(
    *,
    difference: float | None = None,
    sd: float | None = None,
    proportions: float | Sequence[float] | None = None,
    hazard_ratio: float | None = None,
    event_share: float | None = None,
    patients: int | None = None,
    power: float | None = None,
    alpha: float | None = None,
    arms: int | Sequence[str] | None = None,
    ratio: Sequence[float] | str | None = None,
    dropout: float = 0.0,
    explained: float = 0.0,
    margin: float | None = None,
    lower_is_better: bool | None = None,
    cluster_size: int | None = None,
    icc: float | None = None,
) -> SampleSize:
    """How many patients? What power? What difference can I detect?

    Without `patients` it finds their number. With `patients` and an effect it finds the power. With `patients` and no
    effect it finds the smallest effect that has the power.

    Parameters
    ----------
    difference, sd : float
        For a measured outcome: treatment minus control, and the outcome's standard deviation within an arm.
    proportions : pair of float
        For a yes/no outcome: on control, then on treatment. Give the control's alone to find the other.
    hazard_ratio, event_share : float
        For a time to an event: treatment over control, and the share of all patients who have the event.
    patients : int
        The number recruited, in all arms together.
    power : float, default 0.8
    alpha : float
        Two-sided, default 0.05. With a margin it is one-sided, default 0.025. Several comparisons share it.
    arms : int or list of str
        The first is the control. Default: 2, or as many as the ratio has parts.
    ratio : list of float
        The arms' shares, the control first. Default: equal.
    dropout : float
        The fraction of patients who give no outcome.
    explained : float
        The share of the outcome's variance that the covariates explain (R²).
    margin : float
        For non-inferiority: the loss to rule out, as a difference, a difference in proportions or a hazard ratio.
    lower_is_better : bool
        Needed with a margin when the arms truly differ. It also makes a detectable effect a fall.
    cluster_size : int
    icc : float
        For a cluster trial: the patients in each cluster, and the intracluster correlation.

    Returns
    -------
    SampleSize

    Examples
    --------
    >>> sample_size(difference=0.5, sd=1, power=0.8).sizes
    {'A': 64, 'B': 64}
    >>> round(sample_size(proportions=(0.5, 0.75), patients=154).power, 2)
    0.9
    >>> sample_size(sd=10, patients=200, dropout=0.1).difference
    4.2
    """
    endpoint, effect_known = _endpoint(difference, sd, proportions, hazard_ratio, event_share, margin, lower_is_better)
    parts = _ratio(ratio)
    names = arm_names((len(parts) if parts else 2) if arms is None else arms)
    plan = Assumptions(
        endpoint,
        names,
        tuple(Balance(parts).shares(len(names))),
        checks.level(USUAL_ALPHA / (1 if margin is None else 2) if alpha is None else alpha),
        checks.fraction(dropout, "Dropout", Remedy.DROPOUT, also=0),
        checks.fraction(explained, "The share of variance explained", Remedy.EXPLAINED, also=0),
        *_clusters(cluster_size, icc),
    )
    notices = []
    if isinstance(endpoint, Hazards):
        if plan.explained:
            raise EvenArmsError(
                "Covariates do not lower the number of events that a hazard ratio needs. Leave their share out.",
                Remedy.EXPLAINED,
            )
        if event_share is None:
            text = (
                "This takes every patient to have the event. If fewer do, more patients are needed: give their share."
            )
            notices.append(Notice(text, "warning", None, (Remedy.EVENT_SHARE,)))
    rule = f"The power must be a fraction between the significance level ({plan.alpha:g}) and 1, such as 0.8 for 80%"
    target = checks.within(USUAL_POWER if power is None else power, plan.alpha, 1, rule, Remedy.POWER)

    if patients is None:
        if not effect_known:
            raise EvenArmsError(
                "Give the effect to detect, or else the number of patients.", _EFFECT[type(endpoint)], Remedy.PATIENTS
            )
        return SampleSize(plan, plan.units_needed(target), "patients", target, tuple(notices))

    units = _units(plan, patients, notices)
    if not effect_known:
        return SampleSize(plan.with_detectable_effect(units, target), units, "effect", target, tuple(notices))
    if power is not None:
        raise EvenArmsError(
            "The patients, the power and the effect or margin are all given. Leave out the one to be worked out.",
            Remedy.PATIENTS,
            Remedy.POWER,
        )
    return SampleSize(plan, units, "power", None, tuple(notices))


_EFFECT = {Means: Remedy.DIFFERENCE, Proportions: Remedy.PROPORTIONS, Hazards: Remedy.HAZARD_RATIO}


def _endpoint(
    difference: float | None,
    sd: float | None,
    proportions: float | Sequence[float] | None,
    hazard_ratio: float | None,
    event_share: float | None,
    margin: float | None,
    lower_is_better: bool | None,
) -> tuple[Endpoint, bool]:
    """The outcome, and whether its effect is known. Under a margin, no effect given means none expected."""
    groups = ((difference, sd), (proportions,), (hazard_ratio, event_share))
    measured, binary, timed = (any(value is not None for value in group) for group in groups)
    if measured + binary + timed != 1:
        raise EvenArmsError(
            "Describe one outcome: a difference with its standard deviation, two proportions, or a hazard ratio.",
            *_EFFECT.values(),
        )
    if lower_is_better not in (None, True, False):
        raise EvenArmsError("Whether lower is better must be true or false.", Remedy.WHICH_IS_BETTER)
    margin = None if margin is None else checks.positive(margin, "The margin", Remedy.MARGIN)
    endpoint: Endpoint
    if measured:
        known = difference is not None
        difference = checks.signed(difference if known else 0, "The difference", Remedy.DIFFERENCE)
        differ = difference != 0
        sd = checks.positive(sd, "The outcome's standard deviation is needed, and", Remedy.SD)
        endpoint = Means(sd, difference, margin, bool(lower_is_better))
    elif binary:
        given = _proportions(proportions)
        known, differ = len(given) == 2, given[0] != given[-1]
        margin = margin and checks.fraction(margin, "A margin for proportions", Remedy.MARGIN)
        endpoint = Proportions(given[0], given[-1], margin, bool(lower_is_better))
    else:
        known, differ = hazard_ratio is not None, False  # the margin itself says which way is better
        share = 1 if event_share is None else event_share
        endpoint = Hazards(
            checks.fraction(share, "The share of patients with the event", Remedy.EVENT_SHARE, also=1),
            checks.positive(hazard_ratio if known else 1, "The hazard ratio", Remedy.HAZARD_RATIO),
            margin,
            (margin is None or margin > 1) if lower_is_better is None else lower_is_better,
        )
        if margin is not None and (margin == 1 or (margin > 1) != endpoint.lower_is_better):
            text = "The margin is the hazard ratio to rule out: above 1 if lower is better, and else below 1."
            raise EvenArmsError(text, Remedy.MARGIN)
    if margin is not None and differ and lower_is_better is None:
        raise EvenArmsError(
            "With a margin, it matters whether the expected difference is a gain or a loss. Say which way is better.",
            Remedy.WHICH_IS_BETTER,
        )
    known |= margin is not None
    if known and endpoint.signal(1, 1).distance <= 1e-12:
        if margin is None:
            raise EvenArmsError(
                "No trial can detect no effect. Give the smallest that matters.", _EFFECT[type(endpoint)]
            )
        raise EvenArmsError(
            "The treatment is expected to be worse by the margin or more, so no trial can show non-inferiority. "
            "Check the margin and the expected effect.",
            Remedy.MARGIN,
        )
    return endpoint, known


def _proportions(proportions: object) -> list[float]:
    given = list(proportions) if isinstance(proportions, Iterable) else [proportions]
    if isinstance(proportions, str) or len(given) not in (1, 2):
        raise EvenArmsError("Give two proportions as numbers: on control, then on treatment.", Remedy.PROPORTIONS)
    return [checks.fraction(share, "A proportion", Remedy.PROPORTIONS) for share in given]


def _ratio(ratio: object) -> tuple[float, ...] | None:
    if ratio is None:
        return None
    parts = parse_ratio(ratio) if isinstance(ratio, str) else tuple(ratio) if isinstance(ratio, Iterable) else ()
    if len(parts) < 2 or not all(isinstance(part, Real) for part in parts):
        raise EvenArmsError("The ratio needs a number for each arm, the control first, as in 1:2.", Remedy.ARM_RATIO)
    return parts


def _clusters(cluster_size: object, icc: object) -> tuple[int, float]:
    if (cluster_size is None) != (icc is None):
        raise EvenArmsError(
            "A cluster trial needs both the size of a cluster and the intracluster correlation. Give the other.",
            Remedy.ICC if icc is None else Remedy.CLUSTER_SIZE,
        )
    if cluster_size is None:
        return 1, 0.0
    size = checks.whole(cluster_size, 1, 10**6, "The size of a cluster", Remedy.CLUSTER_SIZE)
    return size, checks.fraction(icc, "The intracluster correlation", Remedy.ICC, also=0)


def _units(plan: Assumptions, patients: object, notices: list[Notice]) -> tuple[int, ...]:
    total = checks.whole(patients, 1, MOST_TO_RECRUIT, "The number of patients", Remedy.PATIENTS)
    units = plan.units_of(total)
    if (min(units) if plan.clustered else plan.analysed(min(units))) < FEWEST_UNITS:
        what = "clusters" if plan.clustered else "patients to analyse"
        raise EvenArmsError(f"Every arm needs at least {FEWEST_UNITS} {what}. Plan for more.", Remedy.PATIENTS)
    if spare := total % plan.cluster_size:
        notices.append(Notice(f"Only whole clusters are counted, which leaves out {count(spare, 'patient')}."))
    return units
