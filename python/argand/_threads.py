"""How many threads a call may use."""

from __future__ import annotations

import math
import os

from argand._native import core
from argand._threadpoolctl import attach

_limit: int | None = None  # set through threadpoolctl, in place of OMP_NUM_THREADS


def default_threads() -> int:
    """The CPUs that this process may use now, capped by threadpoolctl, or else by ``OMP_NUM_THREADS``."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cpus > _QUOTA:
        cpus = math.ceil(_QUOTA)
    if _limit is not None:
        return min(cpus, _limit)
    cap = core.omp_num_threads()
    if not cap:
        return cpus
    cap = cap.partition(b",")[0].strip()
    return min(cpus, int(cap)) if cap.isdigit() and int(cap) > 0 else cpus


def threads_for(work: float) -> int:
    """The default for so many multiply-adds. Very few take less time than counting the CPUs."""
    return 1 if work < 1e4 else default_threads()


def _set_limit(threads: int) -> None:
    """threadpoolctl lifts a limit by setting the old count, which must not pin the default to it."""
    global _limit
    _limit = None
    if 0 < threads != default_threads():
        _limit = int(threads)


def cpu_quota(membership: str = "/proc/self/cgroup", root: str = "/sys/fs/cgroup") -> float:
    """The CPUs' worth of time that Linux's control groups grant this process, as a container's limit does."""
    quota = math.inf
    for line in _read(membership).splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Every ancestor limits it too. A container often sees its own group as the root.
        names = [name for name in group.split("/") if name]
        for depth in range(len(names) + 1):
            folder = os.path.join(root, "cpu" if controllers else "", *names[:depth])
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            numbers = " ".join(_read(os.path.join(folder, name)) for name in files).split()
            if len(numbers) == 2 and all(number.isdecimal() and int(number) > 0 for number in numbers):
                quota = min(quota, int(numbers[0]) / int(numbers[1]))
    return quota


def _read(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


_QUOTA = cpu_quota()
attach(default_threads, _set_limit)
