"""The enumeration's compiled steps.

If every arm is above t, then no arm holds so much that the others cannot all reach t, nor so little that the
patients still to come cannot lift it to t. Either is a test that a small matrix is positive definite.

An arm's state is one row: the lower triangle of its matrix, its tallies, and last a 1 while it still equals the
interchangeable arm before it.
"""

from typing import NamedTuple

from ...arrays import Floats, Ints
from ...compiled import kernel

TESTS, PLACINGS, LOOKUPS = range(3)


class Course(NamedTuple):
    """The patterns in the order in which they are placed, and the limits at the present threshold."""

    terms: int
    supply: Ints
    most: Ints  # patterns × arms
    brings: Floats  # what one unit of each pattern adds to a state
    to_come: Floats  # what all later patterns add
    floor: Floats  # the least that each arm must end with, as a state
    ceiling: Floats  # the most
    before: Ints  # the interchangeable arm before each arm, or itself


class Path(NamedTuple):
    """The way from the root to a node, with one entry for each depth."""

    states: Floats
    least: Ints
    most: Ints
    split: Ints
    scratch: Floats  # rows as long as all the arms' states together
    counts: Ints  # of tests, placings and lookups


@kernel(allocates=False, inline=True)
def is_definite(triangle: Floats, terms: int) -> bool:
    """By elimination, which spoils the triangle."""
    start = terms * (terms - 1) // 2
    for last in range(terms - 1, 0, -1):
        pivot = triangle[start + last]
        if not pivot > 0:
            return False
        inverse, at = 1 / pivot, 0
        for row in range(last):
            factor = triangle[start + row] * inverse
            for column in range(row + 1):
                triangle[at + column] -= factor * triangle[start + column]
            at += row + 1
        start -= last
    return bool(triangle[0] > 0)


@kernel(allocates=False, inline=True)
def _bears(course: Course, path: Path, depth: int, arm: int, count: int, giving_up: bool) -> bool:
    """Whether the arm may take this many units of the pattern, or else can do with so few."""
    triangle = path.scratch[0]
    for entry in range(course.terms * (course.terms + 1) // 2):
        held = path.states[depth, arm, entry] + count * course.brings[depth, entry]
        if giving_up:
            triangle[entry] = held + course.to_come[depth, entry] - course.floor[arm, entry]
        else:
            triangle[entry] = course.ceiling[arm, entry] - held
    path.counts[TESTS] += 1
    return is_definite(triangle, course.terms)


@kernel(allocates=False, inline=True)
def _fill(path: Path, depth: int, first_arm: int, left: int) -> bool:
    """Deals the units left to this arm and the later ones, the earliest taking all they can."""
    for arm in range(first_arm, path.split.shape[1]):
        left -= path.least[depth, arm]
    if left < 0:
        return False
    for arm in range(first_arm, path.split.shape[1]):
        extra = min(left, path.most[depth, arm] - path.least[depth, arm])
        path.split[depth, arm] = path.least[depth, arm] + extra
        left -= extra
    return left == 0


@kernel(allocates=False, inline=True)
def first_split(course: Course, path: Path, depth: int) -> bool:
    """Finds how few and how many units of the pattern each arm can take, and the first way to deal them."""
    arms, supply = len(course.before), course.supply[depth]
    for arm in range(arms):
        least, most = 0, course.most[depth, arm]
        for tally in range(course.terms * (course.terms + 1) // 2, course.brings.shape[1]):
            load, held = course.brings[depth, tally], path.states[depth, arm, tally]
            if load > 0:
                while most >= 0 and held + most * load > course.ceiling[arm, tally]:
                    most -= 1
                while least <= most and held + least * load + course.to_come[depth, tally] < course.floor[arm, tally]:
                    least += 1
        if least > most:
            return False
        # The parent has shown that taking none, or all, passes the test in question.
        passes, fails = max(least - 1, 0), most + 1
        while fails - passes > 1:
            middle = (passes + fails) // 2
            passes, fails = (middle, fails) if _bears(course, path, depth, arm, middle, False) else (passes, middle)
        most = passes
        # With two arms, too little for one is too much for the other.
        fails, passes = least - 1, min(most + 1, supply)
        while arms > 2 and passes - fails > 1:
            middle = (passes + fails) // 2
            passes, fails = (middle, fails) if _bears(course, path, depth, arm, middle, True) else (passes, middle)
        path.least[depth, arm], path.most[depth, arm] = fails + 1, most
        if fails >= most:
            return False
    return _fill(path, depth, 0, supply)


@kernel(allocates=False, inline=True)
def next_split(path: Path, depth: int) -> bool:
    later = room = 0
    for arm in range(path.split.shape[1] - 1, -1, -1):
        if room > 0 and path.split[depth, arm] > path.least[depth, arm]:
            path.split[depth, arm] -= 1
            return _fill(path, depth, arm + 1, later + 1)
        later += path.split[depth, arm]
        room += path.most[depth, arm] - path.split[depth, arm]
    return False


@kernel(allocates=False, inline=True)
def place(course: Course, path: Path, depth: int) -> bool:
    """Makes the next state from the split. False if that mirrors another split, or a tally can no longer be met."""
    arms, width = len(course.before), course.brings.shape[1]
    path.counts[PLACINGS] += 1
    for arm in range(arms):
        count, before = path.split[depth, arm], path.split[depth, course.before[arm]]
        if path.states[depth, arm, width] and count > before:
            return False
        path.states[depth + 1, arm, width] = path.states[depth, arm, width] * (count == before)
        for entry in range(width):
            path.states[depth + 1, arm, entry] = path.states[depth, arm, entry] + count * course.brings[depth, entry]
    for tally in range(course.terms * (course.terms + 1) // 2, width):
        if course.brings[depth, tally] > 0:
            owed = 0.0
            for arm in range(arms):
                owed += max(course.floor[arm, tally] - path.states[depth + 1, arm, tally], 0.0)
                if path.states[depth + 1, arm, tally] > course.ceiling[arm, tally]:
                    return False
            if owed > course.to_come[depth, tally]:
                return False
    return True


@kernel(allocates=False)
def sample_children(
    course: Course, path: Path, depth: int, parents: Floats, children: Floats, draws: Floats
) -> tuple[int, int]:
    """Keeps a uniform sample of the parents' children. Returns how many parents there was time for, and children."""
    used = seen = 0
    last_placing = path.counts[PLACINGS] + len(draws)
    while used < len(parents) and path.counts[PLACINGS] < last_placing:
        copy_state(parents[used], path.states[depth])
        used += 1
        more = first_split(course, path, depth)
        while more:
            if place(course, path, depth):
                slot = seen if seen < len(children) else int(draws[seen % len(draws)] * (seen + 1))
                seen += 1
                if slot < len(children):
                    copy_state(path.states[depth + 1], children[slot])
            more = next_split(path, depth)
    return used, seen


@kernel(allocates=False)
def copy_state(source: Floats, target: Floats) -> None:
    for arm in range(source.shape[0]):
        for entry in range(source.shape[1]):
            target[arm, entry] = source[arm, entry]
