"""Finds the rows of an operator that measure the same thing, which validation must hold out together.

Rows that are equal or conjugate, up to a factor of modulus 1, give products of equal modulus with any real vector. So
the moduli for a few random vectors are a fingerprint, which other rows share only by a negligible chance.
"""

import math
import time

import numpy as np

from argand._input.arrays import Array, is_single
from argand.operators._base import Operator

_ALIKE_IN_SINGLE, _ALIKE_IN_DOUBLE = 2e-5, 1e-7  # the relative distance within which fingerprints agree
_FALSE_MATCH = 1e-4  # the chance that any two unrelated rows agree
_FEWEST_PRODUCTS = 3
_STRIP = 16  # times that distance: the width of the strips in which neighbours are sought
_FINER = 1e-2  # shrinks the distance among rows that crowd too closely to be told apart by it


def twin_labels(A: Operator, threads: int, *, deadline: float = math.inf) -> Array:
    """A label for each row, shared by twins, and counted from 0 in order of first appearance.

    A zero row has no twin. Nor has any row, if `time.perf_counter` passes ``deadline`` before the last product starts.
    """
    rows = A.shape[0]
    every = np.arange(rows, dtype=np.intp)
    alike = _ALIKE_IN_SINGLE if is_single(A._working) or not A._has_double() else _ALIKE_IN_DOUBLE
    count = max(_FEWEST_PRODUCTS, math.ceil(math.log(_FALSE_MATCH / rows**2) / math.log(2 * alike)))
    rng, real = np.random.default_rng(0), np.finfo(A._working).dtype
    moduli = np.empty((count, rows))
    for row in moduli:
        if time.perf_counter() > deadline:
            return every
        row[:] = np.abs(A._product(rng.standard_normal(A.shape[1]).astype(real), adjoint=False, threads=threads))
    sizes = moduli.sum(axis=0)
    usable = np.flatnonzero((sizes > 0) & np.isfinite(sizes))
    prints = moduli.take(usable, axis=1) / sizes[usable]
    prints[-1] = np.log(sizes[usable])  # the others already tell its share
    first = every.copy()
    first[usable] = usable[_first_alike(prints, alike)]
    labels: Array = (np.cumsum(first == every, dtype=np.intp) - 1)[first]
    return labels


def _first_alike(prints: Array, alike: float) -> Array:
    """For each column of ``prints``, the first one that agrees with it."""
    first = np.arange(prints.shape[1], dtype=np.intp)
    # Near the edge of a strip a column also enters the next, so that one of the two holds all its twins.
    strips, onward = (np.floor((prints[0] + shift) / (_STRIP * alike)) for shift in (0, alike))
    twice = np.flatnonzero(strips != onward)
    members, groups = np.concatenate([first, twice]), np.concatenate([strips, onward[twice]])
    for values in (*prints[1:], prints[0]):
        members, groups = _split_at_gaps(members, groups, values[members], alike)
        if members.size == 0:
            return first
    least = np.full(groups[-1] + 1, len(first), np.intp)
    np.minimum.at(least, groups, members)
    np.minimum.at(first, members, least[groups])
    while not np.array_equal(first[first], first):
        first = first[first]
    # A chain of small steps, as along a finely sampled curve, is not one row.
    far = np.abs(prints[:, members] - prints[:, first[members]]).max(axis=0) > 2 * alike
    chained = np.flatnonzero(np.isin(first, first[members[far]]))
    if chained.size:
        first[chained] = chained[_first_alike(prints[:, chained], _FINER * alike)]
    return first


def _split_at_gaps(members: Array, groups: Array, values: Array, gap: float) -> tuple[Array, Array]:
    """Splits each group wherever its sorted values lie more than ``gap`` apart, and drops those that end up alone."""
    order = np.argsort(values)
    order = order[np.argsort(groups[order], kind="stable")]
    starts = np.ones(len(order) + 1, bool)
    starts[1:-1] = (np.diff(groups[order]) != 0) | (np.diff(values[order]) > gap)
    together = ~(starts[:-1] & starts[1:])
    return members[order[together]], np.cumsum(starts[:-1][together], dtype=np.intp) - 1
