"""Stacked and block operators keep the Gram products and the preconditioners of their blocks."""

import numpy as np
import pytest

import argand
from argand.operators import Coils, Diagonal, Fourier, NonuniformFourier, block_diag, hstack, vstack
from argand.priors import Wavelets
from support import random_array

GRID = (12, 10)
ROWS, COLUMNS = np.mgrid[-1:1:12j, -1:1:10j]
MAPS = np.array([np.exp(-((ROWS - side) ** 2) + 1j * side * COLUMNS) for side in (-1, 0, 1)]) * (COLUMNS < 0.7)


def sampling(kind, seed):
    rng = np.random.default_rng(seed)
    if kind == "grid":
        return Fourier(GRID, rng.permutation(120)[:70])
    pytest.importorskip("finufft")
    return NonuniformFourier(GRID, rng.uniform(-0.5, 0.5, (200, 2)) * rng.random((200, 1)) ** 2)


def compound(form, kind):
    F, G = sampling(kind, 0), sampling(kind, 1)
    return {
        "two scans": lambda: vstack([Coils(F, MAPS), Coils(G, 2 * MAPS[:2])]),
        "more coils": lambda: vstack([Coils(F, MAPS), Coils(F, 1j * MAPS[:1])]),
        "a scan and pixels": lambda: vstack([F, Diagonal(0.3 * (ROWS > 0))]),
        "diagonals": lambda: vstack([Diagonal(MAPS[0]), Diagonal(MAPS[2])]),
        "two sets": lambda: hstack([Coils(F, MAPS), Coils(F, MAPS[::-1].conj())]),
        "frames": lambda: block_diag([Coils(F, MAPS), Coils(G, 3 * MAPS)]),
        "unlike frames": lambda: block_diag([F, Diagonal(MAPS[1])]),
    }[form]()


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("kind", ["grid", "points"])
@pytest.mark.parametrize(
    "form", ["two scans", "more coils", "a scan and pixels", "diagonals", "two sets", "frames", "unlike frames"]
)
def test_the_answer_is_that_of_the_matrix_in_no_more_iterations(form, kind, weighted):
    A, rng = compound(form, kind), np.random.default_rng(2)
    matrix, shape = A @ np.eye(A.shape[1]), A.input_shape
    np.testing.assert_allclose(A.H @ np.eye(A.shape[0]), matrix.conj().T, atol=1e-10)
    b = matrix @ np.broadcast_to(np.hypot(ROWS, COLUMNS) < 0.7, shape).ravel() + 0.05 * random_array(rng, len(matrix))
    mask = np.resize(rng.uniform(0.5, 1, 10), len(b)) if weighted else None
    ours, dense = (
        argand.reconstruct(one, b, Wavelets(axes=(-2, -1)), 0.05, mask=mask, shape=shape, tol=1e-3)
        for one in (A, matrix)
    )
    assert ours.converged
    assert ours.objective == pytest.approx(dense.objective, rel=1e-3)
    if form != "diagonals":
        assert ours.iterations <= 1.3 * dense.iterations


def test_stacked_diagonals_take_the_steps_of_one():
    image, prior = np.hypot(ROWS, COLUMNS) < 0.7, Wavelets()
    stack, one = compound("diagonals", "grid"), Diagonal(np.linalg.norm(MAPS[::2], axis=0) + 0j)
    ours, alone = (argand.reconstruct(A, A @ image.ravel(), prior, 0.05, tol=0, max_iter=30) for A in (stack, one))
    np.testing.assert_allclose(ours.x, alone.x, atol=1e-8)


def test_two_sets_are_the_sum_of_their_coils():
    F, rng = sampling("grid", 0), np.random.default_rng(0)
    first, second, x = Coils(F, MAPS), Coils(F, MAPS[::-1] ** 2), random_array(rng, (2, 120))
    np.testing.assert_allclose(hstack([first, second]) @ x.ravel(), first @ x[0] + second @ x[1], atol=1e-13)


@pytest.mark.parametrize("join", [vstack, block_diag, hstack])
def test_crowded_points_keep_their_preconditioner(join):
    F = sampling("points", 0)
    A = join([Coils(F, MAPS), Coils(F if join is hstack else sampling("points", 1), MAPS[::-1] * 1j)])
    b = A @ np.broadcast_to(np.hypot(ROWS, COLUMNS) < 0.7, A.input_shape).ravel()
    matrix, prior = A @ np.eye(A.shape[1]), Wavelets(axes=(-2, -1))
    ours, dense = (argand.reconstruct(each, b, prior, 0.01, shape=A.input_shape, tol=1e-2) for each in (A, matrix))
    assert ours.iterations < 0.8 * dense.iterations
