"""Cluster-level analysis: each cluster contributes one mean, with equal weight whatever its size."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..covariates.terms import independent_columns, standardize
from .adjustment import AdjustedEstimates, within_cluster_columns
from .regression import Family
from .standardise import standardised_means, with_agresti_caffo_variance

MIN_BETWEEN_SHARE = 0.8  # of a term's variance


def cluster_means(values: Floats, cluster_of: Ints, weights: Floats | None = None) -> Floats:
    """Clusters × columns. Clusters are numbered from 0 without a gap."""
    weights = np.ones(len(values)) if weights is None else weights
    sums = np.zeros((int(cluster_of.max()) + 1, values.shape[1]))
    np.add.at(sums, cluster_of, values * weights[:, None])
    return sums / np.bincount(cluster_of, weights)[:, None]


def arm_of_cluster(arm_of: Ints, cluster_of: Ints) -> Ints:
    """Along the last axis, so that it also applies to a whole candidate set."""
    return arm_of[..., np.unique(cluster_of, return_index=True)[1]]


def cluster_level_columns(rows: Floats, cluster_of: Ints) -> Bools:
    """The columns that hardly vary within clusters, such as the intercept or a clinic's region."""
    within = rows - cluster_means(rows, cluster_of)[cluster_of]
    return within.var(axis=0) <= (1 - MIN_BETWEEN_SHARE) * rows.var(axis=0) + 1e-12


def cluster_level_means(
    rows: Floats, arm_of: Ints, outcome: Floats, cluster_of: Ints, family: Family, exposure: Floats | None = None
) -> AdjustedEstimates:
    """Patient-level covariates are adjusted for by their within-cluster slopes, which are independent of the arms and
    cost no cluster-level degrees of freedom. Cluster-level covariates enter a linear model of the cluster means."""
    exposure = np.ones(len(rows)) if exposure is None else exposure
    values = np.column_stack((outcome / exposure, rows))
    means = cluster_means(values, cluster_of, exposure)
    cluster_level = cluster_level_columns(rows, cluster_of)
    summary = means[:, 0]
    rows_of_clusters = means[:, 1:]
    patient_level = within_cluster_columns(cluster_level, len(rows), len(means))
    if patient_level.any():
        within = (values - means[cluster_of]) * np.sqrt(exposure)[:, None]
        slopes = np.linalg.lstsq(within[:, 1:][:, patient_level], within[:, 0], rcond=1e-8)[0]
        summary = (
            summary - (rows_of_clusters[:, patient_level] - rows_of_clusters[:, patient_level].mean(axis=0)) @ slopes
        )
    varying = ~patient_level & (np.ptp(rows_of_clusters, axis=0) > 1e-9)
    terms = standardize(np.column_stack((np.ones(len(means)), rows_of_clusters[:, varying])))
    found = standardised_means(terms[:, independent_columns(terms)], arm_of_cluster(arm_of, cluster_of), summary)
    unused = frozenset(np.flatnonzero(~patient_level).tolist() if found.adjustment == "none" else ())
    found = replace(found, dropped=unused, adjustment="shared" if patient_level.any() else found.adjustment)
    return with_agresti_caffo_variance(found, np.bincount(arm_of)) if family == "logistic" else found
