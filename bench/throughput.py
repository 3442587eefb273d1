"""Time batches and structured operators against their targets: ``python bench/throughput.py [--quick] [workload ...]``.

Each row is a ratio of two measurements from this run. Use an idle machine.

  dense     1,000 right-hand sides on a 1000 × 4000 matrix, against one product AᴴB in NumPy
  pursuit   basis pursuit with σ on a quarter of the DFT's rows, against the LASSO with the same answer
  stack     300 matrices of 12 × 70, against a Python loop
  joint     300 problems of 8 snapshots on one such matrix, against a Python loop over the prepared matrix
  kron      `kron` of two 32 × 128 steering matrices, against the formed matrix, whose forming is not timed
  scale-*   time and memory at K problems and at ten times K, each in a fresh process: with a shared matrix, a stack,
            joint problems, and a mask and weights for each problem

The memory is the input and the most that the solve adds to it. Its growth is divided by that of the input, `x` and
`dual`. Every certificate is recomputed in NumPy, and the two sides of a ratio must agree. The exit status is 1 if a
check fails, whatever the times are.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from suite import workloads
from suite.arguments import parse_options
from suite.measure import profile, settled_time
from suite.models import Dense
from suite.problems import TOLERANCE, Lasso, inner
from suite.workloads import gaussian, line_array, noise, observe, spikes, steering

import argand

SENSORS, ANGLES, SOURCES, SNAPSHOTS = 12, 70, 3, 8
CERTIFIED = 1.01 * TOLERANCE  # NumPy rounds the gap in another way


class Settings(NamedTuple):
    seed: int
    shrink: int  # divides the sizes
    budget: float  # seconds for each timing


class Row(NamedTuple):
    ratio: float
    meaning: str
    target: float
    measurements: str
    at_least: bool = False

    def verdict(self) -> str:
        return "met" if (self.ratio >= self.target if self.at_least else self.ratio <= self.target) else "MISSED"


class WrongAnswer(Exception):
    """A solve did not converge, or disagrees with another."""


def check_gap(gap: float, name: str) -> None:
    if not gap <= CERTIFIED:
        raise WrongAnswer(f"{name} is not certified: its gap in NumPy is {gap:.1e}")


def check_same(ours: np.ndarray | float, theirs: np.ndarray | float, name: str) -> None:
    """Compares objectives, since on a fine grid two certified solutions may lie far apart."""
    difference = np.max(np.abs(ours / theirs - 1))
    if not difference <= 2 * TOLERANCE:
        raise WrongAnswer(f"the objective differs from that of {name} by {difference:.1e}")


def check_singles(batch: np.ndarray, singles: list[argand.Result]) -> None:
    if not all(single.converged for single in singles):
        raise WrongAnswer("a problem solved alone did not converge")
    check_same(batch, np.array([single.objective for single in singles]), "the problems solved alone")


def times(settings: Settings, calls: dict[str, Callable[[], object]]) -> tuple[float, str]:
    """The time of the first of two calls over that of the second, and both in words."""
    first, second = seconds = [settled_time(call, settings.budget) for call in calls.values()]
    return first / second, ", ".join(f"{name} {1e3 * took:.1f} ms" for name, took in zip(calls, seconds, strict=True))


@dataclass
class Batch:
    """LASSOs, counted by the last axis of ``b``. They are joint if it has three axes."""

    A: np.ndarray
    b: np.ndarray
    mask: np.ndarray | None = None
    weights: np.ndarray | None = None
    lam: float = 0.1

    @property
    def joint(self) -> bool:
        return self.b.ndim == 3

    def input_bytes(self) -> int:
        return sum(array.nbytes for array in (self.A, self.b, self.mask, self.weights) if array is not None)

    def result_bytes(self) -> int:
        return self.b[0].nbytes * sum(self.A.shape[-2:])

    def solve(self) -> argand.Result:
        own = {} if self.mask is None else {"mask": self.mask, "weights": self.weights}
        return argand.lasso(self.A, self.b, self.lam, joint=self.joint, **own)

    def bounds(self, result: argand.Result) -> tuple[np.ndarray, np.ndarray]:
        """Each problem's objective at ``result.x``, and the lower bound from ``result.dual``."""
        count = self.b.shape[-1]

        def stacked(array: np.ndarray) -> np.ndarray:
            """With the axes problem, row and snapshot."""
            return array.reshape(len(array), -1, count).transpose(2, 0, 1)

        mask = 1 if self.mask is None else stacked(self.mask)
        lams = self.lam * (1 if self.weights is None else self.weights.T)
        b, x, u = stacked(self.b), stacked(result.x), mask * stacked(result.dual)
        objective = norm(mask * (self.A @ x - b), axis=(1, 2)) ** 2 / 2 + np.sum(lams * norm(x, axis=2), axis=1)
        excess = np.max(norm(self.A.conj().swapaxes(-1, -2) @ u, axis=2) / lams, axis=1)
        u /= np.maximum(1, excess)[:, None, None]
        return objective, np.sum(u.conj() * (b - u / 2), axis=(1, 2)).real

    def gap(self, result: argand.Result) -> float:
        objective, bound = self.bounds(result)
        return float(np.max(1 - bound / objective)) if result.converged.all() else np.inf


