"""A progress bar on one rewritten line, which terminals and notebooks both show."""

from __future__ import annotations

import math
import sys
import time

_WIDTH = 30


class Bar:
    """Counts ``total`` problems. With one problem it shows how many of the digits of ``tol`` have been gained."""

    def __init__(self, total: int, tol: float = 0.0) -> None:
        self._total = total
        self._tol = tol
        self._start = time.perf_counter()
        self._length = 0

    def __call__(self, finished: int, error: float = math.nan) -> None:
        if self._total != 1 or math.isnan(error):
            self._draw(finished / self._total if self._total else 1.0, f"{finished}/{self._total}")
        elif 0 < self._tol < 1:
            self._draw(math.log(min(max(error, self._tol), 1.0)) / math.log(self._tol), f"gap {error:.1e}")
        else:
            self._draw(finished, f"gap {error:.1e}")

    def close(self) -> None:
        if self._length:
            print(file=sys.stderr, flush=True)

    def _draw(self, fraction: float, note: str) -> None:
        filled = round(_WIDTH * fraction)
        seconds = time.perf_counter() - self._start
        line = f"argand {abs(fraction):4.0%} [{'#' * filled}{'-' * (_WIDTH - filled)}] {note}, {seconds:.1f} s"
        print(f"\r{line:{self._length}}", end="", file=sys.stderr, flush=True)
        self._length = len(line)
