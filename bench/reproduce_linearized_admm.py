"""The experiments of Li, Wang, Wang, Li and Zhang, "Linearized alternating direction method of multipliers for
separable convex optimization of real functions in complex domain", on the extended LASSO

    minimise ‖Ax − b‖² + α‖y‖₁ subject to Fx − c = Gy.

The paper gives neither α, ρ nor its tolerances. Here α is 1, and all entries have standard normal parts.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from reproductions.harness import Row, Run, column, main, normal, panels, relative_error, table
from scipy.linalg import cho_factor, cho_solve

import argand
from argand import ensembles

LAM = 0.5  # α/2
RHO = 0.3  # for the ADMM around CVXPY: about the fastest fixed value
ERRORS = ("Error, Re x", "Error, Im x", "Error, Re y", "Error, Im y")
QUANTITIES = (*ERRORS, "Seconds", "Iterations")
TABLE_1 = {
    "max": (3.1068e-4, 3.0782e-4, 9.7576e-4, 9.0566e-4, 10.3911, 664),
    "min": (1.9909e-4, 1.9903e-4, 4.0766e-4, 4.3648e-4, 6.5449, 421),
    "mean": (2.4354e-4, 2.4139e-4, 5.9536e-4, 6.1418e-4, 8.7026, 562.83),
}
TABLE_2 = {
    "linearized_admm": (2.5311e-3, 2.5465e-3, 7.7772e-3, 8.0498e-3, 0.0371496, 168.7),
    "cvxpy": (2.0421e-3, 2.0520e-3, 6.2780e-3, 5.5476e-3, 63.7351, 189.8),
}


class Problem(NamedTuple):
    A: np.ndarray
    b: np.ndarray
    F: np.ndarray
    G: np.ndarray
    c: np.ndarray
    x: np.ndarray
    y: np.ndarray
    tol: float


class Answer(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    iterations: int
    converged: bool


def draw_problem(rng: np.random.Generator, n: int) -> Problem:
    """x has length n. y has length 1.2n with n/10 nonzeros, and A and F have 8 rows for each of them."""
    length, rows = 6 * n // 5, 8 * n // 10
    A, F, G = normal(rng, rows, n), normal(rng, rows, n), normal(rng, rows, length)
    x, y = normal(rng, n), ensembles.signal(length, n // 10, "gaussian", rng=rng)
    return Problem(A, A @ x, F, G, F @ x - G @ y, x, y, tol=0.005 / n)  # far below the error that α causes


def by_argand(p: Problem, method: str, **options: object) -> argand.Result:
    return argand.extended_lasso(p.A, p.b, LAM, p.F, p.G, p.c, method=method, tol=p.tol, threads=1, **options)


def by_cvxpy(p: Problem) -> Answer:
    """ADMM as in equation 5.2, with CVXPY for the y-step. It stops on the same relative residuals as argand's."""
    A, b, F, G, c = p[:5]
    unknown, target = cp.Variable(G.shape[1], complex=True), cp.Parameter(len(G), complex=True)
    y_step = cp.Problem(cp.Minimize(LAM / RHO * cp.norm1(unknown) + cp.sum_squares(G @ unknown - target) / 2))
    factor = cho_factor(A.conj().T @ A + RHO * F.conj().T @ F)
    Gy, u, norm = np.zeros_like(c), np.zeros_like(c), np.linalg.norm
    for iteration in range(1, 1001):
        x = cho_solve(factor, A.conj().T @ b + RHO * F.conj().T @ (Gy + c - u))
        target.value = F @ x - c + u
        y_step.solve(solver=cp.CLARABEL)
        Gy, previous = G @ unknown.value, Gy
        u += F @ x - c - Gy
        primal = norm(F @ x - c - Gy) / max(norm(F @ x), norm(Gy), norm(c))
        dual = norm(F.conj().T @ (Gy - previous)) / norm(F.conj().T @ u)
        if max(primal, dual) <= p.tol:
            return Answer(x, unknown.value, iteration, True)
    return Answer(x, unknown.value, iteration, False)


def judge(p: Problem, method: str) -> Row:
    start = time.process_time()
    answer = by_cvxpy(p) if method == "cvxpy" else by_argand(p, method)
    seconds = time.process_time() - start
    pairs = ((answer.x, p.x), (answer.y, p.y))
    errors = [relative_error(part(found), part(truth)) for found, truth in pairs for part in (np.real, np.imag)]
    objective = np.linalg.norm(p.A @ answer.x - p.b) ** 2 + 2 * LAM * np.abs(answer.y).sum()
    return {"values": [*errors, seconds, answer.iterations], "objective": objective, "converged": answer.converged}


