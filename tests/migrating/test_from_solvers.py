"""The manual's translations from PyLops, SPGL1, scikit-learn, CVXPY, scikit-image and FINUFFT, against those tools."""

from pathlib import Path

import numpy as np
import pytest

import argand
from support import planted, random_array
from translations import distance, quoted, rows, translated

each_field = pytest.mark.parametrize("dtype", [float, complex])
EXACTING = {"opt_tol": 1e-9, "bp_tol": 1e-9, "ls_tol": 1e-9, "dec_tol": 1e-9, "iter_lim": 5000}  # for SPGL1


def test_every_row_of_the_page_has_a_test():
    tests = "".join(path.read_text(encoding="utf-8") for path in Path(__file__).parent.glob("*.py"))
    assert rows()
    assert [theirs for theirs in rows() if f'"{theirs}"' not in tests] == []


@each_field
@pytest.mark.parametrize("solver", ["fista", "ista"])
def test_pylops(dtype, solver):
    pylops = pytest.importorskip("pylops")
    A, y, _ = planted(0, 30, 50, 4, dtype=dtype)
    Op = pylops.MatrixMult(A, dtype=dtype)
    theirs = getattr(pylops.optimization.sparsity, solver)(Op, y, niter=3000, eps=0.2)[0]
    assert distance(translated("PyLops fista(Op, y, eps=e), ista", Op=Op, y=y, e=0.2, tol=1e-12).x, theirs) < 1e-5


@each_field
def test_spgl1_basis_pursuit(dtype):
    spgl1 = pytest.importorskip("spgl1")
    A, b, _ = planted(0, 30, 50, 4, dtype=dtype, noise=0)
    assert distance(translated("SPGL1 spg_bp(A, b)", A=A, b=b, tol=1e-9).x, spgl1.spg_bp(A, b, **EXACTING)[0]) < 1e-5
    ours = translated("SPGL1 spg_bpdn(A, b, sigma)", A=A, b=b, sigma=0.3, tol=1e-12)
    assert distance(ours.x, spgl1.spg_bpdn(A, b, 0.3, **EXACTING)[0]) < 1e-5


def test_spgl1_with_several_columns():
    spgl1, rng = pytest.importorskip("spgl1"), np.random.default_rng(0)
    A = random_array(rng, (30, 50), float) / 30**0.5
    B = A[:, :4] @ random_array(rng, (4, 3), float)
    ours = translated("SPGL1 spg_mmv(A, B, sigma)", A=A, B=B, sigma=0.5, tol=1e-12)
    assert distance(ours.x, spgl1.spg_mmv(A, B, 0.5, **EXACTING)[0]) < 1e-5


@each_field
def test_spgl1_lasso(dtype):
    spgl1 = pytest.importorskip("spgl1")
    A, b, x = planted(0, 30, 50, 4, dtype=dtype)
    theirs, r, *_ = spgl1.spg_lasso(A, b, 0.7 * np.abs(x).sum(), **EXACTING)
    assert distance(translated("SPGL1 spg_lasso(A, b, tau)", A=A, b=b, r=r, tol=1e-12).x, theirs) < 1e-5


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(
    ("row", "model", "options"),
    [
        ("scikit-learn Lasso(alpha)", "Lasso", {}),
        ("scikit-learn Lasso(alpha, positive=True)", "Lasso", {"positive": True}),
        ("scikit-learn ElasticNet(alpha, l1_ratio=r)", "ElasticNet", {"l1_ratio": 0.3}),
        ("scikit-learn MultiTaskLasso(alpha)", "MultiTaskLasso", {}),
    ],
)
def test_scikit_learn(row, model, options, intercept):
    """The intercept is negative and large, so that neither a constraint nor a ridge may touch it."""
    models, rng = pytest.importorskip("sklearn.linear_model"), np.random.default_rng(0)
    A, tasks = 0.5 + random_array(rng, (40, 15), float), (3,) if model == "MultiTaskLasso" else ()
    b = A[:, :6] @ random_array(rng, (6, *tasks), float) + 0.1 * random_array(rng, (40, *tasks), float) - 5
    theirs = getattr(models, model)(0.1, fit_intercept=intercept, tol=1e-14, max_iter=10**5, **options).fit(A, b)
    data = {"A": A, "b": b}
    if intercept:
        data = {"A": quoted("A - A.mean(axis=0)", A=A), "b": quoted("b - b.mean(axis=0)", b=b)}
    x = translated(row, **data, m=40, alpha=0.1, r=0.3, tol=1e-12).x
    assert distance(x, theirs.coef_.T) < 1e-5
    if intercept:
        assert distance(quoted("b.mean(axis=0) - A.mean(axis=0) @ x", A=A, b=b, x=x), theirs.intercept_) < 1e-5


@each_field
def test_cvxpy(dtype):
    cp = pytest.importorskip("cvxpy")
    A, b, _ = planted(0, 30, 50, 4, dtype=dtype)
    x = cp.Variable(50, complex=dtype is complex)
    least = cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) + 0.2 * cp.norm1(x))).solve(cp.CLARABEL)
    ours = translated("CVXPY sum_squares(A @ x - b) + g * norm1(x)", A=A, b=b, g=0.2, tol=1e-12)
    assert 2 * ours.objective == pytest.approx(least, rel=1e-6)
    assert distance(ours.x, x.value) < 1e-3


@pytest.mark.parametrize(("dtype", "white"), [(float, 3), (np.uint8, 255), (np.uint16, 65535)])
def test_scikit_image(dtype, white):
    skimage, rng = pytest.importorskip("skimage"), np.random.default_rng(0)
    image = (white * (0.7 * np.kron(rng.random((3, 4)), np.ones((5, 4))) + 0.3 * rng.random((15, 16)))).astype(dtype)
    theirs = skimage.restoration.denoise_tv_chambolle(image, weight=0.05, eps=0, max_num_iter=3000)
    row = "scikit-image denoise_tv_chambolle(image, weight=l)"
    assert distance(translated(row, image=image, l=0.05, img_as_float=skimage.img_as_float, tol=1e-7).x, theirs) < 1e-4
    if dtype is np.uint8:
        as_they_are = argand.reconstruct(None, image, argand.priors.TotalVariation(), 255 * 0.05, tol=1e-7)
        assert distance(as_they_are.x, 255 * theirs) < 1e-4


@pytest.mark.parametrize("shape", [(12, 16), (13, 10)], ids=str)
def test_finufft(shape):
    finufft, rng = pytest.importorskip("finufft"), np.random.default_rng(0)
    image, (x, y) = random_array(rng, shape), rng.uniform(-np.pi, np.pi, (2, 30))
    ours = translated("FINUFFT nufft2d2(x, y, image)", shape=shape, x=x, y=y) @ image.ravel()
    assert distance(ours, finufft.nufft2d2(x, y, image, eps=1e-12, nthreads=1) / image.size**0.5) < 1e-10
