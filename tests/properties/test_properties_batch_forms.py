"""Random combinations of the forms of batch agree with their problems solved one by one, and are certified."""

from itertools import product

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

import argand
from batch_oracles import assert_each_solved, written_out
from support import DTYPES, random_array

HOLDERS = [
    np.asarray,
    np.asfortranarray,
    scipy.sparse.csr_array,
    scipy.sparse.linalg.aslinearoperator,
    argand.prepare,
]
SEEDS = {"lasso": range(120), "basis_pursuit": range(1000, 1120), "robust_lasso": range(2000, 2160)}


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def draw_mask(rng, shape):
    """Each snapshot keeps its first two samples."""
    shape = pick(rng, [None, shape[:1], (shape[0], shape[-1]), shape])
    if shape is None:
        return None
    mask = rng.random(shape) < 0.75
    mask[:2] = True
    return mask if rng.random() < 0.6 else mask * rng.uniform(0.5, 2, shape)


def draw_weights(rng, blocks, count):
    shape = pick(rng, [None, (blocks,), (blocks, count), (blocks, count)])
    if shape is None:
        return None
    weights = rng.uniform(0.5, 2, shape)
    if rng.random() < 0.4:
        weights[rng.random(shape) < 0.1] = np.inf
    return weights


def draw(seed):
    """The A to pass, the same as an array, b, and the keywords."""
    rng = np.random.default_rng(seed)
    dtype = pick(rng, DTYPES)
    m, n, count = rng.integers(6, 13), rng.integers(40, 60), rng.integers(1, 6)
    shape = pick(rng, [(m, count), (m, count), (m, rng.integers(1, 4), count)])
    joint = len(shape) == 3 or bool(rng.random() < 0.25)
    own_matrices = rng.random() < 0.6
    matrices = random_array(rng, (count, m, n) if own_matrices else (m, n), dtype)
    if not own_matrices:
        A = pick(rng, HOLDERS)(matrices)
    elif rng.random() < 0.5:
        A = pick(rng, HOLDERS[:2])(matrices)
    else:
        A = [pick(rng, HOLDERS)(matrix) for matrix in matrices]
    b, mask = random_array(rng, shape, dtype), draw_mask(rng, shape)
    if mask is not None:
        b[np.broadcast_to(mask.reshape(m, *[1] * (b.ndim - mask.ndim), *mask.shape[1:]) == 0, shape)] = np.nan
    groups = rng.permutation(n) // 2 * 3 if rng.random() < 0.3 else None
    problems = 1 if joint and len(shape) == 2 else count
    weights = draw_weights(rng, n if groups is None else (n + 1) // 2, problems)
    constraint = pick(rng, [None, None, None, "real", "nonnegative"])
    form = {"mask": mask, "weights": weights, "groups": groups, "joint": joint, "constraint": constraint}
    return A, matrices, b, form, rng.uniform(0.1, 0.6, problems)


@pytest.mark.parametrize("seed", SEEDS["lasso"])
def test_lasso(seed):
    A, matrices, b, form, ratios = draw(seed)
    assert_each_solved(argand.lasso(A, b, lam_ratio=ratios, **form), matrices, b, lam_ratio=ratios, **form)


@pytest.mark.parametrize("seed", SEEDS["basis_pursuit"])
def test_basis_pursuit(seed):
    A, matrices, b, form, ratios = draw(seed)
    if form["constraint"] == "nonnegative":  # which random data would often leave with no solution
        form["constraint"] = "real"
    sigma = ratios * [np.linalg.norm(alone.b) for alone in written_out(matrices, b, **form)] * (seed % 3 > 0)
    assert_each_solved(argand.basis_pursuit(A, b, sigma, **form), matrices, b, sigma=sigma, **form)


@pytest.mark.parametrize("seed", SEEDS["robust_lasso"])
def test_robust_lasso(seed: int) -> None:
    A, matrices, b, form, ratios = draw(seed)
    result = argand.robust_lasso(A, b, lam_ratio=ratios, **form)
    assert_each_solved(result, matrices, b, lam_ratio=ratios, robust=True, **form)


@pytest.mark.parametrize("solver", SEEDS)
def test_the_seeds_pair_each_form_of_batch_with_each_keyword(solver: str) -> None:
    seen: set[tuple[str, str]] = set()
    for seed in SEEDS[solver]:
        A, matrices, b, form, ratios = draw(seed)
        forms = {
            "stack of matrices": matrices.ndim == 3 and not isinstance(A, list),
            "list of operators": isinstance(A, list),
            "batch of joint problems": b.ndim == 3,
            "own weights": np.ndim(form["weights"]) == 2,
            "own mask": np.ndim(form["mask"]) >= 2,
        }
        keywords = {name: value is not None and value is not False for name, value in form.items()}
        if len(ratios) > 1:
            seen |= {(one, keyword) for one, keyword in product(forms, keywords) if forms[one] and keywords[keyword]}
    assert seen == set(product(forms, keywords))
