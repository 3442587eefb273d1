"""The exact sums of `NonuniformFourier`, and certificates worked out again on them in double precision."""

import numpy as np
from numpy.linalg import norm


def exact_sums(shape, points, inverse=False):
    """The matrix. Its phases are reduced in extended precision, where the platform has it."""
    indices = np.indices(shape).reshape(len(shape), -1) - np.array(shape)[:, None] // 2
    cycles = np.reshape(points, (-1, len(shape))).astype(np.longdouble) @ indices
    return np.exp((2j if inverse else -2j) * np.pi * (cycles - np.rint(cycles)).astype(float)) / indices.shape[1] ** 0.5


def radial(spokes, length, power=1):
    """Spokes through the centre, where a ``power`` above 1 crowds them further."""
    radii, angles = np.linspace(-1, 1, length, endpoint=False), np.pi * np.arange(spokes) / spokes
    return (0.5 * np.sign(radii) * np.abs(radii) ** power)[:, None] * np.stack([np.cos(angles), np.sin(angles)], 1)[
        :, None
    ]


def block_norms(values, groups=None):
    squares = (np.abs(values) ** 2).reshape(len(values), -1).sum(axis=1)
    return np.sqrt(squares if groups is None else np.bincount(groups, squares))


def _limited_part(values, constraint):
    return values if constraint is None else values.real if constraint == "real" else values.real.clip(0)


def _slack(result):
    return 100 * float(np.finfo(result.x.dtype).eps)


def _assert_gap(result, objective, bound, tol):
    assert objective - bound <= (tol + _slack(result)) * objective, f"the gap is {1 - bound / objective:.3g}"
    assert abs(result.objective - objective) <= (tol + _slack(result)) * objective, "the objective is misreported"


def assert_certified(M, b, result, tol, *, sigma=None, mask=None, weights=1, groups=None, constraint=None):
    """Of the LASSO, of basis pursuit given ``sigma``, or of L1–L1 given ``mask``."""
    assert result.converged, f"{result.status} in {result.stages} with a gap of {result.gap:.3g}"
    x, u, b = (one.astype(complex) for one in (result.x, result.dual, b))
    limits = (result.lam if sigma is None else 1) * np.asarray(weights)
    residual, value = M @ x - b, np.sum(limits * block_norms(x, groups))
    excess = block_norms(_limited_part(M.conj().T @ u, constraint), groups) - limits
    floor = 8 * float(np.finfo(result.x.dtype).eps) * norm(M, axis=0).max() * norm(u)
    assert np.all((excess <= floor) | (limits == 0)), f"u passes its limits by {excess.max():.3g}"
    bound = np.vdot(u, b).real - np.sum((excess.clip(0) * block_norms(x, groups))[excess > floor])
    if constraint:
        assert result.x.dtype.kind == "f"
        assert constraint == "real" or result.x.min() >= 0
    if sigma is not None:
        allowed = sigma * (1 + tol) + 4 * np.finfo(result.x.dtype).eps * norm(b) if sigma else tol * norm(b)
        assert norm(residual) <= allowed, f"the residual is {norm(residual) / allowed} of what is allowed"
        _assert_gap(result, value, bound - sigma * norm(u), tol)
    elif mask is not None:
        assert np.all(np.abs(u) <= mask * (1 + _slack(result)))
        _assert_gap(result, np.sum(mask * np.abs(residual)) + value, bound, tol)
    else:
        _assert_gap(result, norm(residual) ** 2 / 2 + value, bound - norm(u) ** 2 / 2, tol)


def assert_image_certified(M, b, result, prior, tol, *, sigma=None, mask=None, constraint=None):
    assert result.converged, f"{result.status} in {result.stages} with a gap of {result.gap:.3g}"
    x, u, v, d = (one.ravel().astype(complex) for one in (result.x, *result.dual, b))
    if mask is not None:
        M, d = mask.reshape(-1, 1) * M, np.where(mask.ravel() > 0, d, 0) * mask.ravel()
    F, weights, groups = prior.expand(result.x.shape)
    limits = (result.lam if sigma is None else 1) * (1 if weights is None else weights)
    residual, value = norm(M @ x - d), np.sum(limits * block_norms(F @ x, groups))
    assert np.all(block_norms(v, groups) <= limits * (1 + _slack(result))), "v passes its limits"
    bound = np.vdot(u, d).real - norm(_limited_part(M.conj().T @ u - F.H @ v, constraint)) * norm(x)
    assert constraint != "nonnegative" or result.x.min() >= 0
    if sigma is None:
        _assert_gap(result, residual**2 / 2 + value, bound - norm(u) ** 2 / 2, tol)
    else:
        allowed = sigma * (1 + tol) + 4 * np.finfo(result.x.dtype).eps * norm(d) if sigma else tol * norm(d)
        assert residual <= allowed, f"the residual is {residual / allowed} of what is allowed"
        _assert_gap(result, value, bound - sigma * norm(u), tol)