def echoes(rng: np.random.Generator, pitches: np.ndarray, snapshots: int) -> np.ndarray:
    """Noisy waves from off the grid, by sensor, snapshot and problem. A pitch of 1 is half a wavelength."""
    count = len(pitches)
    responses = steering(SENSORS, pitches * rng.uniform(-0.9, 0.9, (SOURCES, count)))
    b = np.einsum("msk,slk->mlk", responses, noise(rng, SOURCES, snapshots, count))
    b += noise(rng, *b.shape, std=0.02)
    return b / norm(b, axis=(0, 1))


def shared_batch(seed: int, count: int) -> Batch:
    return Batch(line_array(SENSORS, ANGLES), echoes(np.random.default_rng(seed), np.ones(count), 1)[:, 0])


def stack_batch(seed: int, count: int) -> Batch:
    """A wideband array, with a matrix for each frequency of an octave."""
    pitches = np.linspace(0.5, 1, count)
    A = steering(SENSORS, np.outer(pitches, np.linspace(-1, 1, ANGLES, endpoint=False))).swapaxes(0, 1)
    return Batch(np.ascontiguousarray(A), echoes(np.random.default_rng(seed), pitches, 1)[:, 0])


def joint_batch(seed: int, count: int) -> Batch:
    return Batch(line_array(SENSORS, ANGLES), echoes(np.random.default_rng(seed), np.ones(count), SNAPSHOTS))


def masked_batch(seed: int, count: int) -> Batch:
    """Each problem loses two sensors, and has its own weights."""
    rng = np.random.default_rng(seed)
    mask = rng.permuted(np.tile(np.arange(SENSORS)[:, None] >= 2, count), axis=0)
    weights = rng.uniform(0.5, 1.5, (ANGLES, count))
    return Batch(line_array(SENSORS, ANGLES), echoes(rng, np.ones(count), 1)[:, 0], mask, weights)


