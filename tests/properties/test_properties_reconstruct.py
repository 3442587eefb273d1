"""Random reconstructions, whose certificates are worked out again in NumPy and in double precision."""

from types import SimpleNamespace

import numpy as np
import pytest

import argand
from argand.operators import Coils, Diagonal, Difference, Fourier, NonuniformFourier, vstack
from argand.priors import Sparsity, TotalVariation, Wavelets
from nonuniform_oracles import exact_sums
from support import DTYPES, random_array

CASES = 240
CASES_OFF_THE_GRID = 72  # their seeds follow the others
OPERATORS = ["none", "matrix", "foreign", "fourier", "coils", "stack"]
PRIORS = ["wavelets", "variation", "plain", "spectrum", "differences", "sum"]


def draw(rng, options):
    return options[rng.integers(len(options))]


def some_axes(rng, shape):
    return draw(rng, [None, tuple(rng.permutation(len(shape))[: rng.integers(1, len(shape) + 1)].tolist())])


def draw_operator(rng, kind, shape, dtype, gain):
    """The operator, and its matrix."""
    n = int(np.prod(shape))
    if kind == "none":
        return None, np.eye(n)
    if kind in ("matrix", "foreign"):
        A = random_array(rng, (int(n * draw(rng, [0.6, 1.5])) + 1, n), dtype) * (gain / n**0.5)
        foreign = SimpleNamespace(shape=A.shape, dtype=A.dtype, matvec=A.__matmul__, rmatvec=A.conj().T.__matmul__)
        return A if kind == "matrix" else foreign, A.astype(complex)
    if kind == "nonuniform":
        return draw_off_the_grid(rng, shape, dtype, gain)
    keep = rng.random(draw(rng, [shape, shape[:1] + (1,) * (len(shape) - 1)])) < draw(rng, [0.5, 0.5, 1])
    keep.flat[rng.integers(keep.size)] = True
    centered, axes = bool(rng.integers(2)), some_axes(rng, shape)
    F = Fourier(shape, keep, centered=centered, axes=axes)
    axes, units = axes or tuple(range(len(shape))), np.eye(n).reshape(*shape, n)
    rows = np.fft.fftn(np.fft.ifftshift(units, axes) if centered else units, axes=axes, norm="ortho")
    rows = (np.fft.fftshift(rows, axes) if centered else rows)[np.broadcast_to(keep, shape)]
    if kind == "fourier":
        return gain * F, gain * rows
    maps = gain * random_array(rng, (rng.integers(1, 4), *shape), dtype)
    maps[:, rng.random(shape) < draw(rng, [0, 0.2])] = 0
    A = Coils(F, maps) if kind == "coils" else vstack([F @ Diagonal(m) for m in maps])
    return A, np.vstack([rows * m.ravel() for m in maps])


def draw_off_the_grid(rng, shape, dtype, gain):
    pytest.importorskip("finufft")
    count, inverse = int(np.prod(shape) * draw(rng, [0.6, 1.5])) + 1, bool(rng.integers(2))
    points = rng.uniform(-0.5, 0.5, (count, len(shape))) * rng.random((count, 1)) ** draw(rng, [0, 1, 2])
    F, rows = NonuniformFourier(shape, points, inverse=inverse), exact_sums(shape, points, inverse)
    if rng.integers(2):
        return gain * F, gain * rows
    maps = gain * random_array(rng, (rng.integers(1, 4), *shape), dtype)
    maps[:, rng.random(shape) < draw(rng, [0, 0.2])] = 0
    return Coils(F, maps), np.vstack([rows * m.ravel() for m in maps])


