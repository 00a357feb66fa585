"""Every way to place the last patterns, listed once and indexed, so that the enumeration meets in the middle.

With X_k what arm k has above the threshold, the X_k are PSD and add up to a known S. So each entry of each X_k lies
in a window, which is narrow just when the threshold is hard to reach. A k-d tree finds the endings in those windows.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...compiled import kernel
from .splits import all_splits
from .walk import LOOKUPS, TESTS, Course, Path, is_definite, place

LEAF_ROWS = 8
SAMPLED_ROWS = 24
DEEPEST = 60
# A branch of the tree is one row: its first and last ending, then the column and value that part it, and its halves.
START, STOP, COLUMN, CUT, HALVES = range(5)


class Endings(NamedTuple):
    depth: int  # the first pattern that an ending places
    rows: Floats  # what each ending brings to each arm but the last (its triangle and size), then its number
    branches: Floats
    splits: Ints  # the ways to deal each pattern, one list after another
    first_split: Ints
    waiting: Ints  # room for the branches that a search has yet to visit


def columns_of(course: Course) -> int:
    return (len(course.before) - 1) * (course.terms * (course.terms + 1) // 2 + 1) + 1


def list_endings(course: Course, depth: int) -> Endings:
    """At the full depth there is one ending, which places nobody."""
    arms, entries = len(course.before), course.terms * (course.terms + 1) // 2
    splits = [all_splits(int(course.supply[at]), course.most[at]) for at in range(depth, len(course.supply))]
    rows = np.zeros((1, columns_of(course)))
    for ways, brings in zip(splits, course.brings[depth:], strict=True):
        added = np.column_stack((np.kron(ways[:, :-1], brings[: entries + 1]), len(rows) * np.arange(len(ways))))
        rows = (added[:, None] + rows).reshape(-1, rows.shape[1])

    across, down = np.tril_indices(course.terms)
    spare = course.ceiling - course.floor
    diagonal = np.maximum(spare[0, :entries][across == down], 1e-300)
    windows = [
        np.append(np.sqrt(diagonal[across]) * np.sqrt(diagonal[down]), size + 0.3) for size in spare[:-1, entries]
    ]
    branches = np.zeros((len(rows) // 2 + 1, 5))
    _index(rows, np.abs(np.concatenate(windows)), branches)
    first_split = np.cumsum([0, *map(len, splits)], dtype=np.int64)
    listed = np.vstack([np.zeros((0, arms), dtype=np.int64), *splits])
    return Endings(depth, rows, branches, listed, first_split, np.zeros(DEEPEST + 2, dtype=np.int64))


@kernel(allocates=False, inline=True)
def _widest(rows: Floats, start: int, stop: int, windows: Floats) -> tuple[int, float]:
    """The column that varies most for its window, and its mean, in a sample of the rows."""
    best, widest, cut = 0, -1.0, 0.0
    taken = min(SAMPLED_ROWS, stop - start)
    for column in range(len(windows)):
        total = squares = 0.0
        for sample in range(taken):
            # A prime stride, since the rows begin in an order that repeats in powers of the number of arms.
            offset = rows[start + sample * 1_000_003 % (stop - start), column] - rows[start, column]
            total += offset
            squares += offset * offset
        spread = (squares - total * total / taken) / windows[column] ** 2
        if spread > widest:
            best, widest, cut = column, spread, rows[start, column] + total / taken
    return best, cut


@kernel(allocates=False)
def _index(rows: Floats, windows: Floats, branches: Floats) -> None:
    """Sorts the rows in place into a k-d tree, level by level."""
    branches[0, STOP] = len(rows)
    made, level, level_end = 1, 0, 1
    for branch in range(len(branches)):
        if branch == level_end:
            level, level_end = level + 1, made
        start, stop = int(branches[branch, START]), int(branches[branch, STOP])
        if stop - start <= LEAF_ROWS or made + 2 > len(branches) or level >= DEEPEST:
            continue
        column, cut = _widest(rows, start, stop, windows)
        middle, end = start, stop - 1
        while middle <= end:
            if rows[middle, column] < cut:
                middle += 1
            elif rows[end, column] >= cut:
                end -= 1
            else:
                for entry in range(rows.shape[1]):
                    rows[middle, entry], rows[end, entry] = rows[end, entry], rows[middle, entry]
        if start < middle < stop:
            branches[branch, COLUMN], branches[branch, CUT], branches[branch, HALVES] = column, cut, made
            branches[made, START], branches[made, STOP] = start, middle
            branches[made + 1, START], branches[made + 1, STOP] = middle, stop
            made += 2


@kernel(allocates=False, inline=True)
def _set_windows(course: Course, path: Path, depth: int) -> None:
    """If X and S - X are PSD, X_ij is within half of √(S_ii S_jj) of S_ij / 2."""
    low, high, column = path.scratch[1], path.scratch[2], 0
    for arm in range(len(course.before) - 1):
        floor, ceiling, held, entry = course.floor[arm], course.ceiling[arm], path.states[depth, arm], 0
        for row in range(course.terms):
            for other in range(row + 1):
                one, two = row * (row + 3) // 2, other * (other + 3) // 2
                reach = np.sqrt(abs((ceiling[one] - floor[one]) * (ceiling[two] - floor[two]))) / 2
                centre = (floor[entry] + ceiling[entry]) / 2 - held[entry]
                low[column], high[column] = centre - reach, centre + reach
                entry, column = entry + 1, column + 1
        low[column], high[column] = floor[entry] - held[entry], ceiling[entry] - held[entry]
        column += 1


@kernel(allocates=False)
def _completes(course: Course, path: Path, endings: Endings, position: int) -> bool:
    """Whether this ending leaves every arm above the threshold and breaks no rule. If so, the path takes it."""
    row, triangle, depth = endings.rows[position], path.scratch[0], endings.depth
    last, entries = len(course.before) - 1, course.terms * (course.terms + 1) // 2
    for arm in range(last + 1):
        for entry in range(entries):
            if arm < last:
                added = row[arm * (entries + 1) + entry]
            else:
                added = course.to_come[depth - 1, entry]
                for other in range(last):
                    added -= row[other * (entries + 1) + entry]
            triangle[entry] = path.states[depth, arm, entry] + added - course.floor[arm, entry]
        path.counts[TESTS] += 1
        if not is_definite(triangle, course.terms):
            return False
    number = int(row[-1])
    for step in range(len(course.supply) - depth):
        first = endings.first_split[step]
        number, way = divmod(number, endings.first_split[step + 1] - first)
        for arm in range(last + 1):
            path.split[depth + step, arm] = endings.splits[first + way, arm]
        if not place(course, path, depth + step):
            return False
    return True


@kernel(allocates=False)
def next_ending(course: Course, path: Path, endings: Endings, after: int) -> int:
    """The position of the first ending past `after` that completes the path, or -1."""
    _set_windows(course, path, endings.depth)
    low, high, rows, branches, waiting = (
        path.scratch[1],
        path.scratch[2],
        endings.rows,
        endings.branches,
        endings.waiting,
    )
    waiting[0], left = 0, 1
    while left:
        left -= 1
        branch = waiting[left]
        path.counts[LOOKUPS] += 1
        halves, column = int(branches[branch, HALVES]), int(branches[branch, COLUMN])
        if halves:
            waiting[left] = halves + 1
            left += high[column] >= branches[branch, CUT]
            waiting[left] = halves
            left += low[column] < branches[branch, CUT]
            continue
        for position in range(max(int(branches[branch, START]), after + 1), int(branches[branch, STOP])):
            path.counts[LOOKUPS] += 1
            inside = True
            for column in range(rows.shape[1] - 1):
                inside &= (low[column] <= rows[position, column]) & (rows[position, column] <= high[column])
            if inside and _completes(course, path, endings, position):
                return position
    return -1
