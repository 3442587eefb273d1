"""How many threads a call may use."""

import contextlib
import ctypes
import functools
import math
import os

from argand._runtime.native import core

_limit: int | None = None  # set through threadpoolctl, in place of OMP_NUM_THREADS
_BINDS = any(name in os.environ for name in ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY"))


def default_threads() -> int:
    """The CPUs that this process may use now, capped by threadpoolctl, or else by ``OMP_NUM_THREADS``."""
    cpus = _cpus()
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


def threads_given(threads: int) -> int:
    """A count that the caller chose. The workers must still be told where to run if OpenMP has bound this thread."""
    if _BINDS:
        _cpus()
    return threads


def _cpus() -> int:
    if not hasattr(os, "sched_getaffinity"):
        return os.cpu_count() or 1
    own = os.sched_getaffinity(0)
    cpus = _unbound(frozenset(own)) if _BINDS else len(own)
    return cpus if cpus <= _QUOTA else math.ceil(_QUOTA)


@functools.lru_cache(maxsize=1)
def _unbound(own: frozenset[int]) -> int:
    """Counts the CPUs that a thread had before OpenMP bound it to ``own``, and lets the workers run on them all.

    GNU OpenMP divides the process's CPUs into places as it is loaded, and binds the loading thread to the first.
    """
    cpus = set(own)
    for path in {line.split(maxsplit=5)[-1] for line in _read("/proc/self/maps").splitlines() if "/libgomp" in line}:
        places = _places(path)
        if own in places:
            cpus.update(*places)
    core.provide_cpus(math.ceil(min(len(cpus), _QUOTA)), sorted(cpus) if cpus != own else [])
    return len(cpus)


def _places(library: str) -> list[frozenset[int]]:
    places = []
    with contextlib.suppress(OSError, AttributeError):  # deleted since it was loaded, or older than OpenMP 4.5
        openmp = ctypes.CDLL(library, os.RTLD_NOLOAD)
        for place in range(openmp.omp_get_num_places()):
            cpus = (ctypes.c_int * openmp.omp_get_place_num_procs(place))()
            openmp.omp_get_place_proc_ids(place, cpus)
            places.append(frozenset(cpus))
    return places


def set_limit(num_threads: int) -> None:
    """threadpoolctl lifts a limit by setting the old count, which must not pin the default to it."""
    global _limit
    _limit = None
    if 0 < num_threads != default_threads():
        _limit = int(num_threads)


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
if not _BINDS:
    core.provide_cpus(_cpus(), [])
