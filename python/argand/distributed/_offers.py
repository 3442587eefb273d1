"""Picks, where the chunks of a matrix are, the columns that the working set is going to want.

A block is what the penalty takes the norm of. A chunk sees only its own part of a group that spans several, so the pick
may miss such a group. That costs a further read, and never changes the answer.
"""

import numpy as np

from argand._input.arrays import Array, bytes_held


def dual_norms(correlation: Array, labels: Array | None, constraint: str | None, many: bool) -> Array:
    """The norm of each block of Aᴴu, which the dual constraint limits, with a column for each problem."""
    if constraint is not None:
        correlation = np.maximum(correlation.real, 0) if constraint == "nonnegative" else correlation.real
    squares = np.abs(correlation).astype(np.float64) ** 2
    return pooled(squares if many else squares.sum(axis=1, keepdims=True), labels)


def pooled(squares: Array, labels: Array | None) -> Array:
    """The root of the sum of the rows that share a label."""
    if labels is not None:
        members, squares = squares, np.zeros((labels.max(initial=-1) + 1, squares.shape[1]))
        np.add.at(squares, labels, members)
    return np.sqrt(squares)


class Offer:
    """The columns numbered ``which``. Each comes with its block's label, its scores and whether it is ``certain``."""

    def __init__(self, which: Array, labels: Array, scores: Array, certain: Array, columns: Array) -> None:
        self.which, self.labels, self.scores, self.certain, self.columns = which, labels, scores, certain, columns

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + bytes_held(vars(self))

    def best(self, count: int) -> "Offer":
        """The certain blocks, each problem's best, and the ``count`` best over all problems."""
        scores = self.scores.max(axis=1, initial=0)
        order = np.argsort(-scores, kind="stable")
        ranked = self.labels[order[scores[order] > 0]]
        blocks = [ranked[np.sort(np.unique(ranked, return_index=True)[1])[:count]]]
        if self.scores.size:
            blocks.append(self.labels[self.scores.argmax(axis=0)[self.scores.any(axis=0)]])
        kept = self.certain | np.isin(self.labels, np.concatenate(blocks))
        return Offer(self.which[kept], self.labels[kept], self.scores[kept], self.certain[kept], self.columns[:, kept])


def best_of(count: int, *offers: Offer) -> Offer:
    parts = zip(*((one.which, one.labels, one.scores, one.certain) for one in offers), strict=True)
    which, labels, scores, certain = map(np.concatenate, parts)
    return Offer(which, labels, scores, certain, np.hstack([one.columns for one in offers])).best(count)


class Pricing:
    """Asks for the ``certain`` blocks, and for the ``count`` whose dual norms are largest against their ``limits``.

    ``labels`` gives the block of each column. ``limits`` has a row for each block and a column for each problem.
    A block must exceed ``least`` times its limit.
    """

    def __init__(
        self, labels: Array, limits: Array, certain: Array, count: int, least: float, constraint: str | None, many: bool
    ) -> None:
        self._labels, self._limits, self._certain, self.count = labels, limits, certain, count
        self._least, self._constraint, self._many = least, constraint, many

    def offer(self, which: Array, columns: Array, correlation: Array) -> Offer:
        """The best of the ``columns`` numbered ``which``."""
        labels = self._labels[which]
        blocks, rows = np.unique(labels, return_inverse=True)
        with np.errstate(all="ignore"):  # the caller reports an A that is not finite
            norms = dual_norms(correlation, rows, self._constraint, self._many)
            scores = norms / np.maximum(self._limits[blocks], np.finfo(np.float64).tiny ** 0.5)
        scores = np.where(scores > self._least, scores, 0)
        return Offer(which, labels, scores[rows], self._certain[labels], columns).best(self.count)