def solve_large(rng: np.random.Generator, n: int, draw: int) -> Row:
    problem = draw_problem(rng, n)
    return {method: judge(problem, method) for method in ("linearized_admm", "auto")}


def solve_small(rng: np.random.Generator, n: int, draw: int) -> Row:
    problem = draw_problem(rng, n)
    return {method: judge(problem, method) for method in ("linearized_admm", "cvxpy", "admm", "auto")}


def repeat(run: Run, trial: Callable[..., Row], n: int, draws: int) -> dict[str, np.ndarray]:
    """The quantities of each method, with a row for each draw."""
    rows = run.measure(trial, [{"n": n, "draw": draw} for draw in range(draws)])
    outcomes = {method: column(rows, method) for method in rows[0] if method not in ("n", "draw")}
    optimum = column(outcomes["auto"], "objective")
    for method, outcome in outcomes.items():
        agrees = np.allclose(column(outcome, "objective"), optimum, rtol=0.005, atol=0)
        run.check(agrees and column(outcome, "converged").all(), f"{method} converges, within 0.5% of the optimum")
    return {method: column(outcome, "values") for method, outcome in outcomes.items()}


def table_1(run: Run) -> None:
    values = repeat(run, solve_large, *((100, 3) if run.quick else (500, 20)))
    columns = {}
    for name, published in TABLE_1.items():
        columns |= {f"Published {name}": published, name.title(): getattr(values["linearized_admm"], name)(axis=0)}
    columns["Mean, auto"] = values["auto"].mean(axis=0)
    table(["", *columns], zip(QUANTITIES, *columns.values(), strict=True))
    run.check(values["linearized_admm"][:, : len(ERRORS)].max() < 0.02, "x and y are recovered within 2%")


def table_2(run: Run) -> None:
    columns = {}
    for method, values in repeat(run, solve_small, *((20, 1) if run.quick else (50, 3))).items():
        if method in TABLE_2:
            columns[f"Published {method}"] = TABLE_2[method]
        columns[method] = values.mean(axis=0)
    table(["", *columns], zip(QUANTITIES, *columns.values(), strict=True))


def follow(rng: np.random.Generator, n: int) -> Row:
    """Only a result has residuals, so each point of theirs is a solve cut short."""
    problem = draw_problem(rng, n)
    result = by_argand(problem, "linearized_admm", history=True)
    stops = np.unique(np.linspace(1, result.iterations, 14).astype(int))
    partial = [by_argand(problem, "linearized_admm", max_iter=int(stop)) for stop in stops]
    signals = {"x": (problem.x, result.x), "y": (problem.y, result.y)}
    return {
        "objective": 2 * result.history.objective,
        "tol": problem.tol,
        "stops": stops,
        "primal": [one.primal_residual for one in partial],
        "dual": [one.dual_residual for one in partial],
        "signals": {f"{part.__name__} {name}": part(signals[name]) for name in signals for part in (np.real, np.imag)},
    }


def plots(run: Run) -> None:
    """Figures 1 to 4: the objective, the residuals, and the recovered signals."""
    (row,) = run.measure(follow, [{"n": 100 if run.quick else 500}])
    objective = np.array(row["objective"])
    rises = np.diff(objective) > 1e-9 * objective[-1]
    print(f"The objective rises at {rises.sum()} of {rises.size} steps.")
    figure, (left, right) = panels(1, 2, 2.6)
    left.semilogy(np.arange(1, len(objective) + 1), objective)
    left.set(xlabel="iteration", ylabel="‖Ax − b‖² + α‖y‖₁")
    for name, colour in (("primal", "C3"), ("dual", "C0")):
        right.semilogy(row["stops"], row[name], ".-", color=colour, label=name)
    right.axhline(row["tol"], color="0.5", linestyle=":", label="tolerance")
    right.set(xlabel="iteration", ylabel="relative residual")
    right.legend()
    run.check(max(row["primal"][-1], row["dual"][-1]) <= row["tol"], "both residuals end below the tolerance")
    run.save(figure, "admm_convergence")

    figure, axes = panels(2, 2, 2.0)
    for ax, (name, (truth, found)) in zip(axes.flat, row["signals"].items(), strict=True):
        ax.plot(truth, ".", markersize=2, label="truth")
        ax.plot(found, "o", color="C3", mfc="none", mew=0.5, label="recovered")
        ax.set(ylabel=name)
    figure.legend(handles=axes[0, 0].lines[:], loc="outside lower center", ncols=2)
    run.save(figure, "admm_signals")


if __name__ == "__main__":
    main(__doc__, table_1, table_2, plots)
