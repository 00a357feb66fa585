"""The public interface for sample size and power calculations."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from numbers import Real
from typing import Literal

from ...allocation.control_arm import control_of, likely_control
from ...allocation.design import arm_names
from ...errors import EvenArmsError, Notice
from ...problem.balance import Balance, parse_ratio
from ...remedies import Remedy
from ...wording import count, quote
from . import checks
from .clusters import sizes_with_variation
from .endpoints import Endpoint, Hazards, Means, Proportions
from .formulas import MAX_SAMPLE_SIZE, MIN_UNITS, Assumptions
from .result import SampleSize

DEFAULT_POWER = 0.8
DEFAULT_ALPHA = 0.05
MAX_CLUSTER_CV = 3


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
    event_is: Literal["bad", "good"] | None = None,
    cluster_size: int | Sequence[int] | None = None,
    cluster_cv: float | None = None,
    icc: float | None = None,
    covariate_count: int | None = None,
    control: str | None = None,
) -> SampleSize:
    """Calculates a trial's sample size, power or minimum detectable effect.

    Without `patients`, it solves for the sample size. With `patients` and an effect, it solves for the power. With
    `patients` and no effect, it solves for the smallest effect detectable with the target power. The power is
    that of the test in `analyze`, or the textbook formula's where the two agree.

    Parameters
    ----------
    difference, sd : float
        For a continuous outcome: treatment minus control, and the outcome's standard deviation within an arm.
    proportions : pair of float
        For a binary outcome: control, then treatment. Give only the first to solve for the second.
    hazard_ratio, event_share : float
        For a time-to-event outcome: treatment relative to control, and the overall probability of the event.
    patients : int
        The number recruited across all arms.
    power : float, default 0.8
    alpha : float
        Two-sided, default 0.05. With a margin it is one-sided, default 0.025. Bonferroni-corrected for several arms.
    arms : int or list of str
        Default: 2, or as many as the ratio has parts.
    control : str
        The arm that the others are compared with. Default: the first.
    ratio : list of float
        The allocation ratio, in the order of the arms. Default: equal.
    dropout : float
        The proportion of patients with no outcome data.
    explained : float
        The proportion of the outcome's variance explained by the covariates (R²). In a cluster trial, within clusters.
    covariate_count : int, default 1
        The number of covariate terms that explain it.
    margin : float
        For non-inferiority: the loss to rule out, as a difference, a difference in proportions or a hazard ratio.
    lower_is_better : bool
        Needed with a margin when the arms truly differ. If true, a detectable effect is a decrease.
    event_is : {"bad", "good"}
        The same for proportions or a hazard ratio.
    cluster_size : int or list of int
    cluster_cv, icc : float
        For a cluster trial: the mean size of a cluster, or typical sizes; their coefficient of variation (SD over
        mean); and the intracluster correlation.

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
    lower = _lower_is_better(lower_is_better, event_is, difference is not None or sd is not None)
    endpoint, effect_known = _endpoint(difference, sd, proportions, hazard_ratio, event_share, margin, lower)
    names, shares = _arms(arms, ratio, control)
    size, sizes, correlation = _clusters(cluster_size, cluster_cv, icc)
    plan = Assumptions(
        endpoint,
        names,
        shares,
        checks.level(DEFAULT_ALPHA / (1 if margin is None else 2) if alpha is None else alpha),
        checks.fraction(dropout, "Dropout", Remedy.DROPOUT, also=0),
        checks.fraction(explained, "The proportion of variance explained", Remedy.EXPLAINED, also=0),
        size,
        correlation,
        _covariate_count(covariate_count),
        sizes,
    )
    notices = _about_hazards(plan, event_share, lower_is_better) if isinstance(endpoint, Hazards) else []
    if control is None:
        notices += _about_control(names)
    if plan.clustered and cluster_cv is None and not sizes:
        text = (
            f"This assumes that every cluster has {size:,} patients. Unequal clusters give less power, much less if "
            "some are very small. Enter how much their sizes vary."
        )
        notices.append(Notice(text, "warning", None, (Remedy.CLUSTER_CV,)))
    rule = f"The power must be a fraction between the significance level ({plan.alpha:g}) and 1, such as 0.8 for 80%"
    target = checks.within(DEFAULT_POWER if power is None else power, plan.alpha, 1, rule, Remedy.POWER)

    if patients is None:
        if not effect_known:
            raise EvenArmsError(
                "Specify either the effect to detect or the number of patients.",
                _EFFECT[type(endpoint)],
                Remedy.PATIENTS,
            )
        return SampleSize(plan, plan.units_needed(target), "patients", target, tuple(notices))

    units = _units(plan, patients, notices)
    if not effect_known:
        return SampleSize(plan.with_detectable_effect(units, target), units, "effect", target, tuple(notices))
    if power is not None:
        raise EvenArmsError(
            "The sample size, the power and the effect or margin are all given. Omit the one to be calculated.",
            Remedy.PATIENTS,
            Remedy.POWER,
        )
    return SampleSize(plan, units, "power", None, tuple(notices))


