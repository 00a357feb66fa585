"""A cluster trial as a cohort of its own, with one row for each cluster."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..covariates.variable import Variable
from ..errors import EvenArmsError
from ..problem.units import first_of_each
from ..remedies import Remedy
from ..table import Table
from ..wording import quote, row_list
from .design import Design, columns_of, free_name, quoted
from .rules import arm_mask, group_codes, group_labels, grouping_column

SIZE = "cluster size"


def cluster_numbers(cohort: Table, design: Design) -> Ints:
    together = design.rules.together
    if not together:
        raise EvenArmsError("A cluster trial needs the column that names each patient's cluster.", Remedy.TOGETHER)
    codes = group_codes(cohort, together)
    if (codes < 0).any():
        raise EvenArmsError(
            f"In a cluster trial everyone belongs to a cluster, but {quoted(together)} is blank in "
            f"{row_list(cohort.source_rows[codes < 0])}. Fill it in."
        )
    return np.unique(codes, return_inverse=True)[1]


def as_clusters(
    cohort: Table, design: Design, variables: tuple[Variable, ...], cluster_of: Ints
) -> tuple[Table, Design, tuple[Variable, ...]]:
    """A row for each cluster with its rules, the design in those terms, and the clusters' sizes and means."""
    first = first_of_each(cluster_of)
    rules = design.rules
    labels = np.array(group_labels(cohort, rules.together), dtype=object)[group_codes(cohort, rules.together)[first]]
    for name in (*rules.strata, *columns_of(rules.apart)):
        codes = grouping_column(cohort, name).codes
        if len(mixed := cluster_of[codes != codes[first][cluster_of]]):
            raise EvenArmsError(
                f"{quote(name)} differs within the cluster {quote(labels[mixed[0]])}. In a cluster trial a rule "
                "applies to whole clusters, so correct the table, or balance that column as a covariate instead."
            )
    table = cohort.take(first)
    table = table.with_column(id_column := free_name("cluster", table.names), labels.tolist())
    if rules.assigned or rules.allowed:
        name = free_name(f"{rules.assigned or rules.allowed} of the cluster", table.names)
        table = table.with_column(name, _open_arms(cohort, design, cluster_of, labels.tolist()))
        rules = replace(rules, assigned=None, allowed=name)

    parts = {variable.name: _of_clusters(variable, cluster_of, first, design) for variable in variables}
    own = [part for each in parts.values() for part in each]
    if np.ptp(sizes := np.bincount(cluster_of).astype(float)) > 0:
        own.append(Variable(free_name(SIZE, [part.name for part in own]), sizes < 0, sizes))
    weights, limits = (
        {part.name: value for name, value in given.items() for part in parts[name]}
        for given in (design.weights, design.limits)
    )
    design = replace(design, covariates=tuple(part.name for part in own), terms=(), weights=weights, limits=limits)
    return table, replace(design, id_column=id_column, rules=replace(rules, together=None)), tuple(own)


def _open_arms(cohort: Table, design: Design, cluster_of: Ints, labels: list[str]) -> list[str]:
    allowed = np.ones((len(labels), len(design.arms)), dtype=bool)
    for name, several in ((design.rules.assigned, False), (design.rules.allowed, True)):
        if name:
            np.logical_and.at(allowed, cluster_of, arm_mask(cohort, name, design.arms, several))
    if len(stuck := np.flatnonzero(~allowed.any(axis=1))):
        raise EvenArmsError(
            f"No single arm is allowed for everyone in the cluster {quote(labels[stuck[0]])}. Correct the arms "
            "that are fixed or allowed for its patients."
        )
    return ["" if row.all() else ";".join(np.array(design.arms)[row]) for row in allowed]


def _of_clusters(variable: Variable, cluster_of: Ints, first: Ints, design: Design) -> list[Variable]:
    """A category of whole clusters stays one. One that varies within them becomes each level's share."""
    known = ~variable.missing
    counts = np.bincount(cluster_of, known)

    def mean(name: str, values: Floats) -> Variable:
        # Taken about a value of the cluster's own, so that one which all its patients share comes back exactly.
        base = np.zeros(len(counts))
        base[cluster_of[known]] = values[known]
        means = base + np.bincount(cluster_of, np.where(known, values - base[cluster_of], 0)) / np.maximum(counts, 1)
        numbers = np.where(counts > 0, means, np.nan)
        return Variable(name, counts == 0, numbers, is_date=variable.is_date, is_replaced=variable.is_replaced)

    if variable.codes is None:
        return [mean(variable.name, np.asarray(variable.numbers))]
    codes = np.full(len(first), -1)
    codes[cluster_of[known]] = variable.codes[known]
    if (codes[cluster_of] == variable.codes)[known].all():
        return [replace(variable, missing=codes < 0, codes=codes)]
    present = np.unique(variable.codes[known]).tolist()
    shown = present if variable.name in design.limits and len(present) > 2 else present[1:]
    return [mean(f"{variable.name}: {variable.levels[code]}", (variable.codes == code) * 1.0) for code in shown]
