"""The work that typical problems take, in iterations and in products with A. It guards the tuned constants.

Each budget is the most that any instruction set takes, plus a tenth and at least 1. If a change saves work, lower it.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from suite import mri, workloads

import argand
from argand import prox
from argand._problems.reconstruct.problem import Problem
from argand.operators import Coils, Convolution, Difference, Fourier, NonuniformFourier
from argand.priors import Sparsity, TotalVariation, Wavelets
from nonuniform_oracles import radial
from support import graded, line_array, planted, random_array

A, B, X = planted(0, 60, 160, 8)
EXACT = A @ X
SPOILT = B + 3 * (np.arange(60) % 15 == 0)
SIGMA = 0.01 * 60**0.5
STEPS = np.repeat([0, 1, -1, 2j, 0.5], 32)
OF_STEPS = A @ STEPS + (B - EXACT)
TALL = np.vstack([np.eye(160), A])
SHAPE = 48, 48
IMAGE = mri.phantom(np.random.default_rng(0), SHAPE[0])


def quaternion_lasso():
    problem = workloads.quaternion(0, 4)
    return argand.quaternion.lasso(problem.A.native(), problem.b, lam_ratio=0.02)


def coherent(solver, level):
    array = line_array(24, np.linspace(-1, 1, 192, endpoint=False))
    b = line_array(24, [-0.41, 0.13, 0.2]) @ [1, 1j, -0.5] + 0.01 * random_array(np.random.default_rng(0), 24)
    return solver(array, b, level)


def ill_conditioned_pursuit():
    matrix = graded(np.random.default_rng(0), 40, 160, 1e6)
    return argand.basis_pursuit(matrix, matrix @ STEPS)


def measured(operator, image=IMAGE):
    clean = operator @ image.ravel()
    return {"A": operator, "b": clean + 0.02 * random_array(np.random.default_rng(1), clean.shape)}


def cartesian():
    f = np.fft.fftfreq(SHAPE[0])
    return Fourier(SHAPE, np.random.default_rng(2).random(SHAPE) * np.hypot(f, f[:, None]) < 0.12)


def with_coils(operator):
    z = np.add.outer(1j * np.linspace(-1, 1, SHAPE[0]), np.linspace(-1, 1, SHAPE[1]))
    return Coils(operator, np.array([np.exp(1j * (z * c).real - np.abs(z - c) ** 2 / 2) for c in (1, 1j, -1, -1j)]))


def spokes():
    pytest.importorskip("finufft")
    return NonuniformFourier(SHAPE, radial(24, 72, 1))


def blur():
    line = np.exp(-((np.fft.fftfreq(SHAPE[0]) * SHAPE[0]) ** 2) / 4)
    return Convolution(np.outer(line, line)[None] / line.sum() ** 2, SHAPE)


SCANS = {
    "denoising": lambda: {"A": None, "b": IMAGE + 0.02 * random_array(np.random.default_rng(1), SHAPE)},
    "inpainting": lambda: SCANS["denoising"]() | {"mask": np.random.default_rng(2).random(SHAPE) < 0.5},
    "blur": lambda: measured(blur()) | {"shape": SHAPE},
    "cartesian": lambda: measured(cartesian()),
    "coils": lambda: measured(with_coils(cartesian())),
    "radial": lambda: measured(with_coils(spokes())),
}
PRIORS = {
    "wavelets": Wavelets(),
    "variation": TotalVariation(),
    "sparsity": Sparsity(),
    "analysis": Sparsity(Difference(SHAPE)),
    "sum": Wavelets("haar", 2) + 0.5 * TotalVariation(),
}


def sigma_of(scan):
    return 0.02 * np.sum(scan.get("mask", np.ones(scan["b"].shape))) ** 0.5


# Each of these takes the matrix A, or an operator that counts its products.
CALLS = {
    "lasso": lambda A, **more: argand.lasso(A, B, 0.02, **more),
    "lasso, rough": lambda A, **more: argand.lasso(A, B, 0.2, tol=1e-2, **more),
    "lasso, first steps": lambda A, **more: argand.lasso(A, B, 0.02, tol=0.3, **more),
    "lasso, small lam": lambda A: argand.lasso(A, B, 1e-4),
    "lasso, groups": lambda A: argand.lasso(A, B, 0.02, groups=np.arange(160) // 4),
    "lasso, joint": lambda A: argand.lasso(A, np.stack([B, EXACT, SPOILT], axis=1), 0.1, joint=True),
    "lasso, nonnegative": lambda A: argand.lasso(A, B, 0.02, constraint="nonnegative"),
    "lasso, unpenalised": lambda A: argand.lasso(A, B, 0.02, weights=1.0 * (np.arange(160) > 3)),
    "lasso_path": lambda A: argand.lasso_path(A, B, np.geomspace(1, 0.01, 12)),
    "lasso_cv": lambda A: argand.lasso_cv(A, B, folds=3, lams=np.geomspace(1, 0.01, 8)),
    "pursuit": lambda A, **more: argand.basis_pursuit(A, EXACT, **more),
    "pursuit, sigma": lambda A, **more: argand.basis_pursuit(A, B, SIGMA, **more),
    "pursuit, not sparse": lambda A: argand.basis_pursuit(A, B),
    "robust": lambda A, **more: argand.robust_lasso(A, SPOILT, 1.5, **more),
    "robust, groups": lambda A: argand.robust_lasso(A, SPOILT, 1.5, groups=np.arange(160) // 4),
    "extended": lambda A, **more: argand.extended_lasso(A, OF_STEPS, 0.05, np.diff(np.eye(160), axis=0), **more),
    "extended, tall F": lambda A: argand.extended_lasso(A, B, 0.01, TALL),
    "extended, operator": lambda A: argand.extended_lasso(A, OF_STEPS, 0.05, Difference(160)),
    "camp": lambda A: argand.camp(A, B),
    "admm": lambda A: argand.admm(prox.L1(1.0), prox.Ball(SIGMA), A, -np.eye(60), B),
    "reconstruct": lambda A: argand.reconstruct(A, OF_STEPS, TotalVariation(), 0.05, shape=(160,)),
    "reconstruct, choice of lam": lambda A: argand.reconstruct(A, OF_STEPS, TotalVariation(), shape=(160,)),
}
OTHERS = {
    "wavelet MRI": lambda: mri.scan_problem(np.random.default_rng(0), 64).solve(),
    "quaternion lasso": quaternion_lasso,
    "coherent pursuit": lambda: coherent(argand.basis_pursuit, 0.05),
    "coherent robust": lambda: coherent(argand.robust_lasso, 1.0),
    "ill-conditioned pursuit": ill_conditioned_pursuit,
}

BENCHMARKS = {
    "small": 8,
    "dense": 6,
    "coherent": 7,
    "fourier": 32,
    "batch": 275,
    "cosy_like": 256,
    "radar_like": 146,
    "pursuit": 10,
    "robust": 14,
    "quaternion": 5,
    "extended": 10,
}
ON_A_MATRIX = {
    "lasso, first steps": 4,
    "lasso": 5,
    "lasso, rough": 3,
    "lasso, small lam": 148,
    "lasso, groups": 7,
    "lasso, joint": 9,
    "lasso, nonnegative": 60,
    "lasso, unpenalised": 5,
    "lasso_path": 29,
    "lasso_cv": 2,
    "pursuit": 5,
    "pursuit, sigma": 8,
    "pursuit, not sparse": 127,
    "robust": 15,
    "robust, groups": 11,
    "extended": 7,
    "extended, tall F": 18,
    "extended, operator": 449,
    "camp": 90,
    "admm": 229,
    "reconstruct": 402,
    "reconstruct, choice of lam": 192,
}
PRODUCTS = {
    "lasso, first steps": 20,
    "lasso": 88,
    "lasso, rough": 28,
    "lasso, small lam": 414,
    "lasso, groups": 292,
    "lasso, joint": 373,
    "lasso, nonnegative": 275,
    "lasso, unpenalised": 179,
    "lasso_path": 217,
    "lasso_cv": 819,
    "pursuit": 31,
    "pursuit, sigma": 559,
    "pursuit, not sparse": 1432,
    "robust": 71,
    "robust, groups": 159,
    "extended": 838,
    "extended, tall F": 1102,
    "extended, operator": 569,
    "camp": 39,
    "admm": 570,
    "reconstruct": 963,
    "reconstruct, choice of lam": 4545,
}
BY_METHOD = {
    "lasso": {"working_set": 5, "cd": 43, "ista": 143, "fista": 68, "admm": 50, "irls": 915, "camp": 31},
    "lasso, first steps": {"subgradient": 178, "accelerated_subgradient": 42},
    "lasso, rough": {"subgradient": 1093, "accelerated_subgradient": 734},
    "pursuit": {"working_set": 2, "admm": 40, "irls": 35},
    "pursuit, sigma": {"working_set": 8, "admm": 105},
    "robust": {"working_set": 15, "admm": 344},
    "extended": {"admm": 537, "linearized_admm": 537},
}
IN_SINGLE = {
    "lasso": {"working_set": 5, "cd": 38, "ista": 124, "fista": 60, "admm": 40, "irls": 405, "camp": 25},
    "pursuit": {"working_set": 2, "admm": 30, "irls": 24},
}
OF_OTHERS = {
    "wavelet MRI": 156,
    "quaternion lasso": 5,
    "coherent pursuit": 6,
    "coherent robust": 17,
    "ill-conditioned pursuit": 99,
}
WITH_LAM = {
    "denoising": {"wavelets": 24, "variation": 25, "sparsity": 2, "analysis": 37, "sum": 31},
    "inpainting": {"wavelets": 340, "variation": 169, "sparsity": 20, "analysis": 262, "sum": 86},
    "blur": {"wavelets": 235, "variation": 165, "analysis": 371, "sum": 139},
    "cartesian": {"wavelets": 121, "variation": 106, "sparsity": 113, "analysis": 116, "sum": 96},
    "coils": {"wavelets": 102, "variation": 103, "sparsity": 91, "analysis": 126, "sum": 92},
    "radial": {"wavelets": 165, "variation": 106, "analysis": 127, "sum": 120},
}
WITH_SIGMA = {
    "denoising": {"wavelets": 46, "variation": 27},
    "inpainting": {"wavelets": 770, "variation": 282},
    "blur": {"wavelets": 169, "variation": 205},
    "cartesian": {"wavelets": 933, "variation": 178},
    "coils": {"wavelets": 87, "variation": 40},
    "radial": {"wavelets": 127, "variation": 97},
}
TO_CHOOSE = {
    "denoising": {"wavelets": 243, "variation": 207},
    "cartesian": {"wavelets": 417, "variation": 320},
    "coils": {"wavelets": 241, "variation": 207},
}


def iterations(result):
    """The sum over a batch or a path, all of which must have converged."""
    results = result if isinstance(result, list) else [result]
    assert all(np.all(one.converged) for one in results)
    return sum(np.sum(one.iterations) for one in results)


def products(call):
    """The products with A and with its adjoint, of which the solver knows nothing else."""
    made = []

    def counted(matrix):
        return lambda x: made.append(1) or matrix @ x

    iterations(call(SimpleNamespace(shape=A.shape, dtype=A.dtype, matvec=counted(A), rmatvec=counted(A.conj().T))))
    return len(made)


def work_to_choose(scan, prior, monkeypatch):
    """The iterations of all the solves of the search, which no callback sees."""
    solve, results = Problem.solve, []
    monkeypatch.setattr(Problem, "solve", lambda *arguments: results.append(solve(*arguments)) or results[-1])
    assert argand.reconstruct(**SCANS[scan](), prior=PRIORS[prior]).converged
    return sum(one.iterations.sum() for one in results)


def pairs(table):
    return [(row, column) for row in table for column in table[row]]


@pytest.mark.parametrize("workload", workloads.ALL, ids=lambda workload: workload.__name__)
def test_the_benchmarks(workload):
    assert iterations(workload(0, 2).solve()) <= BENCHMARKS[workload.__name__]


@pytest.mark.parametrize("name", CALLS)
def test_iterations_on_a_matrix(name):
    assert iterations(CALLS[name](A)) <= ON_A_MATRIX[name]


@pytest.mark.parametrize("name", CALLS)
def test_products_with_an_operator(name):
    assert products(CALLS[name]) <= PRODUCTS[name]


@pytest.mark.parametrize(("name", "method"), pairs(BY_METHOD))
def test_named_methods(name, method):
    assert iterations(CALLS[name](A, method=method)) <= BY_METHOD[name][method]


@pytest.mark.parametrize(("name", "method"), pairs(IN_SINGLE))
def test_named_methods_in_single_precision(name, method):
    """One that stalls is finished in double precision, so only its work shows that it did."""
    solver, b, level = {"lasso": (argand.lasso, B, 0.02), "pursuit": (argand.basis_pursuit, EXACT, 0)}[name]
    result = solver(A.astype(np.complex64), b.astype(np.complex64), level, method=method)
    assert iterations(result) <= IN_SINGLE[name][method]


@pytest.mark.parametrize("name", OTHERS)
def test_other_problems(name):
    assert iterations(OTHERS[name]()) <= OF_OTHERS[name]


@pytest.mark.parametrize(("scan", "prior"), pairs(WITH_LAM))
def test_reconstruct_with_lam(scan, prior):
    result = argand.reconstruct(**SCANS[scan](), prior=PRIORS[prior], lam=0.01, tol=1e-3)
    assert iterations(result) <= WITH_LAM[scan][prior]


@pytest.mark.parametrize(("scan", "prior"), pairs(WITH_SIGMA))
def test_reconstruct_with_sigma(scan, prior):
    data = SCANS[scan]()
    assert iterations(argand.reconstruct(**data, prior=PRIORS[prior], sigma=sigma_of(data))) <= WITH_SIGMA[scan][prior]


@pytest.mark.parametrize(("scan", "prior"), pairs(TO_CHOOSE))
def test_the_search_for_lam(scan, prior, monkeypatch):
    assert work_to_choose(scan, prior, monkeypatch) <= TO_CHOOSE[scan][prior]
