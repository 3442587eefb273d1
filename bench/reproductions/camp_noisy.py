"""The error of CAMP and the LASSO in noise, and the rate of convergence."""

from __future__ import annotations

import numpy as np

import argand
from argand import ensembles, theory
from argand.operators import real_form
from reproductions.camp_noiseless import MATRICES
from reproductions.harness import Row, Run, column, normal, panels, table

DELTA, RHO, TAU, NOISE = 0.25, 0.1, 2.0, 0.1
SIGNALS = 4  # on each matrix of `evolution`
FAINT = 1e-3  # noise so far below the amplitudes that they are the worst case


def observe(rng: np.random.Generator, A: np.ndarray, rho: float, noise_stds: list[float]) -> tuple[np.ndarray, ...]:
    """Signals of unit amplitudes and their measurements, with a column for each level of noise."""
    m, n = A.shape
    x = np.column_stack([ensembles.signal(n, round(rho * m), rng=rng) for _ in noise_stds]).astype(A.dtype)
    return x, (A @ x + normal(rng, m, len(noise_stds)) * noise_stds / np.sqrt(2)).astype(A.dtype)


def mse(x: np.ndarray, truth: np.ndarray) -> float:
    return float(np.mean(np.abs(x - truth) ** 2))


def follow_camp(rng: np.random.Generator, n: int, iterations: int, draw: int) -> Row:
    A = ensembles.matrix(round(DELTA * n), n, rng=rng)
    x, b = observe(rng, A, RHO, [NOISE] * SIGNALS)
    errors = [[mse(0, truth)] for truth in x.T]

    def record(state: argand.State) -> None:
        if state.iteration > 0:
            errors[state.problem].append(mse(state.x, x[:, state.problem]))

    result = argand.camp(A, b, TAU, tol=0, max_iter=iterations, callback=record, threads=1)
    return {"mse": errors, "lam": result.lam}


def evolution(run: Run) -> None:
    """CAMP's error at each iteration, against state evolution."""
    n, matrices, iterations, margin = (1000, 8, 8, 0.25) if run.quick else (4000, 16, 20, 0.1)
    rows = run.measure(follow_camp, [{"n": n, "iterations": iterations, "draw": draw} for draw in range(matrices)])
    draws = np.concatenate(column(rows, "mse"))
    prediction = theory.state_evolution(DELTA, RHO, NOISE, TAU)
    predicted, measured = prediction.mse[: iterations + 1], draws.mean(axis=0)
    departure = measured / predicted - 1
    figure, (left, right) = panels(1, 2, 2.8)
    left.fill_between(range(iterations + 1), *np.quantile(draws, [0.1, 0.9], axis=0), color="0.9", label="80% of draws")
    left.semilogy(predicted, label="state evolution")
    left.semilogy(measured, "o", label=f"CAMP, mean of {len(draws)} draws")
    left.set(xlabel="iteration", ylabel="mean squared error")
    left.legend()
    right.axhspan(-100 * margin, 100 * margin, color="0.92")
    spread = draws.std(axis=0, ddof=1) / np.sqrt(len(draws)) / predicted
    right.errorbar(range(iterations + 1), 100 * departure, 100 * spread, fmt="o", color="C1")
    right.set(xlabel="iteration", ylabel="departure from state evolution, %")
    for ax in (left, right):
        ax.locator_params(axis="x", integer=True)
    shown = [0, 1, 2, 3, 5, iterations]
    table(["Iteration", *shown], [["State evolution", *predicted[shown]], ["CAMP", *measured[shown]]])
    print(f"λ: predicted {prediction.lam:.4f}, measured {column(rows, 'lam').mean():.4f}")
    worst = np.abs(departure).max()
    run.check(worst <= margin, f"CAMP follows state evolution within {margin:.0%} (worst {worst:.1%})")
    run.save(figure, "camp_evolution")


def solve_in_noise(rng: np.random.Generator, n: int, matrix: str, noise_stds: list[float], lams: list[float]) -> Row:
    """Several levels of noise on one matrix. By iteration 30, state evolution is at its fixed point for them all."""
    A = ensembles.matrix(round(DELTA * n), n, matrix, rng=rng).astype(np.complex64)
    x, b = observe(rng, A, RHO, noise_stds)
    results = {"LASSO": argand.lasso(A, b, lams, threads=1), "CAMP": argand.camp(A, b, TAU, max_iter=30, threads=1)}
    return {name: list(map(mse, result.x.T, x.T)) for name, result in results.items()}


