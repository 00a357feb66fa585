"""Scores every exchange between two arms at once.

The score is the factor by which det(M_a - t w_a I) det(M_b - t w_b I) would change, for a threshold t a little
under the present λ. It is 0 where an arm would fall below t, and negative where a rule forbids the exchange.
A root H of an arm satisfies H Hᵀ = (M - t w I)⁻¹. The last position of a window stands for nobody.
"""

from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints
from .window import WindowMaker, padded

FORBIDDEN = -1.0


class PatientMoves:
    """Exchanges of single patients, scored exactly by the matrix determinant lemma."""

    per_arm = 96

    def __init__(self, maker: WindowMaker, window: Ints) -> None:
        units = self.units = maker.problem.units
        self.nobody = len(window)
        self.rows = padded(maker.problem.space.rows[units.first_patient[window]], 0)
        self.groups = padded(units.groups[window], len(units.low) - 1)
        self.loads = padded(units.loads[window], 0)
        self.rule_groups = np.ascontiguousarray(self.groups.T[1:], dtype=np.int32)

    def offers(self, members: Ints, may_grow: bool, rng: np.random.Generator) -> Ints:
        """What an arm could give, one offer in each row."""
        return (np.append(members, self.nobody) if may_grow else members)[:, None]

    def change(self, offer: Ints) -> Floats:
        row = self.rows[offer[0]]
        return row[:, None] * row

    def permitted(self, ours: Ints, theirs: Ints, a: int, b: int, held: Ints) -> Bools | None:
        """None where everything is: `offers` has already seen to the arm sizes."""
        if self.groups.shape[1] == 1:
            return None
        groups, split = self.rule_groups.take(np.concatenate((ours[:, 0], theirs[:, 0])), axis=1), len(ours)
        counts = held.take(groups, axis=0)
        has_spare, has_room = (
            counts > self.units.low.take(groups, axis=0),
            counts < self.units.high.take(groups, axis=0),
        )
        can_go = has_spare[:, :split, a] & has_room[:, :split, b]
        can_come = has_spare[:, split:, b] & has_room[:, split:, a]
        # An exchange within a group is always fine; between groups, both patients must be free to move.
        permitted = np.ones((split, len(theirs)), dtype=bool)
        for rule in np.flatnonzero(~(can_go.all(axis=1) & can_come.all(axis=1))):
            permitted &= (groups[rule, :split, None] == groups[rule, split:]) | (can_go[rule, :, None] & can_come[rule])
        return permitted

    def scores(self, ours: Ints, theirs: Ints, root_a: Floats, root_b: Floats, permitted: Bools | None) -> Floats:
        rows, split = self.rows[np.concatenate((ours[:, 0], theirs[:, 0]))], len(ours)
        in_a, in_b = (rows @ root_a).astype(np.float32), (rows @ root_b).astype(np.float32)
        d_a, d_b = np.einsum("ij,ij->i", in_a, in_a), np.einsum("ij,ij->i", in_b, in_b)
        ratio_a, ratio_b = in_a[:split] @ in_a[split:].T, in_b[:split] @ in_b[split:].T
        ratio_a *= ratio_a
        ratio_a += (1 - d_a[:split, None]) * (1 + d_a[split:])
        ratio_b *= ratio_b
        ratio_b += (1 + d_b[:split, None]) * (1 - d_b[split:])
        np.maximum(ratio_a, 0, out=ratio_a)
        ratio_a *= ratio_b
        scores: Any = ratio_a  # single precision is enough to rank by
        return scores if permitted is None else np.where(permitted, ratio_a, FORBIDDEN)


class BlockMoves:
    """Exchanges of households or clinics: up to two for up to two, since their sizes differ."""

    per_arm = 24
    checked_exactly, checked_for_slope = 6, 6

    def __init__(self, maker: WindowMaker, window: Ints) -> None:
        units = self.units = maker.problem.units
        self.nobody = len(window)
        self.grams = padded(maker.grams(window), 0)
        self.groups = padded(units.groups[window], len(units.low) - 1)
        self.loads = padded(units.loads[window], 0)

    def offers(self, members: Ints, may_grow: bool, rng: np.random.Generator) -> Ints:
        singles = np.append(members, self.nobody)
        pairs = rng.permutation(members)[: len(members) // 2 * 2].reshape(-1, 2)
        return np.vstack((np.column_stack((singles, np.full(len(singles), self.nobody))), pairs))

    def change(self, offer: Ints) -> Floats:
        return self.grams[offer].sum(axis=-3)

    def permitted(self, ours: Ints, theirs: Ints, a: int, b: int, held: Ints) -> Bools | None:
        offers = np.vstack((ours, theirs))
        groups, column = np.unique(self.groups[offers], return_inverse=True)
        brought = np.zeros((len(offers), len(groups)), dtype=np.int64)
        np.add.at(brought, (np.arange(len(offers))[:, None, None], column), self.loads[offers])
        room_down, room_up = held[groups] - self.units.low[groups], self.units.high[groups] - held[groups]
        gain = brought[None, len(ours) :] - brought[: len(ours), None]
        fits = gain <= np.minimum(room_up[:, a], room_down[:, b])
        return np.asarray((fits & (-gain <= np.minimum(room_down[:, a], room_up[:, b]))).all(axis=2))

    def scores(self, ours: Ints, theirs: Ints, root_a: Floats, root_b: Floats, permitted: Bools | None) -> Floats:
        """A second-order estimate picks a shortlist, which is then scored exactly."""
        grams, split = self.change(np.vstack((ours, theirs))), len(ours)
        in_a, in_b = root_a.T @ grams @ root_a, root_b.T @ grams @ root_b
        flat = np.hstack((in_a.reshape(len(grams), -1), in_b.reshape(len(grams), -1)))
        pull, size = np.trace(in_a - in_b, axis1=1, axis2=2), (flat**2).sum(axis=1) / 2
        estimate = flat[:split] @ flat[split:].T - (pull + size)[:split, None] + (pull - size)[split:]
        if permitted is not None:
            estimate[~permitted] = -np.inf
        # That estimate takes a very large gain, such as an arm's first patient of a rare level, for a loss.
        slope = np.where(np.isfinite(estimate), pull[split:] - pull[:split, None], -np.inf)
        shortlist = np.union1d(
            np.argsort(-estimate, axis=None)[: self.checked_exactly],
            np.argsort(-slope, axis=None)[: self.checked_for_slope],
        )
        i, j = np.divmod(shortlist[np.isfinite(estimate.ravel()[shortlist])], len(theirs))
        factors = 1 + np.linalg.eigvalsh(np.stack((in_a[split + j] - in_a[i], in_b[i] - in_b[split + j])))
        scores = np.full(estimate.shape, FORBIDDEN)
        scores[i, j] = np.maximum(factors, 0).prod(axis=(0, 2))
        return scores
