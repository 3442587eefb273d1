"""Plans of FINUFFT, which the core runs through the library's C interface, without the GIL.

They are all in double precision: in single, rounding the points alone costs n·eps on an axis of length n. Each has one
thread, since FINUFFT's OpenMP hangs in a forked child once it has started others. The core's pool shares out the coils.
"""

import ctypes
import importlib
import math
from typing import Any, NamedTuple

import numpy as np

from argand._input.arrays import Array

_OLDEST = (2, 6)
_UPSAMPLING = 2.0  # a coarser grid is far less accurate at the edge of the image
_EDGE = 6  # times FINUFFT's eps, which is for a typical entry: the error of the worst ones
_PHASE = 3  # times n·eps: the rounding of a phase
_FINEST = 1e-14  # of FINUFFT's eps
_COARSEST = 1e-2
_CALL_COST, _FFT_COST, _TAP_COST = 1e4, 2.0, 1.5  # in the core's multiply-adds


class Plan(NamedTuple):
    """What cpp/bindings/nonuniform.cpp reads."""

    shape: tuple[int, ...]
    angles: Array
    address: int
    forward: int | None
    adjoint: int | None
    accuracy: float
    cost: float
    owner: object


def load() -> Any:
    advice = "run pip install 'argand[nufft]', or pip install 'finufft>=2.6'"
    try:
        finufft = importlib.import_module("finufft")
    except ImportError as error:
        raise ImportError(f"NonuniformFourier needs FINUFFT: {advice}") from error
    if tuple(map(int, finufft.__version__.split(".")[:2])) < _OLDEST:
        raise ImportError(f"NonuniformFourier needs a newer FINUFFT than {finufft.__version__}: {advice}")
    return finufft


def make_plan(shape: tuple[int, ...], angles: Array, accuracy: float) -> Plan:
    """``angles`` has a contiguous column for each axis. The plan is as near to ``accuracy`` as rounding allows."""
    rounding = _PHASE * sum(shape) * float(np.finfo(float).eps)
    eps = min(max((accuracy - rounding) / _EDGE, rounding / _EDGE, _FINEST), _COARSEST)
    plan = load().Plan(2, shape, 1, eps, 1, nthreads=1, upsampfac=_UPSAMPLING, allow_tol_too_small=1, showwarn=0)
    plan.setpts(*angles.T)
    forward, adjoint = (ctypes.cast(run, ctypes.c_void_p).value for run in (plan._execute, plan._execute_adjoint))
    fine, width = math.prod(shape) * _UPSAMPLING ** len(shape), 1 - math.log10(eps)
    cost = (
        _CALL_COST
        + _FFT_COST * fine * math.log2(fine)
        + _TAP_COST * len(angles) * width * (width ** (len(shape) - 1) + width)
    )
    return Plan(shape, angles, plan._inner_plan.value, forward, adjoint, _EDGE * eps + rounding, cost, plan)
