"""Cluster-level analysis: each cluster contributes one mean, with equal weight whatever its size."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..covariates.terms import independent_columns, standardize
from .adjustment import AdjustedEstimates, AdjustmentSet, Model, UnfittableError, within_cluster_columns
from .blocks import group_means, within_block_means
from .regression import Family
from .standardise import standardised_means, with_agresti_caffo_variance

MIN_BETWEEN_SHARE = 0.8  # of a term's variance


def arm_of_cluster(arm_of: Ints, cluster_of: Ints) -> Ints:
    """Along the last axis, so that it also applies to a whole candidate set."""
    return arm_of[..., np.unique(cluster_of, return_index=True)[1]]


def cluster_level_columns(rows: Floats, cluster_of: Ints) -> Bools:
    """The columns that hardly vary within clusters, such as the intercept or a clinic's region."""
    within = rows - group_means(rows, cluster_of)[cluster_of]
    return within.var(axis=0) <= (1 - MIN_BETWEEN_SHARE) * rows.var(axis=0) + 1e-12


def cluster_level_means(
    terms: AdjustmentSet,
    arm_of: Ints,
    outcome: Floats,
    cluster_of: Ints,
    family: Family,
    exposure: Floats | None = None,
    model: Model | None = None,
    lost_cluster_of: Ints | None = None,
) -> AdjustedEstimates:
    """Patient-level covariates are adjusted for by their within-cluster slopes, which are independent of the arms and
    cost no cluster-level degrees of freedom. Cluster-level covariates enter a linear model of the cluster means.

    `lost_cluster_of` numbers the clusters without any outcome, for each unobserved patient; it is negative for others.
    """
    rows = terms.rows
    exposure = np.ones(len(rows)) if exposure is None else exposure
    values = np.column_stack((outcome / exposure, rows))
    means = group_means(values, cluster_of, exposure)
    clusters = len(means)
    summary = means[:, 0]
    of_clusters = means[:, 1:]
    if terms.unobserved is not None and lost_cluster_of is not None and (lost := lost_cluster_of >= 0).any():
        of_clusters = np.vstack((of_clusters, group_means(terms.unobserved[lost], lost_cluster_of[lost])))
    patient_level = within_cluster_columns(cluster_level_columns(rows, cluster_of), len(rows), clusters)
    if patient_level.any():
        if model == "per-arm":
            reason = "{term} varies within clusters, and such a covariate has one slope for all arms"
            raise UnfittableError(reason, column=int(patient_level.argmax()))
        within = (values - means[cluster_of]) * np.sqrt(exposure)[:, None]
        slopes = np.linalg.lstsq(within[:, 1:][:, patient_level], within[:, 0], rcond=1e-8)[0]
        own = of_clusters[:, patient_level]
        summary = summary - (own[:clusters] - own.mean(axis=0)) @ slopes
    used = np.append(0, np.flatnonzero(~patient_level & (np.ptp(of_clusters[:clusters], axis=0) > 1e-9)))
    design = standardize(np.column_stack((np.ones(len(of_clusters)), of_clusters[:, used[1:]])))
    kept = independent_columns(design[:clusters])
    design = design[:, kept]
    arms = arm_of_cluster(arm_of, cluster_of)
    try:
        if terms.block_of is None:
            found = standardised_means(design[:clusters], arms, summary, unobserved=design[clusters:], model=model)
        else:
            block_of = arm_of_cluster(terms.block_of, cluster_of)
            found = within_block_means(
                design[:clusters], arms, summary, block_of, model=model, is_required=terms.is_required
            )
    except UnfittableError as error:
        reason = error.reason.replace("outcome", "cluster")
        raise UnfittableError(reason, error.arm, int(used[kept][error.column])) from None
    unused = np.flatnonzero(~patient_level) if found.adjustment == "none" else used[kept][list(found.dropped)]
    adjustment = "shared" if patient_level.any() else found.adjustment
    found = replace(found, dropped=frozenset(unused.tolist()), adjustment=adjustment)
    return with_agresti_caffo_variance(found, np.bincount(arm_of)) if family == "logistic" else found
