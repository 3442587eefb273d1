"""Phase transitions of CAMP and basis pursuit. The paper's N, n and k are n, m and k here."""

from __future__ import annotations

import math

import numpy as np

import argand
from argand import ensembles, plot, theory
from argand.operators import real_form
from reproductions.harness import Row, Run, column, panels, relative_error, table
from reproductions.logistic import midpoint

MATRICES = ("gaussian", "rademacher", "ternary")
COEFFICIENTS = ("uniform_phase", "zero_phase", "gaussian", "uniform")
MARGINS = {"basis pursuit": 0.02, "CAMP": 0.04}  # how far an empirical transition may lie from the theory
RECOVERED = 1e-4
ITERATIONS = 3000
WINDOW = 60

# δ: the number of trials, and the half-width of their range of ρ. A small δ is cheap, and its transition is broad.
GRID = {
    0.1: (100, 0.08),
    0.2: (40, 0.06),
    0.3: (40, 0.05),
    0.4: (24, 0.04),
    0.5: (24, 0.04),
    0.6: (16, 0.04),
    0.7: (16, 0.04),
    0.8: (16, 0.04),
    0.9: (16, 0.04),
}
FIELD_GRID = {0.1: (80, 0.16), 0.3: (24, 0.08), 0.5: (24, 0.08), 0.7: (24, 0.08), 0.9: (24, 0.08)}
QUICK_GRID = {0.5: (12, 0.2)}
QUICK_MARGIN = 0.1


class Referee:
    """A callback that ends a trial once the signal is recovered, or, if ``impatient``, once it cannot be in time.

    CAMP's state evolution is concave, so its error falls ever more slowly. A trial is lost if even twice its latest
    pace would not be enough. Giving up can only lower the measured transition.
    """

    def __init__(self, truth: np.ndarray, impatient: bool) -> None:
        self._truth = truth
        self._impatient = impatient
        self._errors: list[float] = []

    def __call__(self, state: argand.State) -> bool:
        error = relative_error(state.x, self._truth)
        self._errors.append(error)
        if error < RECOVERED:
            return True
        if not self._impatient or len(self._errors) <= WINDOW:
            return False
        pace = math.log(self._errors[-1 - WINDOW] / error) / WINDOW
        return 2 * pace * (ITERATIONS - state.iteration) < math.log(error / RECOVERED)


def recover(rng: np.random.Generator, solver: str, n: int, delta: float, rho: float, matrix: str, signal: str) -> Row:
    """One trial on its own matrix, in single precision, which is ample for an error of 1e-4 and twice as fast."""
    m = round(delta * n)
    k = round(rho * m)
    A = ensembles.matrix(m, n, matrix, rng=rng).astype(np.complex64)
    x = ensembles.signal(n, k, signal, rng=rng).astype(np.complex64)
    if solver == "r-BP":
        A, x = real_form(A), np.concatenate([x.real, x.imag])
    limits = {"max_iter": ITERATIONS, "callback": Referee(x, impatient=solver == "CAMP"), "threads": 1}
    # With tol=0 CAMP only passes messages. Otherwise it would end by solving basis pursuit, for the certificate.
    result = argand.camp(A, A @ x, tol=0, **limits) if solver == "CAMP" else argand.basis_pursuit(A, A @ x, **limits)
    error = relative_error(result.x, x)
    ending = {"status": result.status, "iterations": result.iterations}
    return {"k/m": k / m, "error": error, "recovered": error < RECOVERED, **ending}


def recover_on_matrix(rng: np.random.Generator, draw: int, **case: object) -> Row:
    return recover(rng, signal="uniform_phase", **case)


def recover_in_field(rng: np.random.Generator, draw: int, **case: object) -> Row:
    return recover(rng, matrix="gaussian", signal="uniform_phase", **case)


def recover_coefficients(rng: np.random.Generator, draw: int, **case: object) -> Row:
    return recover(rng, matrix="gaussian", **case)


def around_theory(grid: dict[float, tuple[int, float]], field: str = "complex") -> list[Row]:
    """Trials at equally spaced ρ on both sides of the predicted transition."""
    return [
        {"delta": delta, "rho": round(float(theory.phase_transition(delta, field=field) + offset), 4), "draw": draw}
        for delta, (count, width) in grid.items()
        for draw, offset in enumerate(np.linspace(-width, width, count))
    ]


def fit(rows: list[Row], **where: object) -> tuple[float, float]:
    return midpoint(column(rows, "k/m", **where), column(rows, "recovered", **where))


