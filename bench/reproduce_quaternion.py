"""The experiments of Tian and Zou, "Quaternion basis pursuit via iteratively reweighted least squares"."""

from __future__ import annotations

import math

import numpy as np
from reproductions.harness import Row, Run, column, main, panels, relative_error, table
from reproductions.nonconvex import l1_minus_l2, l1_over_l2

import argand
from argand import ensembles, methods, quaternion

PUBLISHED = {"L1−L2": 1.005e-4, "L1/L2": 0.2161, "QSR": 0.2597, "QEN": 0.1604, "QBP": 4.846e-8}
PUBLISHED_ONSETS = {800: 19, 1600: 18}
ITERATIONS = 50


def real_matrix(A: np.ndarray) -> np.ndarray:
    """The matrix that multiplies the stacked parts of a vector as A multiplies the vector."""
    w, x, y, z = np.moveaxis(A, -1, 0)
    return np.block([[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]])


def problem(rng: np.random.Generator, n: int, s: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A with m = ⌊2s log(n/s)⌋ rows, a signal of norm 1 with s Gaussian nonzeros, and its measurements."""
    A = ensembles.matrix(math.floor(2 * s * math.log(n / s)), n, field="quaternion", rng=rng)
    x = ensembles.signal(n, s, "gaussian", field="quaternion", rng=rng)
    x /= np.linalg.norm(x)
    return A, x, (real_matrix(A) @ x.T.ravel()).reshape(4, -1).T


def irls(A: np.ndarray, b: np.ndarray, s: int, **options: object) -> argand.Result:
    method = methods.IRLS(sparsity=s)
    return quaternion.basis_pursuit(A, b, method=method, tol=0, max_iter=ITERATIONS, threads=1, **options)


def compare(rng: np.random.Generator, n: int, s: int, draw: int) -> Row:
    A, x, b = problem(rng, n, s)
    stacked = real_matrix(A), b.T.ravel()
    # The weights λ₁ = 0.1 and λ₂ = 0.01 are read as those of ‖Ax − b‖² + λ₁‖x‖₁ + λ₂‖x‖², which is twice our objective.
    answers = {
        "L1−L2": l1_minus_l2(*stacked).reshape(4, -1).T,
        "L1/L2": l1_over_l2(*stacked).reshape(4, -1).T,
        "QSR": quaternion.lasso(A, b, 0.05, threads=1).x,
        "QEN": quaternion.lasso(A, b, 0.05, ridge=0.01, threads=1).x,
        "QBP": irls(A, b, s).x,
        "QBP, auto": quaternion.basis_pursuit(A, b, threads=1).x,
    }
    errors = {name: relative_error(answer, x) for name, answer in answers.items()}
    return errors | ({"truth": x, "answers": answers} if draw == 0 else {})


def recovery(run: Run) -> None:
    """Figures 1 and 2: one signal as each method recovers it, and the errors over many."""
    n, s, draws = (200, 5, 3) if run.quick else (800, 20, 20)
    rows = run.measure(compare, [{"n": n, "s": s, "draw": draw} for draw in range(draws)])
    truth, answers = np.array(rows[0]["truth"]), rows[0]["answers"]
    figure, axes = panels(len(PUBLISHED), 4, 0.95, sharex=True, sharey=True)
    for line, name in zip(axes, PUBLISHED, strict=True):
        for ax, wanted, found in zip(line, truth.T, np.transpose(answers[name]), strict=True):
            ax.plot(wanted, linewidth=0.8, label="truth")
            ax.plot(np.where(np.abs(found) > 1e-3, found, np.nan), ".", color="C3", label="recovered, above 1e-3")
        line[0].set(ylabel=name)
    for ax, part in zip(axes[0], ("scalar", "i", "j", "k"), strict=True):
        ax.set(title=part)
    figure.legend(handles=axes[0, 0].lines[:], loc="outside lower center", ncols=2)
    run.save(figure, "quaternion_signals")

    errors = {name: column(rows, name) for name in answers}
    figure, ax = panels(1, 1, 2.4)
    ax.boxplot(list(errors.values()), whis=(0, 100))
    ax.plot(range(1, len(PUBLISHED) + 1), list(PUBLISHED.values()), "x", color="C3", markersize=7, label="published")
    ax.set_xticks(range(1, len(errors) + 1), list(errors))
    ax.set(yscale="log", ylabel="relative error")
    ax.legend()
    run.save(figure, "quaternion_errors")
    lines = [[name, PUBLISHED.get(name, ""), np.median(e), e.min(), e.max(), e.std()] for name, e in errors.items()]
    table(["Method", "Published", "Median", "Least", "Greatest", "Standard deviation"], lines)
    run.check(max(errors["QBP"].max(), errors["QBP, auto"].max()) < 1e-6, "basis pursuit recovers every signal")
    run.check(min(errors["QSR"].min(), errors["QEN"].min()) > 0.05, "the LASSO and the elastic net are biased")


def follow_irls(rng: np.random.Generator, n: int, s: int) -> Row:
    """For each iterate: its ℓ1 error, how far its smoothed norm exceeds ‖x*‖₁, and whether its s largest are right."""
    A, x, b = problem(rng, n, s)
    states: list[argand.State] = []
    irls(A, b, s, callback=states.append)
    iterates, true_sizes = np.array([state.x for state in states]), np.linalg.norm(x, axis=-1)
    sizes = np.linalg.norm(iterates, axis=-1)
    epsilon = np.minimum.accumulate(np.sort(sizes)[:, :-s].sum(axis=1) / n)[:, None]
    smoothed = np.where(sizes > epsilon, sizes, (sizes**2 / epsilon + epsilon) / 2)
    return {
        "error": np.linalg.norm(iterates - x, axis=-1).sum(axis=1),
        "excess": (smoothed - true_sizes).sum(axis=1),
        "found": true_sizes[np.argsort(sizes)[:, -s:]].all(axis=1),
        "smallest": true_sizes[true_sizes > 0].min(),
    }


def factors(run: Run) -> None:
    """Figures 3 and 4: the factors μ₁ and μ by which the error and the excess fall, and ζ, the error over min |x*|."""
    rows = run.measure(follow_irls, [{"n": n, "s": n // 40} for n in ((200, 400) if run.quick else PUBLISHED_ONSETS)])
    figure, axes = panels(1, 2, 2.8, sharey=True)
    lines = []
    for ax, row in zip(axes, rows, strict=True):
        above_rounding = np.array(row["error"]) > 1e-9
        error, excess, found = (np.array(row[key])[above_rounding] for key in ("error", "excess", "found"))
        k, zeta = np.arange(1, len(error) + 1), error / row["smallest"]
        onset = k[zeta < 1][0]
        rates = {"μ₁": error[1:] / error[:-1], "μ": excess[1:] / excess[:-1]}
        for (name, rate), colour in zip(rates.items(), ("C0", "C2"), strict=True):
            ax.plot(k[1:], rate, "o-", color=colour, mfc="white", label=name)
            ax.plot(k[1:][found[1:]], rate[found[1:]], "o", color=colour)
        ax.axvline(onset, color="C3", linestyle="--")
        ax.set(title=f"n = {row['n']}, s = {row['s']}", xlabel="iteration", ylabel="factor", ylim=(0, 1))
        ax.legend(loc="upper right")
        twin = ax.twinx()
        twin.semilogy(k, zeta, color="C3")
        twin.axhline(1, color="C3", linestyle=":")
        twin.set_ylabel("ζ", color="C3")
        late = [rate[onset - 1 :] for rate in rates.values()]
        lines.append([row["n"], PUBLISHED_ONSETS.get(row["n"], ""), onset, k[found][0], *map(np.median, late)])
        run.check(np.max(late) < 1, f"at n = {row['n']} the error and the excess fall at every step once ζ < 1")
    table(["n", "Published k*", "k*", "Support found at", "Median μ₁ after k*", "Median μ after k*"], lines)
    run.save(figure, "quaternion_factors")


if __name__ == "__main__":
    main(__doc__, recovery, factors)
