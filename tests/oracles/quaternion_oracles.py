"""Quaternion problems as real ones with groups of four, so that the real judges serve them."""

import numpy as np
import quaternion

import argand


def real_matrix(A):
    """Acts on the flattened (n, 4) parts as A does from the left."""
    images = quaternion.as_quat_array(A)[:, :, None] * quaternion.as_quat_array(np.eye(4))
    return quaternion.as_float_array(images).transpose(0, 3, 1, 2).reshape(4 * len(A), -1)


def stacked(q):
    """With each quaternion's parts as four rows."""
    return np.moveaxis(q, -1, 1).reshape(-1, *q.shape[1:-1])


def unstacked(rows):
    return np.moveaxis(rows.reshape(-1, 4, *rows.shape[1:]), 1, -1)


def flat(result):
    """The result of the real problem."""
    return argand.Result(**(vars(result) | {"x": stacked(result.x), "dual": stacked(result.dual)}))


def on_real_forms(solver):
    """A quaternion solver that takes and returns the real problem."""

    def solve(A, b, *arguments, groups, **options):
        return flat(solver(unstacked(A[:, ::4]), unstacked(b), *arguments, groups=groups[::4], **options))

    return solve
