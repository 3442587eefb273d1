"""Time and memory."""

import ctypes
import math
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

SPIN = 0.25  # seconds for which OpenBLAS's threads may keep the cores busy after a product


class Profile(NamedTuple):
    seconds: float
    peak: float  # bytes
    gap: float


def timed(call):
    """What ``call`` returns, and its seconds."""
    start = time.perf_counter()
    value = call()
    return value, time.perf_counter() - start


def best_time(call, budget):
    """The shortest of the calls that fit in ``budget`` seconds, of which there is at least one."""
    end = time.perf_counter() + budget
    best = timed(call)[1]
    while time.perf_counter() + best < end:
        best = min(best, timed(call)[1])
    return best


def settled_time(call, budget):
    """`best_time`, once OpenBLAS's threads have gone to sleep. A budget too small to be accurate waits less."""
    time.sleep(min(SPIN, 4 * budget))
    return best_time(call, budget)


def with_peak(call):
    """What ``call`` returns, and the most bytes by which it raised the resident memory; NaN except on Linux.

    Pages of files, such as code and memory maps, do not count.
    """
    try:
        ctypes.CDLL(None).malloc_trim(0)  # or the call would reuse freed pages unseen
        Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    except (OSError, AttributeError, TypeError):
        return call(), math.nan
    before = _resident()
    value = call()
    after = _resident()
    return value, max(0, after["VmHWM"] - after["RssFile"] - after["RssShmem"] - before["RssAnon"])


def _resident():
    lines = (line.split() for line in Path("/proc/self/status").read_text().splitlines())
    return {words[0].rstrip(":"): 1024 * int(words[1]) for words in lines if words[-1] == "kB"}


def profile(make, budget):
    """Solve the problem ``make()`` in a fresh process, where no earlier solve has left memory or threads behind."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_profile, make, budget).result()


def _profile(make, budget):
    problem = make()
    result, peak = with_peak(problem.solve)
    return Profile(settled_time(problem.solve, budget), peak, problem.gap(result))
