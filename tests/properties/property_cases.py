"""Random problems for the property tests. ARGAND_CASES sets their number for each problem function."""

import os
import warnings
from dataclasses import dataclass, replace

import numpy as np
import quaternion
import scipy.sparse

import argand
from quaternion_oracles import real_matrix, stacked
from support import DTYPES, line_array, random_array

CASES = int(os.environ.get("ARGAND_CASES", "200"))

MATRICES = {
    "gaussian": lambda rng, A: A,
    "line array": lambda rng, A: line_array(len(A), np.linspace(-1, 1, A.shape[1], endpoint=False)),
    "low rank": lambda rng, A: (
        A[:, : 1 + min(A.shape) // 2] @ rng.standard_normal((min(A.shape[1], 1 + min(A.shape) // 2), A.shape[1]))
    ),
    "equal and zero columns": lambda rng, A: (
        A[:, rng.integers(A.shape[1], size=A.shape[1])] * (rng.random(A.shape[1]) > 0.1)
    ),
    "uneven columns": lambda rng, A: A * 10 ** rng.uniform(-3, 3, A.shape[1]),
    "correlated": lambda rng, A: A + 3 * A[:, :1],
    "mostly zeros": lambda rng, A: A * (rng.random(A.shape) < 0.3),
    "binary": lambda rng, A: 1.0 * (A.real > 0),
}
LAYOUTS = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, axis=1)[:, ::2],
    "sparse": scipy.sparse.csr_array,
    "prepared": argand.prepare,
}


@dataclass
class Case:
    rng: np.random.Generator
    A: np.ndarray
    b: np.ndarray
    layout: str
    kind: str
    ratio: float
    operator: object = None  # what the solver is given, where A is only its model
    noise: float | None = None  # the norm of what the planted signal leaves of b, where that is known
    large: bool = False

    @property
    def given(self):
        return LAYOUTS[self.layout](self.A) if self.operator is None else self.operator


def pick(rng, *options):
    return options[rng.integers(len(options))]


def make_case(number, columns=((),)):
    """A case is made from its number alone, so it is the same on every machine and in any order of tests."""
    rng = np.random.default_rng(number)
    dtype, kind = np.dtype(pick(rng, *DTYPES)), pick(rng, *MATRICES)
    m, n = (rng.integers(1, pick(rng, 4, most, most) + 1) for most in (30, 50))
    A = MATRICES[kind](rng, random_array(rng, (m, n)))
    A = A if dtype.kind == "c" else A.real
    shape = pick(rng, *columns)
    b = A @ (random_array(rng, (n, *shape), dtype) * (rng.random((n, *shape)) < 0.2))
    b = b + pick(rng, 0, 1e-2, 1) * (np.abs(b).max() or 1) * random_array(rng, b.shape, dtype)
    widest = 9 if dtype.char in "fF" else 27
    A, b = ((part * 10.0 ** pick(rng, 0, rng.uniform(-widest, widest))).astype(dtype) for part in (A, b))
    ratio = pick(rng, 1, 0.5, 0.1, 0.1, 1e-2, 1e-4, 1e-6, 0)
    return Case(rng, A, b, pick(rng, *LAYOUTS), kind, ratio)


def signal_and_noise(rng, A, dtype, shape, wide, density):
    """Measurements of a sparse signal, and the norm of their noise. A wide signal has one line far above the rest."""
    n = A.shape[1]
    x = random_array(rng, (n, *shape), np.result_type(dtype, float)) * (rng.random((n, *shape)) < density)
    x[rng.integers(n)] = 1
    level = pick(rng, 0, 1e-3, 1e-2, 0.1) * np.sqrt(np.mean(np.abs(A @ x) ** 2))
    if wide:
        x[rng.integers(n)] = 10 ** rng.uniform(2, 4 if dtype.char in "fF" else 7)
    noise = level * random_array(rng, (A.shape[0], *shape), x.dtype)
    return A @ x + noise, float(np.linalg.norm(noise))


def with_wide_range(case):
    """The case's matrix, measuring a strong line beside weak ones."""
    A, dtype = case.A.astype(np.result_type(case.A, float)), case.b.dtype
    b, noise = signal_and_noise(case.rng, A, dtype, case.b.shape[1:], True, 0.15)
    return replace(case, b=b.astype(dtype), noise=noise)


def structure_for(case, width=1):
    """A coefficient is `width` neighbouring columns. Only single ones take a constraint."""
    rng, n = case.rng, case.A.shape[1] // width
    options = {"joint": case.b.ndim == 2 and rng.random() < 0.5}
    if rng.random() < 0.25:
        options["groups"] = rng.integers(1 + n // 3, size=n)
        n = len(np.unique(options["groups"]))
    if rng.random() < 0.3:
        options["weights"] = rng.uniform(0.1, 3, n) * (rng.random(n) >= pick(rng, 0, 0.2))
    if width > 1:
        options["groups"] = options.get("groups", np.arange(n)).repeat(width)
    elif rng.random() < 0.2:
        options["constraint"] = pick(rng, "real", "nonnegative")
    return options


def over_quaternions(case):
    """The case with its rows and columns turned by unit quaternions, in real form. Turning keeps the conditioning."""
    rng, (m, n), dtype = case.rng, case.A.shape, case.A.real.dtype

    def units(*shape):
        parts = rng.standard_normal((*shape, 4))
        return quaternion.as_quat_array(parts / np.linalg.norm(parts, axis=-1, keepdims=True))

    def lifted(array):
        return array.real.astype(float) * quaternion.one + array.imag.astype(float) * quaternion.x

    rows = units(m)
    A = rows[:, None] * lifted(case.A) * (units(m, n) if case.kind == "gaussian" else units(n))
    b = (rows * lifted(case.b).T).T * units()
    A, b = real_matrix(quaternion.as_float_array(A)), stacked(quaternion.as_float_array(b))
    return replace(case, A=A.astype(dtype), b=b.astype(dtype), layout="C")


def run(solver, *arguments, **options):
    """The result, which is finite, and comes with one warning if and only if it has not converged."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", argand.ConvergenceWarning)
        result = solver(*arguments, **options)
    assert len(caught) == (not np.all(result.converged)), [str(one.message) for one in caught]
    assert np.isfinite(result.x).all()
    return result
