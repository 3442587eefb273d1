"""Plans of FINUFFT, which the core runs through the library's C interface, without the GIL.

They are all in double precision: in single, rounding the points alone costs n·eps on an axis of length n. Each has one
thread, since FINUFFT's OpenMP hangs in a forked child once it has started others. The core's pool shares out the coils.
"""

import ctypes
import importlib
import math
import os
import threading
from functools import cache
from typing import Any

import numpy as np

from argand._input.arrays import Array
from argand._runtime.native import core
from argand._runtime.records import Plan

# The addresses that the core calls are private to FINUFFT, and the errors below are those of this release's kernels.
_RELEASE = "2.6"
_UPSAMPLING = 2.0  # a coarser grid is far less accurate at the edge of the image

# By the kernel's width: a bound on the relative error that one axis adds to an entry of the matrix. It is the most that
# was measured, over all frequencies and all places in a cell, and about 8% more. FINUFFT's own eps is for a typical
# entry, and a corner of the grid can be 16 times worse.
_KERNEL_ERRORS = {
    3: 1.2e-2,
    4: 2.4e-3,
    5: 1.8e-4,
    6: 2.0e-5,
    7: 2.9e-6,
    8: 2.5e-7,
    9: 3.1e-8,
    10: 2.7e-9,
    11: 2.8e-10,
    12: 4.3e-11,
    13: 4.2e-12,
    14: 3.6e-13,
    15: 4.0e-14,
    16: 1.0e-14,
}
_EPS_SCALE, _EPS_PER_AXIS = 0.18, 1.4  # in FINUFFT's rule for the width
_PHASE = 3  # times n·eps: the rounding of a phase
_CALL_COST, _FFT_COST, _TAP_COST = 1e4, 2.0, 1.5  # in the core's multiply-adds

_ENTRY_BYTES = 16
_INDEX_BYTES = 8  # for each point, which a plan sorts
_ALWAYS_FITS = 1e8  # bytes, for which it is not worth reading the limits
_MEMORY_SHARE = 0.75  # as for the core's factorisations


def load() -> Any:
    advice = f"run pip install 'finufft=={_RELEASE}.*'"
    try:
        finufft = importlib.import_module("finufft")
    except ImportError as error:
        raise ImportError(f"NonuniformFourier needs FINUFFT: {advice}") from error
    if finufft.__version__.split(".")[:2] != _RELEASE.split("."):
        raise ImportError(f"NonuniformFourier needs FINUFFT {_RELEASE}, not {finufft.__version__}: {advice}")
    return finufft


def make_plan(shape: tuple[int, ...], angles: Array, accuracy: float) -> Plan:
    """``angles`` has a contiguous column for each axis. The plan is as near to ``accuracy`` as rounding allows."""
    axes, points = len(shape), len(angles)
    rounding = _PHASE * sum(shape) * float(np.finfo(float).eps)
    allowed = max(accuracy - rounding, rounding)
    width = next((one for one in _KERNEL_ERRORS if _error(one, axes) <= allowed), max(_KERNEL_ERRORS))
    _require_memory(shape, points, width)
    plan = _planned(shape, angles, _eps_for(width, axes))
    forward, adjoint = (ctypes.cast(run, ctypes.c_void_p).value for run in (plan._execute, plan._execute_adjoint))
    fine = math.prod(shape) * _UPSAMPLING**axes
    cost = _CALL_COST + _FFT_COST * fine * math.log2(fine) + _TAP_COST * points * width * (width ** (axes - 1) + width)
    return Plan(shape, angles, plan._inner_plan.value, forward, adjoint, _error(width, axes) + rounding, cost, plan)


def _error(width: int, axes: int) -> float:
    """The kernel is a product over the axes."""
    return math.expm1(axes * math.log1p(_KERNEL_ERRORS[width]))


def _eps_for(width: int, axes: int) -> float:
    """The middle of the range of eps for which FINUFFT takes this width."""
    decay = math.pi * math.sqrt(1 - 1 / _UPSAMPLING)
    return _EPS_SCALE * _EPS_PER_AXIS ** (axes - 1) * math.exp(-decay * (width - 1.5))


def _require_memory(shape: tuple[int, ...], points: int, width: int) -> None:
    """For one product. It allocates a finer grid, of two kernels or more along each axis, and copies its vectors."""
    fine = math.prod(max(_UPSAMPLING * length, 2 * width) for length in shape)
    needed = _ENTRY_BYTES * (fine + math.prod(shape) + points) + _INDEX_BYTES * points
    if needed >= _ALWAYS_FITS and needed >= _MEMORY_SHARE * (limit := core.memory_limit()):
        raise MemoryError(
            f"A product with NonuniformFourier of shape {shape} would need {needed / 1e9:.3g} GB, and this process can "
            f"have {limit / 1e9:.3g} GB in all. Use a smaller shape, or for points on the grid use Fourier, which "
            "needs no finer one."
        )


class _Planner:
    """Making or destroying a plan takes a lock inside FINUFFT, which a fork would copy as held, for good.

    So both happen under this lock, for which a fork waits. Destruction never waits for it, since the garbage collector
    may run while its thread holds any other lock: a plan that finds it taken is destroyed with the next one.
    """

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._retired: list[Any] = []
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(
                before=lambda: self.lock.acquire(),
                after_in_parent=lambda: self.lock.release(),
                after_in_child=lambda: setattr(self, "lock", threading.RLock()),
            )

    def retire(self, plan: Any) -> None:
        self._retired.append(plan)
        if self.lock.acquire(blocking=False):
            try:
                while self._retired:
                    self._retired.pop().destroy()
            finally:
                self.lock.release()


_planner = _Planner()


@cache
def _plan_type() -> Any:
    """FINUFFT's class of plans, but destroyed by the planner."""
    base, retire = load().Plan, _planner.retire
    return type("Plan", (base,), {"destroy": base.__del__, "__del__": lambda plan: retire(plan)})


def _planned(shape: tuple[int, ...], angles: Array, eps: float) -> Any:
    plan_type = _plan_type()
    try:
        with _planner.lock:
            plan = plan_type(2, shape, 1, eps, 1, nthreads=1, upsampfac=_UPSAMPLING, allow_tol_too_small=1, showwarn=0)
            plan.setpts(*angles.T)
    except RuntimeError as error:
        if "malloc" in str(error):
            raise MemoryError(f"FINUFFT ran out of memory in planning a transform of shape {shape}") from error
        raise
    return plan