def dense(settings: Settings) -> Iterator[Row]:
    rng, m = np.random.default_rng(settings.seed), 1000 // settings.shrink
    A = Dense(gaussian(rng, m, 4 * m))
    problem = Lasso(A, observe(rng, A, spikes(rng, 4 * m, m // 10, m), 0.01), 0.025)
    result = problem.solve()
    check_gap(problem.gap(result), "the batch")
    some = slice(None, None, m // 5)
    singles = [argand.lasso(A.array, b, problem.lam) for b in problem.b.T[some]]
    check_singles(problem.objective(result.x)[some], singles)

    adjoint = A.array.conj().T
    ratio, measurements = times(settings, {"batch": problem.solve, "AᴴB": lambda: adjoint @ problem.b})
    yield Row(ratio, "times as long", 10, measurements)


def pursuit(settings: Settings) -> Iterator[Row]:
    problem = workloads.fourier(settings.seed, settings.shrink)
    A, b = problem.A, problem.b
    check_gap(problem.gap(problem.solve()), "the LASSO")
    exact = problem.solve(tol=1e-10).x
    sigma = norm(A.matvec(exact) - b)

    def solve() -> argand.Result:
        return argand.basis_pursuit(A.native(), b, sigma)

    result = solve()
    feasible = norm(A.matvec(result.x) - b) <= (1 + TOLERANCE) * sigma
    bound = (inner(result.dual, b) - sigma * norm(result.dual)) / max(1, norm(A.rmatvec(result.dual), np.inf))
    check_gap(1 - bound / norm(result.x, 1) if result.converged and feasible else np.inf, "basis pursuit")
    check_same(problem.objective(result.x), problem.objective(exact), "the LASSO")

    ratio, measurements = times(settings, {"basis pursuit": solve, "LASSO": problem.solve})
    yield Row(ratio, "times as long", 2, measurements)


def against_loop(make: Callable[[int, int], Batch], settings: Settings) -> Iterator[Row]:
    problem = make(settings.seed, 300 // settings.shrink)
    sides = np.ascontiguousarray(np.moveaxis(problem.b, -1, 0))

    def loop() -> list[argand.Result]:
        matrices = problem.A if problem.A.ndim == 3 else [argand.prepare(problem.A)] * len(sides)
        return [argand.lasso(A, b, problem.lam, joint=problem.joint) for A, b in zip(matrices, sides, strict=True)]

    result = problem.solve()
    check_gap(problem.gap(result), "the batch")
    check_singles(problem.bounds(result)[0], loop())

    ratio, measurements = times(settings, {"loop": loop, "batch": problem.solve})
    yield Row(ratio, "times as fast", 2, measurements, at_least=True)


def kron(settings: Settings) -> Iterator[Row]:
    """A square array, and six directions off its grid."""
    rng, m = np.random.default_rng(settings.seed), max(6, 32 // settings.shrink)
    factor = line_array(m, 4 * m)
    rows, columns = (steering(m, sines) for sines in rng.uniform(-0.9, 0.9, (2, 6)))
    b = ((rows * np.exp(2j * np.pi * rng.random(6))) @ columns.T).ravel() + noise(rng, m * m, std=0.01)
    formed = Lasso(Dense(np.kron(factor, factor)), b, 0.05)

    def solve() -> argand.Result:
        return argand.lasso(argand.operators.kron(factor, factor), b, formed.lam)

    ours, theirs = solve(), formed.solve()
    check_gap(formed.gap(ours), "the solve on kron")
    check_gap(formed.gap(theirs), "the solve on the formed matrix")
    check_same(formed.objective(ours.x), formed.objective(theirs.x), "the formed matrix")

    ratio, measurements = times(settings, {"formed": formed.solve, "kron": solve})
    yield Row(ratio, "times as fast", 10, measurements, at_least=True)


def scaling(make: Callable[[int, int], Batch], settings: Settings) -> Iterator[Row]:
    count = 2000 // settings.shrink**2
    seconds, used, needed = np.empty((3, 2))
    for size, problems in enumerate((count, 10 * count)):
        draw = partial(make, settings.seed, problems)
        seconds[size], peak, gap = profile(draw, settings.budget)
        check_gap(gap, f"the batch of {problems}")
        problem = draw()
        used[size], needed[size] = problem.input_bytes() + np.array([peak, problem.result_bytes()])

    def both(values: np.ndarray, unit: str) -> str:
        return f"{values[0]:.1f} and {values[1]:.1f} {unit}"

    # Time should grow ten times and memory as the data do. The targets leave a fifth for noise and small fields.
    yield Row(
        seconds[1] / seconds[0], "times as long", 12, f"K = {count} and {10 * count}: {both(1e3 * seconds, 'ms')}"
    )
    if np.isfinite(used).all():
        measurements = f"peak {both(used / 1e6, 'MB')}, input and results {both(needed / 1e6, 'MB')}"
        yield Row((used[1] - used[0]) / (needed[1] - needed[0]), "times the data", 1.2, measurements)


WORKLOADS: dict[str, Callable[[Settings], Iterator[Row]]] = {
    "dense": dense,
    "pursuit": pursuit,
    "stack": partial(against_loop, stack_batch),
    "joint": partial(against_loop, joint_batch),
    "kron": kron,
    "scale-shared": partial(scaling, shared_batch),
    "scale-stack": partial(scaling, stack_batch),
    "scale-joint": partial(scaling, joint_batch),
    "scale-masked": partial(scaling, masked_batch),
}


def main() -> None:
    options = parse_options(__doc__, WORKLOADS)
    settings = Settings(options.seed, shrink=10, budget=0) if options.quick else Settings(options.seed, 1, budget=2)
    print(", ".join(f"{key} {argand.build_info()[key]}" for key in ("version", "simd", "threads")))
    failures = []
    for name in options.workloads:
        try:
            for row in WORKLOADS[name](settings):
                target = f"target {'≥' if row.at_least else '≤'} {row.target:g}"
                verdict = "" if options.quick else row.verdict()
                print(f"{name:13}{row.ratio:7.2f} {row.meaning:16}{target:14}{verdict:8}{row.measurements}", flush=True)
        except WrongAnswer as error:
            failures.append(f"{name}: {error}")
    if failures:
        sys.exit("\n".join(["These answers failed their check:", *failures]))


if __name__ == "__main__":
    main()
