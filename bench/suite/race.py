"""argand beside its rivals, on each kind of problem."""

from functools import partial

from suite import workloads
from suite.benchmark import figure, megabytes, milliseconds, row, table
from suite.hardware import Hardware
from suite.measure import profile
from suite.rivals import SAMPLE, contest, entrants

RIVALS = "NumPy", "spgl1", "celer", "PyLops"

TIMES = f"""\
Milliseconds, as the best of repeated calls. argand has its default settings, its set-up and input checks are on the
clock, and its certificate is rechecked in NumPy. A rival is stopped at the least effort that comes within 1e-6 of the
optimum, and is given step sizes and conversions free. ">" marks one that had not arrived by then, and "–" one that does
not take the problem. celer solves {SAMPLE} columns of a batch, and its time is scaled up to all of them."""

COSTS = """\
The peak is the memory that a first call adds in a fresh process, its result included. The least work is what checking
an answer needs, timed at the machine's limit. A solver must do it several times over, so no share can be near 100%."""


def run(benchmark):
    hardware = Hardware(benchmark)
    hardware.show()
    table("The race", TIMES, "Workload", "argand", *RIVALS, "Lead over the fastest")
    costs = []
    for workload in workloads.ALL:
        name, make = workload.__name__.replace("_", "-"), partial(workload, benchmark.seed, benchmark.shrink)
        ours, problem = profile(make, benchmark.budget(1.0)), make()
        benchmark.require(name, ours.gap)
        shown, lead = contest(benchmark, problem, entrants(problem), ours.seconds)
        row(name, milliseconds(ours.seconds), *(shown.get(rival, "–") for rival in RIVALS), lead)

        work, least = hardware.least_work(problem)
        size = " × ".join(map(str, problem.A.shape)) + (f", K = {problem.count}" if problem.count > 1 else "")
        share = f"{figure(100 * least / ours.seconds)}%"
        costs.append((name, workload.__doc__, size, f"{ours.gap:.0e}", megabytes(ours.peak), work, share))

    columns = "Workload", "Problem", "Size", "Gap", "Peak, MB", "Least work", "Share of the limit"
    table("Memory and the hardware limit", COSTS, *columns)
    for cells in costs:
        row(*cells)
