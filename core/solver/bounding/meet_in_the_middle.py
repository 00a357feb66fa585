"""Meet in the middle (Horowitz and Sahni 1974, Journal of the ACM 21(2)): the last patterns' splits are tabulated once.

The matrices X_k = M_k - t w_k B are PSD and have a known sum S. So each entry of each X_k lies in an interval, which is
narrow when the threshold is hard to reach. A range query on a k-d tree (Bentley 1975, Communications of the ACM 18(9))
finds the completions within those intervals.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...compiled import kernel
from .backtracking import LOOKUPS, TESTS, EnumerationData, Stack, all_splits, assign, is_positive_definite

LEAF_ROWS = 8
SAMPLED_ROWS = 24
MAX_DEPTH = 60
# A node of the k-d tree is one row: its range of completions, its splitting column and value, and its first child.
START, STOP, COLUMN, CUT, CHILDREN = range(5)


class CompletionTable(NamedTuple):
    """A completion is one way to assign all the patterns from `depth` on."""

    depth: int  # the first pattern that a completion assigns
    rows: Floats  # (completions, table_width): the triangle and size added to each arm but the last, then an index
    nodes: Floats  # (nodes, 5): the k-d tree
    splits: Ints  # (splits, arms): those of each pattern, concatenated
    split_offsets: Ints  # (tabulated patterns + 1,): where each pattern's splits start
    pending: Ints  # (MAX_DEPTH + 2,): the stack of nodes that a query has yet to visit


def table_width(data: EnumerationData) -> int:
    return (len(data.previous_equivalent) - 1) * (data.terms * (data.terms + 1) // 2 + 1) + 1


def tabulate_completions(data: EnumerationData, depth: int) -> CompletionTable:
    """At the full depth the table has a single, empty completion."""
    arms = len(data.previous_equivalent)
    entries = data.terms * (data.terms + 1) // 2
    splits = [all_splits(int(data.multiplicity[at]), data.most[at]) for at in range(depth, len(data.multiplicity))]
    rows = np.zeros((1, table_width(data)))
    for options, contribution in zip(splits, data.contribution[depth:], strict=True):
        added = np.column_stack(
            (np.kron(options[:, :-1], contribution[: entries + 1]), len(rows) * np.arange(len(options)))
        )
        rows = (added[:, None] + rows).reshape(-1, rows.shape[1])

    row_index, column_index = np.tril_indices(data.terms)
    slack = data.upper - data.lower
    diagonal = np.maximum(slack[0, :entries][row_index == column_index], 1e-300)
    widths = [
        np.append(np.sqrt(diagonal[row_index]) * np.sqrt(diagonal[column_index]), size + 0.3)
        for size in slack[:-1, entries]
    ]
    nodes = np.zeros((len(rows) // 2 + 1, 5))
    _build_kd_tree(rows, np.abs(np.concatenate(widths)), nodes)
    split_offsets = np.cumsum([0, *map(len, splits)], dtype=np.int64)
    listed = np.vstack([np.zeros((0, arms), dtype=np.int64), *splits])
    return CompletionTable(depth, rows, nodes, listed, split_offsets, np.zeros(MAX_DEPTH + 2, dtype=np.int64))


@kernel(allocates=False, inline=True)
def _split_column(rows: Floats, start: int, stop: int, widths: Floats) -> tuple[int, float]:
    """The column that varies most relative to its query width, and its mean, from a sample of the rows."""
    best = 0
    widest = -1.0
    cut = 0.0
    taken = min(SAMPLED_ROWS, stop - start)
    for column in range(len(widths)):
        total = squares = 0.0
        for sample in range(taken):
            # A prime stride, since the rows begin in an order that repeats in powers of the number of arms.
            offset = rows[start + sample * 1_000_003 % (stop - start), column] - rows[start, column]
            total += offset
            squares += offset * offset
        spread = (squares - total * total / taken) / widths[column] ** 2
        if spread > widest:
            best = column
            widest = spread
            cut = rows[start, column] + total / taken
    return best, cut


@kernel(allocates=False)
def _build_kd_tree(rows: Floats, widths: Floats, nodes: Floats) -> None:
    """Sorts the rows in place into a k-d tree, level by level."""
    nodes[0, STOP] = len(rows)
    made = 1
    level = 0
    level_end = 1
    for node in range(len(nodes)):
        if node == level_end:
            level = level + 1
            level_end = made
        start, stop = int(nodes[node, START]), int(nodes[node, STOP])
        if stop - start <= LEAF_ROWS or made + 2 > len(nodes) or level >= MAX_DEPTH:
            continue
        column, cut = _split_column(rows, start, stop, widths)
        middle = start
        end = stop - 1
        while middle <= end:
            if rows[middle, column] < cut:
                middle += 1
            elif rows[end, column] >= cut:
                end -= 1
            else:
                for entry in range(rows.shape[1]):
                    rows[middle, entry], rows[end, entry] = rows[end, entry], rows[middle, entry]
        if start < middle < stop:
            nodes[node, COLUMN] = column
            nodes[node, CUT] = cut
            nodes[node, CHILDREN] = made
            nodes[made, START] = start
            nodes[made, STOP] = middle
            nodes[made + 1, START] = middle
            nodes[made + 1, STOP] = stop
            made += 2


@kernel(allocates=False, inline=True)
def _set_query_range(data: EnumerationData, stack: Stack, depth: int) -> None:
    """If X and S - X are PSD, X_ij is within half of √(S_ii S_jj) of S_ij / 2."""
    low = stack.scratch[1]
    high = stack.scratch[2]
    column = 0
    for arm in range(len(data.previous_equivalent) - 1):
        lower = data.lower[arm]
        upper = data.upper[arm]
        held = stack.states[depth, arm]
        entry = 0
        for row in range(data.terms):
            for other in range(row + 1):
                one = row * (row + 3) // 2
                two = other * (other + 3) // 2
                radius = np.sqrt(abs((upper[one] - lower[one]) * (upper[two] - lower[two]))) / 2
                centre = (lower[entry] + upper[entry]) / 2 - held[entry]
                low[column] = centre - radius
                high[column] = centre + radius
                entry = entry + 1
                column = column + 1
        low[column], high[column] = lower[entry] - held[entry], upper[entry] - held[entry]
        column += 1


@kernel(allocates=False)
def _try_completion(data: EnumerationData, stack: Stack, completions: CompletionTable, position: int) -> bool:
    """Whether this completion is feasible and puts every arm above the threshold. If so, it is put on the stack."""
    row = completions.rows[position]
    triangle = stack.scratch[0]
    depth = completions.depth
    last = len(data.previous_equivalent) - 1
    entries = data.terms * (data.terms + 1) // 2
    for arm in range(last + 1):
        for entry in range(entries):
            if arm < last:
                added = row[arm * (entries + 1) + entry]
            else:
                added = data.remaining[depth - 1, entry]
                for other in range(last):
                    added -= row[other * (entries + 1) + entry]
            triangle[entry] = stack.states[depth, arm, entry] + added - data.lower[arm, entry]
        stack.operations[TESTS] += 1
        if not is_positive_definite(triangle, data.terms):
            return False
    number = int(row[-1])
    for step in range(len(data.multiplicity) - depth):
        first = completions.split_offsets[step]
        number, option = divmod(number, completions.split_offsets[step + 1] - first)
        for arm in range(last + 1):
            stack.split[depth + step, arm] = completions.splits[first + option, arm]
        if not assign(data, stack, depth + step):
            return False
    return True


@kernel(allocates=False)
def next_completion(data: EnumerationData, stack: Stack, completions: CompletionTable, after: int) -> int:
    """The position of the first completion past `after` that succeeds, or -1."""
    _set_query_range(data, stack, completions.depth)
    low = stack.scratch[1]
    high = stack.scratch[2]
    rows = completions.rows
    nodes = completions.nodes
    pending = completions.pending
    pending[0] = 0
    left = 1
    while left:
        left -= 1
        node = pending[left]
        stack.operations[LOOKUPS] += 1
        children, column = int(nodes[node, CHILDREN]), int(nodes[node, COLUMN])
        if children:
            pending[left] = children + 1
            left += high[column] >= nodes[node, CUT]
            pending[left] = children
            left += low[column] < nodes[node, CUT]
            continue
        for position in range(max(int(nodes[node, START]), after + 1), int(nodes[node, STOP])):
            stack.operations[LOOKUPS] += 1
            inside = True
            for column in range(rows.shape[1] - 1):
                inside &= (low[column] <= rows[position, column]) & (rows[position, column] <= high[column])
            if inside and _try_completion(data, stack, completions, position):
                return position
    return -1