def transition(run: Run) -> None:
    """Figure 5: the empirical transition, for three ensembles of matrices."""
    n, grid = (120, QUICK_GRID) if run.quick else (1000, GRID)
    cases = [
        {"solver": solver, "matrix": matrix, "n": n, **point}
        for solver in reversed(MARGINS)
        for matrix in MATRICES
        for point in around_theory(grid)
    ]
    rows = run.measure(recover_on_matrix, cases)
    deltas = np.array(list(grid))
    predicted = theory.phase_transition(deltas)
    figure, axes = panels(1, 3)
    plot.phase_diagram(field="complex", ax=axes[0])
    for ax, (solver, margin), marker in zip(axes[1:], MARGINS.items(), "ox", strict=True):
        margin = QUICK_MARGIN if run.quick else margin
        fits = np.array([[fit(rows, solver=solver, matrix=kind, delta=delta) for delta in grid] for kind in MATRICES])
        offsets, errors = fits[..., 0] - predicted, fits[..., 1]
        for i, kind in enumerate(MATRICES):
            axes[0].plot(deltas, fits[i, :, 0], marker, color=f"C{i + 1}", mfc="none", label=None if i else solver)
            ax.errorbar(deltas + 0.015 * (i - 1), offsets[i], errors[i], fmt=marker, color=f"C{i + 1}", label=kind)
        ax.axhspan(-margin, margin, color="0.92")
        ax.axhline(0, color="C0")
        ax.set(title=solver, xlabel="δ", ylabel="measured ρ − theory", xlim=(0, 1), ylim=(-1.5 * margin, 1.5 * margin))
        ax.legend(loc="lower center", ncols=3, columnspacing=0.3, handletextpad=0, frameon=False)
        cells = np.char.add(np.char.mod("%+.3f ± ", offsets), np.char.mod("%.3f", errors))
        table([f"{solver}: δ", "Theory", *MATRICES], zip(deltas, predicted, *cells, strict=True))
        worst = np.abs(offsets).max()
        run.check(worst <= margin, f"the transition of {solver} is within {margin} of the theory (worst {worst:.3f})")
    axes[0].legend()
    run.save(figure, "camp_transition")


def fields(run: Run) -> None:
    """Figure 1: complex basis pursuit against that of the real form, which does not pair the parts."""
    n, grid = (100, QUICK_GRID) if run.quick else (300, FIELD_GRID)
    solvers = {"c-BP": "complex", "r-BP": "real"}
    cases = [{"solver": name, "n": n, **point} for name in solvers for point in around_theory(grid, solvers[name])]
    rows = run.measure(recover_in_field, cases)
    figure, (ax, limit) = panels(1, 2)
    plot.phase_diagram(field=list(solvers.values()), ax=ax)
    deltas, columns = list(grid), []
    for i, (name, field) in enumerate(solvers.items()):
        measured, errors = np.transpose([fit(rows, solver=name, delta=delta) for delta in deltas])
        predicted = theory.phase_transition(deltas, field=field)
        ax.errorbar(deltas, measured, errors, fmt="o", color=f"C{i}", label=f"{name}, measured")
        columns += [predicted, measured]
        margin = QUICK_MARGIN if run.quick else 0.04
        run.check(np.abs(measured - predicted).max() <= margin, f"{name} is within {margin} of the {field} theory")
    ax.legend()
    small = np.geomspace(1e-8, 1, 50)
    limit.semilogx(small, theory.phase_transition(small) / theory.phase_transition(small, field="real"))
    limit.axhline(2, color="0.5", linestyle=":")
    limit.set(xlabel="δ", ylabel="complex transition / real transition")
    table(["δ", "Complex theory", "c-BP", "Real theory", "r-BP"], zip(deltas, *columns, strict=True))
    run.save(figure, "camp_fields")


def coefficients(run: Run) -> None:
    """Figure 10: the rate of success at δ = 0.1, for four ensembles of nonzeros."""
    n, draws = (300, 2) if run.quick else (1000, 16)
    rhos = [0.1, 0.2, 0.3, 0.4, 0.5] if run.quick else [0.1, 0.18, 0.22, 0.24, 0.26, 0.28, 0.3, 0.34, 0.5]
    cases = [
        {"solver": solver, "signal": signal, "n": n, "delta": 0.1, "rho": rho, "draw": draw}
        for solver in MARGINS
        for signal in COEFFICIENTS
        for rho in rhos
        for draw in range(draws)
    ]
    rows = run.measure(recover_coefficients, cases)
    predicted = theory.phase_transition(0.1)
    figure, axes = panels(1, 2, 2.8, sharey=True)
    for ax, solver in zip(axes, MARGINS, strict=True):
        for signal in COEFFICIENTS:
            rates = [column(rows, "recovered", solver=solver, signal=signal, rho=rho).mean() for rho in rhos]
            ax.plot(rhos, rates, ".-", label=signal)
        ax.axvline(predicted, color="0.5", linestyle=":", label="theory")
        ax.set(title=solver, xlabel="ρ", ylabel="fraction recovered")
    axes[0].legend()
    fits = np.array([[fit(rows, solver=solver, signal=signal)[0] for signal in COEFFICIENTS] for solver in MARGINS])
    table(["ρ of even odds", *COEFFICIENTS], [[solver, *row] for solver, row in zip(MARGINS, fits, strict=True)])
    margin = 1.5 * QUICK_MARGIN if run.quick else max(MARGINS.values())
    run.check(
        np.abs(fits - predicted).max() <= margin, f"each ensemble's transition is within {margin:g} of the theory"
    )
    run.save(figure, "camp_coefficients")
