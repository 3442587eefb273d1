"""What is installed."""

from typing import Any

from argand._runtime.native import SIMD
from argand._runtime.threads import default_threads

__version__ = "0.1.0"


def build_info() -> dict[str, Any]:
    """Describe the installed build.

    Returns
    -------
    dict
        The ``"version"`` of argand, the instruction set in use (``"simd"``), and the default number of ``"threads"``.

    Examples
    --------
    >>> import argand
    >>> sorted(argand.build_info())
    ['simd', 'threads', 'version']
    """
    return {"version": __version__, "simd": SIMD, "threads": default_threads()}
