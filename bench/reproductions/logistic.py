"""The empirical phase transition: where a logistic curve through the outcomes of trials crosses one half."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_expit


def midpoint(rho: np.ndarray, success: np.ndarray) -> tuple[float, float]:
    """The ρ of even odds, and its standard error. Both are NaN if all trials ended alike.

    The likelihood carries Firth's penalty, which keeps the slope finite where a few trials separate perfectly.
    """
    if success.all() or not success.any():
        return np.nan, np.nan
    centre, unit = rho.mean(), rho.std()
    design = np.column_stack([np.ones_like(rho), (rho - centre) / unit])

    def information(beta: np.ndarray) -> np.ndarray:
        return design.T * expit(design @ beta) * expit(-design @ beta) @ design

    def loss(beta: np.ndarray) -> float:
        likelihood = log_expit(np.where(success, 1, -1) * (design @ beta)).sum()
        return -likelihood - np.linalg.slogdet(information(beta))[1] / 2

    intercept, slope = beta = minimize(loss, [0.0, -1.0], method="Nelder-Mead").x
    gradient = np.array([-1 / slope, intercept / slope**2])
    variance = gradient @ np.linalg.solve(information(beta), gradient)
    return float(centre - unit * intercept / slope), float(unit * np.sqrt(variance))