_EFFECT = {Means: Remedy.DIFFERENCE, Proportions: Remedy.PROPORTIONS, Hazards: Remedy.HAZARD_RATIO}


def _lower_is_better(lower_is_better: bool | None, event_is: object, is_continuous: bool) -> bool | None:
    if event_is is None:
        return lower_is_better
    if event_is not in ("bad", "good") or lower_is_better is not None:
        raise EvenArmsError("Give the direction of benefit once: the event is either bad or good.", Remedy.EVENT_IS)
    if is_continuous:
        raise EvenArmsError(
            "A continuous outcome has no event. Specify instead whether higher or lower is better.",
            Remedy.WHICH_IS_BETTER,
        )
    return event_is == "bad"


def _about_hazards(plan: Assumptions, event_share: float | None, lower_is_better: bool | None) -> list[Notice]:
    if plan.explained:
        raise EvenArmsError(
            "Covariate adjustment does not reduce the number of events needed for a hazard ratio. Omit the variance "
            "explained.",
            Remedy.EXPLAINED,
        )
    notices = []
    if event_share is None:
        text = (
            "This assumes that every patient has the event. If not, more patients are needed: enter the probability "
            "of the event."
        )
        notices.append(Notice(text, "warning", None, (Remedy.EVENT_SHARE,)))
    if lower_is_better is not None:
        way, event = ("Lower", "bad") if lower_is_better else ("Higher", "good")
        text = (
            f"“{way} is better” refers here to the hazard, so the event is taken to be {event}. In the analysis it "
            "refers to the time, and means the opposite. Specify instead whether the event is bad or good."
        )
        notices.append(Notice(text, "warning", None, (Remedy.EVENT_IS,)))
    return notices


def _arms(
    arms: int | Sequence[str] | None, ratio: object, control: str | None
) -> tuple[tuple[str, ...], tuple[Fraction, ...]]:
    """Their names and shares, the control first."""
    parts = _ratio(ratio)
    names = arm_names((len(parts) if parts else 2) if arms is None else arms)
    shares = Balance(parts).shares(len(names))
    first = 0 if control is None else control_of(names, str(control))
    order = sorted(range(len(names)), key=lambda arm: arm != first)
    return tuple(names[arm] for arm in order), tuple(shares[arm] for arm in order)


def _about_control(names: tuple[str, ...]) -> list[Notice]:
    if (likely := likely_control(names)) in (None, names[0]):
        return []
    text = f"The first arm, {quote(names[0])}, is taken as the control. If it is {quote(str(likely))}, specify that."
    return [Notice(text, "warning", None, (Remedy.CONTROL,))]


def _covariate_count(given: object) -> int:
    return checks.whole(1 if given is None else given, 1, 1000, "The number of covariates", Remedy.COVARIATE_COUNT)


def _endpoint(
    difference: float | None,
    sd: float | None,
    proportions: float | Sequence[float] | None,
    hazard_ratio: float | None,
    event_share: float | None,
    margin: float | None,
    lower_is_better: bool | None,
) -> tuple[Endpoint, bool]:
    """The endpoint, and whether its effect is specified. With a margin, the effect defaults to no difference."""
    groups = ((difference, sd), (proportions,), (hazard_ratio, event_share))
    continuous, binary, time_to_event = (any(value is not None for value in group) for group in groups)
    if continuous + binary + time_to_event != 1:
        raise EvenArmsError(
            "Specify one outcome: a difference with its standard deviation, two proportions, or a hazard ratio.",
            *_EFFECT.values(),
        )
    if lower_is_better not in (None, True, False):
        raise EvenArmsError("Whether lower is better must be true or false.", Remedy.WHICH_IS_BETTER)
    margin = None if margin is None else checks.positive(margin, "The margin", Remedy.MARGIN)
    endpoint: Endpoint
    if continuous:
        endpoint = _continuous_endpoint(difference, sd, margin, lower_is_better)
        known = difference is not None
    elif binary:
        given = _proportions(proportions)
        endpoint = _binary_endpoint(given[0], given[-1], margin, lower_is_better)
        known = len(given) == 2
    else:
        endpoint = _time_to_event_endpoint(hazard_ratio, event_share, margin, lower_is_better)
        known = hazard_ratio is not None
    known |= margin is not None
    if known:
        _check_detectable(endpoint)
    return endpoint, known


