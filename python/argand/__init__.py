"""Fast, certified sparse recovery for complex and quaternion data."""

import importlib as _importlib
import typing as _typing

from argand._about import __version__ as __version__
from argand._about import build_info
from argand._lasso import lam_max, lasso
from argand._result import History, Result, State
from argand._shrinkage import soft_threshold
from argand._warnings import ConvergenceWarning

if _typing.TYPE_CHECKING:
    from argand import distributed, ensembles, methods, operators, plot, prox, quaternion, theory
    from argand._admm import admm
    from argand._camp import camp
    from argand._extended import extended_lasso
    from argand._levinson import levinson
    from argand._path import debias, lasso_cv, lasso_path
    from argand._pursuit import basis_pursuit
    from argand._robust import robust_lasso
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
    "prox",
    "quaternion",
    "robust_lasso",
    "soft_threshold",
    "theory",
]

# Loaded on first use, which keeps `import argand` short. The other names not imported above are submodules.
_HOMES = {
    "admm": "_admm",
    "basis_pursuit": "_pursuit",
    "camp": "_camp",
    "debias": "_path",
    "extended_lasso": "_extended",
    "lasso_cv": "_path",
    "lasso_path": "_path",
    "levinson": "_levinson",
    "prepare": "operators._prepared",
    "robust_lasso": "_robust",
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