def draw_prior(rng, kind, shape):
    axes, n = some_axes(rng, shape), int(np.prod(shape))
    if kind == "wavelets":
        return Wavelets(draw(rng, ["haar", "db2", "sym4"]), int(rng.integers(1, 4)), axes=axes, coarse=n % 3 > 0)
    if kind == "variation":
        return TotalVariation(axes=axes, isotropic=bool(rng.integers(2)), boundary=draw(rng, ["neumann", "periodic"]))
    if kind == "plain":
        return Sparsity(**draw(rng, [{}, {"weights": rng.uniform(0.5, 2, n)}, {"groups": np.arange(n) // 3}]))
    if kind == "spectrum":
        return Sparsity(Fourier(shape, axes=axes))
    if kind == "differences":
        return Sparsity(Difference(shape, axes=axes))
    first, second = (draw_prior(rng, draw(rng, PRIORS[:-1]), shape) for _ in range(2))
    return first + rng.uniform(0.1, 2) * second


def draw_case(seed):
    """The arguments of a call, with M and d."""
    rng = np.random.default_rng(seed)
    kind = OPERATORS[seed % 6] if seed < CASES else "nonuniform"
    dimensions, dtype = rng.integers(1, 4 if kind == "nonuniform" else 5), draw(rng, DTYPES)
    shape = (int(rng.integers(3, [30, 9, 5, 4][dimensions - 1])), *rng.integers(1, 9 - dimensions, dimensions - 1))
    shape = tuple(map(int, shape[:1] + tuple(np.minimum(shape[1:], [8, 8, 4, 3][dimensions - 1]))))
    scale, gain = draw(rng, [1, 1e-6, 1e6]), draw(rng, [1, 1e-3, 1e3])
    A, matrix = draw_operator(rng, kind, shape, dtype, gain)
    prior, constraint = draw_prior(rng, PRIORS[seed // 6 % 6], shape), draw(rng, [None, None, "real", "nonnegative"])
    truth = scale * random_array(rng, matrix.shape[1], float if constraint else dtype)
    truth = np.abs(truth) if constraint == "nonnegative" else truth
    field = np.result_type(dtype, np.complex64) if kind not in OPERATORS[:3] else np.dtype(dtype)
    clean = matrix @ truth if field.kind == "c" else (matrix @ truth).real
    noise = 0.1 * np.abs(clean).mean() * random_array(rng, len(clean), field)
    b = (clean + noise).astype(field)
    kept = (rng.random(len(b)) < 0.7) | (np.arange(len(b)) == np.abs(b).argmax())
    mask = draw(rng, [None, None, kept, kept * rng.uniform(0.5, 2, len(b))])
    weights = np.ones(len(b)) if mask is None else mask.astype(float)
    M, d = weights[:, None] * matrix, weights * b
    level = {"lam": draw(rng, [0.01, 0.1, 0.5]) * np.abs(M.conj().T @ d).max()}
    if rng.random() < 0.35:
        level = {"sigma": 1.2 * np.linalg.norm(weights * noise)}
    b[weights == 0] = np.nan
    options = {"mask": mask, "shape": shape, "constraint": constraint, "tol": draw(rng, [None, 1e-3])}
    return {"A": A, "b": b, "prior": prior, **level, **options}, M, d


def block_norms(vector, groups):
    return np.abs(vector) if groups is None else np.sqrt(np.bincount(groups, np.abs(vector) ** 2))


@pytest.mark.filterwarnings("ignore:the k-space has its energy")
@pytest.mark.parametrize("seed", range(CASES + CASES_OFF_THE_GRID))
def test_certificate(seed):
    call, M, d = draw_case(seed)
    result = argand.reconstruct(**call)
    assert (result.status, result.x.shape) == ("converged", call["shape"])
    assert np.finfo(result.x.dtype).eps == np.finfo(call["b"].dtype).eps
    rounding, tol = 100 * float(np.finfo(result.x.dtype).eps), call["tol"] or 1e-2
    x, u, v = (one.ravel().astype(complex) for one in (result.x, *result.dual))
    F, weights, groups = call["prior"].expand(call["shape"])
    lam, weights = call.get("lam", 1), 1 if weights is None else weights
    residual, value = np.linalg.norm(M @ x - d), np.sum(weights * block_norms(F @ x, groups))
    if "sigma" in call:
        assert residual <= call["sigma"] * (1 + tol) + rounding * np.linalg.norm(d)  # as in docs/certificates.md
        objective, bound = value, np.vdot(u, d).real - call["sigma"] * np.linalg.norm(u)
        floor = rounding * np.sum(weights * block_norms(np.full(F.shape[0], np.abs(x).max()), groups))
    else:
        objective, bound = residual**2 / 2 + lam * value, np.vdot(u, d - u / 2).real
        floor = rounding * np.linalg.norm(d) * (residual + rounding * np.linalg.norm(d))
    assert np.all(block_norms(v, groups) <= lam * weights * (1 + rounding))
    defect = M.conj().T @ u - F.H @ v
    if call["constraint"]:
        assert result.x.dtype.kind == "f"
        defect = defect.real
    if call["constraint"] == "nonnegative":
        assert result.x.min() >= 0
        defect = defect.clip(0)
    slack = rounding * objective + floor
    # Off the grid the reported values come from products of the accuracy that docs/certificates.md states.
    products = 1e-4 * tol * (seed >= CASES and "lam" in call) * residual * np.linalg.norm(d)
    assert abs(result.objective - objective) <= slack + products
    assert objective - bound + np.linalg.norm(defect) * np.linalg.norm(x) <= tol * objective + slack
    assert objective - bound <= result.gap * objective + slack + products
    assert result.gap <= tol