def universality(run: Run) -> None:
    """Figures 6 to 9: the error on Rademacher and ternary matrices, against that on Gaussian ones."""
    sizes, count = ((400, 800), 10) if run.quick else ((1000, 4000), 50)
    levels = np.geomspace(0.001, 0.1, count)
    prediction = theory.state_evolution(DELTA, RHO, levels, TAU, iterations=1)
    shares = list(zip(levels.round(8).reshape(-1, 5), prediction.lam.round(8).reshape(-1, 5), strict=True))
    cases = [
        {"n": n, "matrix": matrix, "noise_stds": noise_stds.tolist(), "lams": lams.tolist()}
        for n in sizes
        for matrix in MATRICES
        for noise_stds, lams in shares
    ]
    rows = run.measure(solve_in_noise, cases)
    figure, axes = panels(1, 4, 2.8, sharex=True, sharey=True)
    lines, ratios = [], []
    for ax, (solver, n) in zip(axes, [(solver, n) for solver in ("LASSO", "CAMP") for n in sizes], strict=True):
        gaussian, *others = errors = [column(rows, solver, n=n, matrix=matrix).ravel() for matrix in MATRICES]
        ax.loglog(prediction.fixed_point, prediction.fixed_point, color="0.5")
        for kind, other, marker in zip(MATRICES[1:], others, "+x", strict=True):
            ax.loglog(gaussian, other, marker, label=kind)
        ax.set(title=f"{solver}, N = {n}", xlabel="MSE, gaussian")
        norms = [np.linalg.norm(other - np.polyval(np.polyfit(gaussian, other, 1), gaussian)) for other in others]
        ratios.append(np.mean(errors / prediction.fixed_point, axis=1))
        lines.append([solver, n, *(f"{norm:.1e}" for norm in norms), *ratios[-1]])
    axes[0].set(ylabel="MSE, other ensemble")
    axes[0].legend()
    header = [f"Residual, {kind}" for kind in MATRICES[1:]] + [f"MSE / theory, {kind}" for kind in MATRICES]
    table(["Solver", "N", *header], lines)
    margin = 0.6 if run.quick else 0.15
    run.check(np.abs(np.subtract(ratios, 1)).max() <= margin, f"each ensemble's MSE is within {margin:.0%} of theory")
    run.save(figure, "camp_universality")


def minimax_lam(delta: float, rho: float, field: str) -> float:
    """The λ of the minimax τ, which is the optimal threshold of the δ whose transition has this share of nonzeros."""
    tau = theory.optimal_threshold(theory.minimax_risk(rho * delta, field=field), field=field)
    noise_std = FAINT if field == "complex" else FAINT / np.sqrt(2)
    return float(theory.state_evolution(delta, rho, noise_std, tau, field=field, iterations=1).lam)


def amplify_noise(rng: np.random.Generator, n: int, delta: float, rho: float, signals: int, draw: int) -> Row:
    A = ensembles.matrix(round(delta * n), n, rng=rng)
    x, b = observe(rng, A, rho, [FAINT] * signals)
    paired = argand.lasso(A, b, minimax_lam(delta, rho, "complex"), threads=1).x
    apart = argand.lasso(real_form(A), np.vstack([b.real, b.imag]), minimax_lam(delta, rho, "real"), threads=1).x
    return {"complex": mse(paired, x) / FAINT**2, "real": mse(apart[:n] + 1j * apart[n:], x) / FAINT**2}


def sensitivity(run: Run) -> None:
    """Figures 2 to 4: contours of the noise sensitivity and of the rate of convergence, and runs of both LASSOs."""
    points = [(0.25, 0.1), (0.25, 0.16), (0.5, 0.1), (0.5, 0.2)]
    n, matrices, points, margin = (400, 3, points[2:3], 0.3) if run.quick else (1000, 8, points, 0.15)
    cases = [{"n": n, "delta": d, "rho": r, "signals": 5, "draw": draw} for d, r in points for draw in range(matrices)]
    rows = run.measure(amplify_noise, cases)
    predicted = {field: theory.noise_sensitivity(*np.transpose(points), field=field) for field in ("complex", "real")}
    measured = {field: [column(rows, field, delta=d, rho=r).mean() for d, r in points] for field in predicted}
    columns = [values[field] for field in predicted for values in (predicted, measured)]
    header = ["δ", "ρ", "Complex theory", "c-LASSO", "Real theory", "r-LASSO"]
    table(header, zip(*np.transpose(points), *columns, strict=True))
    for field, values in predicted.items():
        close = np.allclose(measured[field], values, rtol=margin, atol=0)
        run.check(close, f"the {field} LASSO amplifies noise as predicted, within {margin:.0%}")

    figure, axes = panels(1, 3, sharey=True)
    deltas = np.linspace(0.005, 0.995, 30 if run.quick else 100)
    for ax, field, quantity, levels, style in (
        (axes[0], "complex", theory.noise_sensitivity, [0.125, 0.25, 0.5, 1, 2, 4, 8], "-"),
        (axes[1], "complex", theory.noise_sensitivity, [0.125, 0.5, 2], "-"),
        (axes[1], "real", theory.noise_sensitivity, [0.125, 0.5, 2], ":"),
        (axes[2], "complex", theory.convergence_rate, [0.3, 0.5, 0.65, 0.8, 0.9, 0.98], "-"),
    ):
        edge = theory.phase_transition(deltas, field=field)
        delta, rho = np.broadcast_arrays(deltas, deltas[:, None] * edge)  # a mesh that ends just below the transition
        colours = [f"C{i}" for i in range(len(levels))]
        lines = ax.contour(delta, rho, quantity(delta, rho, field=field), levels, colors=colours, linestyles=style)
        ax.plot(deltas, edge, style, color="black")
        if field == "complex":
            ax.legend(lines.legend_elements()[0], [f"{level:g}" for level in levels], loc="upper left", ncols=2)
    titles = ("Noise sensitivity", "Complex (solid) and real (dotted)", "Convergence rate")
    for ax, title in zip(axes, titles, strict=True):
        ax.set(title=title, xlabel="δ", xlim=(0, 1), ylim=(0, 1))
    axes[0].set(ylabel="ρ")
    run.save(figure, "camp_contours")