def _continuous_endpoint(
    difference: float | None, sd: float | None, margin: float | None, lower_is_better: bool | None
) -> Means:
    difference = checks.signed(0 if difference is None else difference, "The difference", Remedy.DIFFERENCE)
    sd = checks.positive(sd, "The outcome's standard deviation is required and", Remedy.SD)
    _check_direction(difference, margin, lower_is_better, Remedy.WHICH_IS_BETTER)
    return Means(sd, difference, margin, bool(lower_is_better))


def _binary_endpoint(control: float, treated: float, margin: float | None, lower_is_better: bool | None) -> Proportions:
    margin = margin and checks.fraction(margin, "A margin for proportions", Remedy.MARGIN)
    _check_direction(treated - control, margin, lower_is_better, Remedy.EVENT_IS)
    return Proportions(control, treated, margin, bool(lower_is_better))


def _time_to_event_endpoint(
    hazard_ratio: float | None, event_share: float | None, margin: float | None, lower_is_better: bool | None
) -> Hazards:
    """The margin itself implies which direction is better."""
    probability = 1 if event_share is None else event_share
    endpoint = Hazards(
        checks.fraction(probability, "The probability of the event", Remedy.EVENT_SHARE, also=1),
        checks.positive(1 if hazard_ratio is None else hazard_ratio, "The hazard ratio", Remedy.HAZARD_RATIO),
        margin,
        (margin is None or margin > 1) if lower_is_better is None else lower_is_better,
    )
    if margin is not None and (margin == 1 or (margin > 1) != endpoint.lower_is_better):
        text = "The margin is the hazard ratio to rule out: above 1 for a bad event, and below 1 for a good one."
        raise EvenArmsError(text, Remedy.MARGIN)
    return endpoint


def _check_direction(difference: float, margin: float | None, lower_is_better: bool | None, remedy: Remedy) -> None:
    if margin is not None and difference != 0 and lower_is_better is None:
        raise EvenArmsError(
            "With a margin, it matters whether the expected difference is a benefit or a harm. Specify which "
            "direction is better.",
            remedy,
        )


def _check_detectable(endpoint: Endpoint) -> None:
    if endpoint.signal(1, 1).distance > 1e-12:
        return
    if endpoint.margin is None:
        raise EvenArmsError(
            "An effect of zero cannot be detected. Enter the smallest clinically important effect.",
            _EFFECT[type(endpoint)],
        )
    raise EvenArmsError(
        "The treatment is expected to be worse by the margin or more, so no trial can show non-inferiority. Check "
        "the margin and the expected effect.",
        Remedy.MARGIN,
    )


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


def _clusters(cluster_size: object, cv: object, icc: object) -> tuple[int, tuple[float, ...], float]:
    """The mean size, equally likely sizes if they vary, and the intracluster correlation."""
    if cluster_size is None and cv is None and icc is None:
        return 1, (), 0.0
    if cluster_size is None or icc is None:
        raise EvenArmsError(
            "A cluster trial needs both the cluster size and the intracluster correlation. Enter the missing one.",
            Remedy.CLUSTER_SIZE if cluster_size is None else Remedy.ICC,
        )
    correlation = checks.fraction(icc, "The intracluster correlation", Remedy.ICC, also=0)
    given = list(cluster_size) if isinstance(cluster_size, Iterable) else [cluster_size]
    sizes = [checks.whole(size, 1, 10**6, "The cluster size", Remedy.CLUSTER_SIZE) for size in given or [None]]
    mean = math.ceil(sum(sizes) / len(sizes))
    if len(sizes) > 1:
        if cv is not None:
            raise EvenArmsError("Give either the clusters' sizes, or their mean and variation.", Remedy.CLUSTER_CV)
        return mean, tuple(sizes), correlation
    rule = f"The coefficient of variation of the cluster size must be 0 or more, and below {MAX_CLUSTER_CV}"
    variation = checks.within(0 if cv is None else cv, 0, MAX_CLUSTER_CV, rule, Remedy.CLUSTER_CV, also=0)
    return mean, sizes_with_variation(mean, variation), correlation


def _units(plan: Assumptions, patients: object, notices: list[Notice]) -> tuple[int, ...]:
    total = checks.whole(patients, 1, MAX_SAMPLE_SIZE, "The number of patients", Remedy.PATIENTS)
    units = plan.units_of(total)
    if (min(units) if plan.clustered else plan.analysed(min(units))) < MIN_UNITS:
        what = "clusters" if plan.clustered else "patients to analyse"
        raise EvenArmsError(f"Every arm needs at least {MIN_UNITS} {what}. Increase the sample size.", Remedy.PATIENTS)
    if spare := total % plan.cluster_size:
        notices.append(Notice(f"Only whole clusters are counted, which leaves out {count(spare, 'patient')}."))
    return units
