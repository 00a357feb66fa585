"""Ids that start again at each site: patient 1 of one site is not patient 1 of another."""

import numpy as np

from ...arrays import Ints
from ..column import Column
from ..table import Table
from . import lexicon
from .grouping import Grouping
from .naming import as_identifier, names_a_group, own_words


def key_within(table: Table, key: Ints, site: str | None) -> Ints:
    """The key, numbered so that it differs between sites."""
    if site is None:
        return key
    column = as_identifier(table, table.column(site))
    both = np.where(key < 0, -1, key.astype(np.int64) * (column.distinct + 1) + column.codes + 1)
    return np.unique(np.append(both, -1), return_inverse=True)[1][:-1] - 1


def restarting_site(table: Table, name: str, key: Ints) -> tuple[str | None, bool]:
    """The column within which the id may start again, and whether that is certain."""
    named = [c for c in table.columns if c.name != name and names_a_group(c) and c.missing.mean() <= 0.2]
    found = [(site.name, _restarts_within(table, name, key, site)) for site in sorted(named, key=lambda c: c.distinct)]
    possible = [(site, is_certain) for site, is_certain in found if is_certain is not None]
    return max(possible, key=lambda each: each[1], default=(None, False))


def _restarts_within(table: Table, name: str, key: Ints, site: Column) -> bool | None:
    """True if certainly, False if possibly, and None if not."""
    names = (name, site.name)
    inner = key_within(table, key, site.name)
    # One row for each site and id shows whether the same id is the same person at two sites.
    across = Grouping(table, np.where(site.missing, -1, key), names, inner)
    within = Grouping(table, inner, names)
    if not len(across.rows) or within.people_differ:
        return None
    is_a_site = bool(lexicon.SITE.match(own_words(site)))
    restarts = _numbers_restart(key, site.codes, inner)
    if not (is_a_site or restarts):
        return None
    if across.people_differ:
        return True
    if across.agrees or Grouping(table, key, names).visits:
        return None
    return bool(restarts and (is_a_site or within.visits) and not across.has_matching_ages)


def _numbers_restart(key: Ints, site: Ints, inner: Ints) -> bool:
    """Whether each site has the lowest ids, with few gaps, and not a scattered sample of them."""
    rows = np.unique(inner, return_index=True)[1]
    rows = rows[(key[rows] >= 0) & (site[rows] >= 0)]
    highest = np.full(site.max() + 1, -1)
    np.maximum.at(highest, site[rows], key[rows])
    return bool(len(rows) >= 0.8 * (highest + 1).sum())


def id_site(patients: Table, id_column: str | None) -> str | None:
    """For a table of patients, the site that is part of their id. Release 0.2.0 did not store it."""
    if patients._id_site or id_column is None:
        return patients._id_site
    column = patients.column(id_column)
    present = int((~column.missing).sum())
    if column.distinct == present:
        return None
    key = column.codes.astype(np.int64)
    sites = (c.name for c in patients.columns if c is not column and names_a_group(c))
    return next((site for site in sites if key_within(patients, key, site).max() + 1 == present), None)
