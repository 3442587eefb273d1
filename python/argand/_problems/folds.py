"""Deals the measurements into folds."""

from typing import Any

import numpy as np

from argand._input.arrays import Array
from argand._input.scalars import whole_number

NO_FOLD = -1


def read_folds(folds: object, seed: Any, measurements: int) -> tuple[int, Any]:
    count = whole_number(folds, "folds", 2)
    if count > measurements:
        raise ValueError(f"folds must be at most the number of measurements, {measurements}, not {count}")
    if not (seed is None or isinstance(seed, np.random.Generator)):
        seed = whole_number(seed, "seed", 0)
    return count, seed


def deal(twins: Array, kept: Array, folds: int, seed: Any) -> Array:
    """The fold of each row, where only the rows that are ``kept`` have one.

    Rows with the same label in ``twins`` share a fold, so the last folds may stay empty. If that would leave only one
    fold, the rows are dealt singly.
    """
    _, first, which = np.unique(twins[kept], return_index=True, return_inverse=True)
    cards = np.argsort(np.argsort(first))[which] if len(first) > 1 else np.arange(len(which))
    count = cards.max(initial=-1) + 1
    fold_of = np.empty(count, np.intp)
    fold_of[np.random.default_rng(seed).permutation(count)] = np.arange(folds).repeat(
        count // folds + (np.arange(folds) < count % folds)
    )
    dealt = np.full(len(twins), NO_FOLD, np.intp)
    dealt[kept] = fold_of[cards]
    return dealt


def counted_once(twins: Array, held_out: Array) -> Array:
    """For each entry of a table of booleans, 1 over the number of its twins that are true in that column, or else 0."""
    _, which = np.unique(twins, return_inverse=True)
    if which.max(initial=-1) + 1 == len(which):
        return held_out.astype(float)
    counts = np.zeros((which.max() + 1, held_out.shape[1]))
    np.add.at(counts, which, held_out.astype(float))
    shares: Array = held_out / np.maximum(counts[which], 1)
    return shares
