"""Each named LASSO method's time per iteration beside the same method in NumPy, and IRLS by Levinson and by Cholesky.

The NumPy loops compute no certificate, and argand's do. Set-up is left out by timing runs of two lengths.
"""

import time
from functools import partial

import numpy as np

import argand
from argand.methods import ADMM, IRLS
from argand.operators import Fourier


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def shrink(v, t):
    return v * np.maximum(1 - t / np.maximum(np.abs(v), 1e-300), 0)


def cd(A, AH, b, lam):
    x, r, norms = np.zeros(len(AH), complex), b.copy(), np.linalg.norm(A, axis=0) ** 2
    while True:
        for j, row in enumerate(AH):
            v = x[j] * norms[j] + row @ r
            new = v * (1 - lam / abs(v)) / norms[j] if abs(v) > lam else 0
            if new != x[j]:
                r -= (new - x[j]) * A[:, j]
                x[j] = new
        yield x


def gradient(A, AH, b, lam, *, proximal, accelerated):
    x = y = np.zeros(len(AH), complex)
    step = 1 / (1 + np.sqrt(len(AH) / len(b))) ** 2 / 1.1
    for k in range(10**9):
        v = y + step * (AH @ (b - A @ y))
        new = shrink(v, step * lam) if proximal else v - step * lam * y / np.maximum(np.abs(y), 1e-300)
        x, y = new, new + k / (k + 3) * (new - x) if accelerated else new
        yield x


def admm(A, AH, b, lam):
    inverse = np.linalg.inv(A @ AH + np.eye(len(b)))
    z = u = np.zeros(len(AH), complex)
    while True:
        x = z - u + AH @ (inverse @ (b - A @ (z - u)))
        z = shrink(x + u, lam)
        u = u + x - z
        yield z


def irls(A, AH, b, lam):
    x = np.ones(len(AH))
    while True:
        spread = np.maximum(np.abs(x), 1e-9)
        x = spread * (AH @ np.linalg.solve((A * spread) @ AH + lam * np.eye(len(b)), b))
        yield x


def camp(A, AH, b, lam):
    x, z = np.zeros(len(AH), complex), b
    while True:
        v, t = x + AH @ z, max(lam, 1.5 * np.linalg.norm(z) / np.sqrt(len(b)))
        x = shrink(v, t)
        onsager = np.sum(1 - t / (2 * np.abs(v[x != 0]))) / len(b)
        z = b - A @ x + onsager * z
        yield x


IN_NUMPY = {
    "cd": cd,
    "ista": partial(gradient, proximal=True, accelerated=False),
    "fista": partial(gradient, proximal=True, accelerated=True),
    "subgradient": partial(gradient, proximal=False, accelerated=False),
    "accelerated_subgradient": partial(gradient, proximal=False, accelerated=True),
    "admm": admm,
    "irls": irls,
    "camp": camp,
}


def best_seconds(run):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)


def in_argand(A, b, lam, method, count):
    """Seconds per iteration."""
    solve = partial(argand.lasso, A, b, lam, method=method, tol=0)
    return (best_seconds(partial(solve, max_iter=count + 1)) - best_seconds(partial(solve, max_iter=1))) / count


def in_numpy(iterates, count):
    return best_seconds(lambda: [next(iterates) for _ in range(count)]) / count


def compare_with_numpy(rng, m, n, count):
    A = normal(rng, m, n) / np.sqrt(m)
    b = A[:, : m // 10] @ normal(rng, m // 10) + 0.01 * normal(rng, m)
    counts = {name: count // 20 if name in ("cd", "irls") else count for name in IN_NUMPY}
    # All of argand's runs come first, since the idle threads of NumPy's BLAS go on spinning.
    ours = {name: in_argand(A, b, 0.025, ADMM(rho=1) if name == "admm" else name, counts[name]) for name in IN_NUMPY}
    print(f"\n{f'{m} x {n}, us per iteration':32}{'argand':>10}{'NumPy':>10}")
    for name, method in IN_NUMPY.items():
        theirs = in_numpy(method(A, np.ascontiguousarray(A.conj().T), b, 0.025), counts[name])
        print(f"{name:32}{1e6 * ours[name]:10.1f}{1e6 * theirs:10.1f}")
    time.sleep(0.3)


def compare_levinson_with_cholesky(rng):
    A = Fourier(4096, np.arange(1024))
    b = A @ (normal(rng, 4096) * (rng.random(4096) < 0.01)) + 0.005 * normal(rng, 1024)
    solves = [
        partial(argand.lasso, A, b, 0.01, method=IRLS(solver=solver), tol=0, max_iter=10)
        for solver in ("levinson", "cholesky")
    ]
    fast, slow = map(best_seconds, solves)
    difference = np.abs(solves[0]().x - solves[1]().x).max()
    print(f"IRLS, 10 iterations on 1,024 rows of a 4,096-point DFT: Levinson {1e3 * fast:.1f} ms, ", end="")
    print(f"Cholesky {1e3 * slow:.1f} ms, {slow / fast:.1f} times; iterates differ by {difference:.1e}")


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    compare_levinson_with_cholesky(generator)
    compare_with_numpy(generator, 64, 256, 400)
    compare_with_numpy(generator, 400, 1600, 60)
