"""A progress bar on one rewritten line, which terminals and notebooks both show."""

from __future__ import annotations

import math
import sys
import time

_WIDTH = 30
_PAUSE = 0.09  # seconds between drawings, just under the pace at which the core reports


class Bar:
    """Counts ``total`` problems. With one problem it shows how many of the digits of ``tol`` have been gained."""

    def __init__(self, total: int, tol: float = 0.0, *, shown: bool = True) -> None:
        self._total = total
        self._tol = tol
        self._shown = shown
        self._start = time.perf_counter()
        self._drawn_at = -math.inf
        self._length = 0

    def __call__(self, finished: int, error: float = math.nan) -> None:
        if not self._shown or (finished < self._total and time.perf_counter() < self._drawn_at + _PAUSE):
            return
        if self._total != 1 or math.isnan(error):
            self._draw(finished / self._total if self._total else 1.0, f"{finished}/{self._total}")
        elif 0 < self._tol < 1:
            self._draw(math.log(min(max(error, self._tol), 1.0)) / math.log(self._tol), f"gap {error:.1e}")
        else:
            self._draw(finished, f"gap {error:.1e}")

    def __enter__(self) -> Bar:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if self._length:
            print(file=sys.stderr, flush=True)

    def _draw(self, fraction: float, note: str) -> None:
        filled = round(_WIDTH * fraction)
        self._drawn_at = time.perf_counter()
        seconds = self._drawn_at - self._start
        line = f"argand {abs(fraction):4.0%} [{'#' * filled}{'-' * (_WIDTH - filled)}] {note}, {seconds:.1f} s"
        print(f"\r{line:{self._length}}", end="", file=sys.stderr, flush=True)
        self._length = len(line)
