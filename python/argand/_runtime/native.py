"""Loads the fastest build of the C++ core that this processor can run."""

from __future__ import annotations

import importlib
import importlib.util
import os
from typing import TYPE_CHECKING

_VARIANTS = ("baseline", "avx2", "avx512")


def runnable_variants() -> list[str]:
    """The builds that are installed and that this processor can run, slowest first."""
    level = importlib.import_module("argand._cpu").level
    return [name for name in _VARIANTS[: level + 1] if importlib.util.find_spec(f"argand._core_{name}")]


def _choose_variant() -> str:
    runnable = runnable_variants()
    if not runnable:
        raise ImportError("no build of argand's C++ core runs on this processor: reinstall argand with pip")
    forced = os.environ.get("ARGAND_SIMD", "")
    if forced and forced not in runnable:
        raise ImportError(f"ARGAND_SIMD={forced!r} cannot run here; the choices are {', '.join(runnable)}")
    return forced or runnable[-1]


SIMD = _choose_variant()
if TYPE_CHECKING:
    from argand._runtime import core as core  # the stub, core.pyi
else:
    core = importlib.import_module(f"argand._core_{SIMD}")
