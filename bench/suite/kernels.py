"""argand's dense products against NumPy's BLAS."""

from functools import partial
from itertools import product

import numpy as np

from argand.operators._coerce import as_operator
from suite.benchmark import row, table
from suite.measure import best_time, settled_time
from suite.workloads import noise

SHAPES = (256, 1024), (1000, 4000)
DTYPES = np.complex128, np.complex64, np.float64, np.float32
COLUMNS = 128
ROUNDS = 4  # taken in turns, so that a slow spell of the machine does not fall on one side alone

NOTE = f"""\
argand's rate as a percentage of that of NumPy's BLAS, both on all threads. X and Y have {COLUMNS} columns. For the
adjoints NumPy multiplies by the plain transpose, which spares it the conjugation."""


def run(benchmark):
    rng, budget = np.random.default_rng(benchmark.seed), benchmark.budget(0.06)
    table("Dense products", NOTE, "A", "Type", "Order", "Ax", "Aᴴy", "AX", "AᴴY")
    for shape in SHAPES:
        m, n = (size // benchmark.shrink for size in shape)
        drawn = [noise(rng, *size) for size in ((m, n), (n,), (m,), (n, COLUMNS), (m, COLUMNS))]
        for dtype, order in product(map(np.dtype, DTYPES), "CF"):
            A, *operands = (np.array(v if dtype.kind == "c" else v.real, dtype, order="F") for v in drawn)
            A = np.asarray(A, order=order)
            cells = f"{m} × {n}", dtype, order
            row(*cells, *_rates(benchmark, " ".join(map(str, cells)), A, operands, budget))


def _rates(benchmark, name, A, operands, budget):
    operator = as_operator(A)  # as solvers see it: `prepare` would copy it into one order
    calls = [partial(side.__matmul__, v) for side, v in zip([operator, operator.H] * 2, operands, strict=True)]
    rivals = [partial(np.matmul, M, v) for M, v in zip([A, A.T] * 2, operands, strict=True)]
    rounds = [
        [settled_time(calls[0], budget), *(best_time(call, budget) for call in calls[1:] + rivals)]
        for _ in range(1 if benchmark.quick else ROUNDS)
    ]
    ours, theirs = np.min(rounds, axis=0).reshape(2, -1)
    for call, M, v in zip(calls, [A, A.T.conj()] * 2, operands, strict=True):
        expected = M @ v
        benchmark.require(
            name, np.linalg.norm(call() - expected) / np.linalg.norm(expected), 100 * np.finfo(A.dtype).eps
        )
    return [f"{blas / own:.0%}" for own, blas in zip(ours, theirs, strict=True)]
