"""Every method for the complex LASSO, on the 64 × 256 problem with λ = 4 of Royi Avital's answer to question 1344369 of
Mathematics Stack Exchange: the objective and the distance to the optimum, against iterations and time.
"""

from __future__ import annotations

import numpy as np
from reproductions.harness import Row, Run, main, normal, panels, table

import argand
from argand import methods

LAM = 4.0
ACCURACY = 1e-6  # of the objective, relative to the optimum
METHODS = {
    "subgradient": "subgradient",
    "accelerated_subgradient": "accelerated_subgradient",
    "ista": "ista",
    "fista": "fista",
    "admm": "admm",
    "irls, primal": methods.IRLS(form="primal"),
    "irls, dual": methods.IRLS(form="dual"),
    "cd": "cd",
    "camp": "camp",
    "working_set": "working_set",
}
FAST = ("fista", "admm", "cd", "camp", "working_set")


def race(rng: np.random.Generator, iterations: int, repeats: int) -> Row:
    """Each method is timed apart from the run that records its iterates. It stops once only rounding is left."""
    A, b = normal(rng, 64, 256), normal(rng, 64)
    optimum = argand.lasso(A, b, LAM, tol=1e-13, threads=1)
    curves = {}
    for name, method in METHODS.items():
        options = {"method": method, "tol": 1e-12, "max_iter": iterations, "threads": 1}
        states: list[argand.State] = []
        argand.lasso(A, b, LAM, callback=states.append, **options)
        timings = [argand.lasso(A, b, LAM, history=True, **options).history.seconds for _ in range(repeats)]
        curves[name] = {
            "excess": [state.objective / optimum.objective - 1 for state in states],
            "distance": [np.linalg.norm(state.x - optimum.x) for state in states],
            "milliseconds": 1e3 * np.min(timings, axis=0),
        }
    return {"optimum": optimum.objective, "gap": optimum.gap, "curves": curves}


def convergence(run: Run) -> None:
    (row,) = run.measure(race, [{"iterations": 200, "repeats": 1} if run.quick else {"iterations": 1000, "repeats": 3}])
    print(f"The optimum is {row['optimum']:.9f}, with a gap of {row['gap']:.0e}.")
    figure, axes = panels(2, 2, 2.8, sharex="col", sharey="row")
    lines, last = [], {}
    for name, curve in row["curves"].items():
        excess, distance, clock = (np.array(curve[key]) for key in ("excess", "distance", "milliseconds"))
        for pair, values in zip(axes, (np.maximum(excess, 1e-15), distance), strict=True):
            pair[0].loglog(np.arange(1, len(values) + 1), values, label=name)
            pair[1].loglog(clock, values)
        reached = np.flatnonzero(excess <= ACCURACY)
        cost = (reached[0] + 1, clock[reached[0]]) if reached.size else ("not reached", "")
        lines.append([f"`{name}`", *cost, f"{abs(excess[-1]):.0e}", f"{distance[-1]:.0e}"])
        last[name] = excess[-1]
    axes[0, 0].set(ylabel="objective / optimum − 1", ylim=(1e-14, 1e2))
    axes[1, 0].set(ylabel="‖x − x*‖", xlabel="iteration", ylim=(1e-10, 1e1))
    axes[1, 1].set(xlabel="milliseconds")
    figure.legend(handles=axes[0, 0].lines[:], loc="outside right center")
    table(["Method", f"Iterations to {ACCURACY:g}", "Milliseconds", "Last excess", "Last ‖x − x*‖"], lines)
    run.check(row["gap"] <= 1e-12 and min(last.values()) >= -1e-12, "no method undercuts the certified optimum")
    run.check(max(last.values()) <= 0.05, "every method comes within 5% of it")
    run.check(max(last[name] for name in FAST) <= ACCURACY, f"{', '.join(FAST)} come within {ACCURACY:g}")
    run.save(figure, "lasso_methods")


if __name__ == "__main__":
    main(__doc__, convergence)
