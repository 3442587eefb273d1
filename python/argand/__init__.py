"""Fast sparse recovery for complex and quaternion data.

Given measurements b ≈ Ax, the solvers find an x that is sparse, or that is sparse after a transform. Start with
`argand.lasso` for noisy data, `argand.basis_pursuit` for exact data or a known noise level, `argand.robust_lasso` for
data with gross errors, and `argand.reconstruct` for images.

A solver returns an `argand.Result`. Most results hold a certificate: a dual point from which anyone can compute a lower
bound on the optimum, and so check the answer. Each solver says what its certificate is, or that it has none.

Throughout, A has m rows and n columns, Aᴴ is its conjugate transpose, and K counts the problems that one call solves.
"""

import importlib as _importlib
import typing as _typing

from argand._call.warnings import ConvergenceWarning
from argand._problems.lasso import lam_max, lasso
from argand._problems.shrinkage import soft_threshold
from argand._result import History, Result, State
from argand._runtime import threadpoolctl as _threadpoolctl  # noqa: F401  (registers our pool)
from argand._runtime.about import __version__ as __version__
from argand._runtime.about import build_info

if _typing.TYPE_CHECKING:
    from argand import distributed, ensembles, methods, operators, plot, priors, prox, quaternion, theory
    from argand._problems.admm import admm
    from argand._problems.camp import camp
    from argand._problems.cross_validation import lasso_cv
    from argand._problems.debias import debias
    from argand._problems.extended.entry import extended_lasso
    from argand._problems.levinson import levinson
    from argand._problems.path import lasso_path
    from argand._problems.pursuit import basis_pursuit
    from argand._problems.reconstruct.entry import reconstruct
    from argand._problems.robust import robust_lasso
    from argand.operators._prepared import prepare

__all__ = [
    "ConvergenceWarning",
    "History",
    "Result",
    "State",
    "admm",
    "basis_pursuit",
    "build_info",
    "camp",
    "debias",
    "distributed",
    "ensembles",
    "extended_lasso",
    "lam_max",
    "lasso",
    "lasso_cv",
    "lasso_path",
    "levinson",
    "methods",
    "operators",
    "plot",
    "prepare",
    "priors",
    "prox",
    "quaternion",
    "reconstruct",
    "robust_lasso",
    "soft_threshold",
    "theory",
]

# Loaded on first use, which keeps `import argand` short. The other names not imported above are submodules.
_HOMES = {
    "admm": "_problems.admm",
    "basis_pursuit": "_problems.pursuit",
    "camp": "_problems.camp",
    "debias": "_problems.debias",
    "extended_lasso": "_problems.extended.entry",
    "lasso_cv": "_problems.cross_validation",
    "lasso_path": "_problems.path",
    "levinson": "_problems.levinson",
    "prepare": "operators._prepared",
    "reconstruct": "_problems.reconstruct.entry",
    "robust_lasso": "_problems.robust",
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'argand' has no attribute {name!r}")
        module = _importlib.import_module(f"argand.{_HOMES.get(name, name)}")
        globals()[name] = getattr(module, name) if name in _HOMES else module
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
