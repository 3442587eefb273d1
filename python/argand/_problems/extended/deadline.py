"""Holds NumPy's factorisations and products to ``max_time``. They cannot be interrupted, so they are estimated."""

import time
from typing import NamedTuple

import numpy as np

from argand._call.options import Controls
from argand._input.arrays import Array, DType

_OVERRUN = 0.5  # seconds past the deadline by which a step should end
_PROBE = 192  # the side of the product that measures the machine's speed, in about a millisecond
_SLOWEST = 1e8  # multiplications a second. Work that fits even at this speed needs no measurement.


class OutOfTimeError(Exception):
    """A step was not started, since it would end too late."""


class Deadline(NamedTuple):
    when: float

    def limit(self, controls: Controls) -> Controls:
        return controls._replace(max_time=max(self.when - time.perf_counter(), 0))

    def before(self, work: float, dtype: DType) -> "Deadline":
        """The deadline that leaves time for ``work`` multiplications after it."""
        return self if self.when == np.inf else Deadline(self.when - _seconds_for(work, dtype, _OVERRUN))

    def afford(self, matrix: Array, vectors: float) -> None:
        """Raise unless there is time for as much work as the product of ``matrix`` with so many vectors."""
        left = self.when + _OVERRUN - time.perf_counter()
        if left < 0 or _seconds_for(matrix.size * vectors, matrix.dtype, left) > left:
            raise OutOfTimeError


def _seconds_for(work: float, dtype: DType, negligible: float) -> float:
    """About how long a product of ``work`` multiplications takes now; or 0, if that is surely ``negligible``."""
    if work <= _SLOWEST * negligible:
        return 0.0
    probe, clock = np.ones((_PROBE, _PROBE), dtype), [time.perf_counter()]
    for _ in range(3):
        np.matmul(probe, probe)
        clock.append(time.perf_counter())
    return work * float(np.diff(clock).min()) / _PROBE**3
