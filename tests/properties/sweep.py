"""Runs many property cases: `python tests/properties/sweep.py --first 0 --count 200000 --jobs 2`.

A case is made from its number alone, and `--case N` replays one. Cases run in child processes, so that a hang, a crash
or a dense copy is reported like any other fault. The exit status is 1 if there is a fault. Needs Linux.
"""

# ruff: noqa: E402
import os
import sys
from pathlib import Path

sys.path[1:1] = (str(Path(__file__).parents[1] / name) for name in ("oracles", ""))

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # NumPy reads them on import
    os.environ.setdefault(variable, "1")

import argparse
import multiprocessing
import resource
import time
from collections import Counter, defaultdict, deque
from itertools import groupby
from multiprocessing.connection import wait

from property_checks import ERROR, FAULTS, MEMORY, OVERRUN, Verdict, describe, is_large, problem_of, verdicts_of

BLOCK = 500  # cases for one child
MOST_GROWTH = 500 << 20  # bytes that a case may add to the peak memory
MOST_DATA = 3 << 30  # bytes, beyond which allocations fail, to spare the machine


def peak_memory():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << 10


def work(numbers, max_time, pipe):
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_DATA, MOST_DATA))
    for number in numbers:
        before = peak_memory()
        verdicts = verdicts_of(number, max_time)
        if (growth := peak_memory() - before) > MOST_GROWTH:
            verdicts.append(Verdict(MEMORY, f"took {growth >> 20} MB"))
        pipe.send(verdicts)


class Child:
    def __init__(self, numbers, max_time):
        context = multiprocessing.get_context("fork")
        self.pipe, theirs = context.Pipe(duplex=False)
        self.process = context.Process(target=work, args=(numbers, max_time, theirs), daemon=True)
        self.process.start()
        theirs.close()
        self.left, self.heard, self.patience = deque(numbers), time.monotonic(), 2 * max_time + 6
        self.lost = False

    def news(self):
        """The cases that have ended since the last call."""
        while self.left and not self.lost:
            if self.pipe.poll():
                try:
                    verdicts, self.heard = self.pipe.recv(), time.monotonic()
                except EOFError:
                    self.process.join()
                    verdicts, self.lost = [Verdict(ERROR, f"crashed with exit code {self.process.exitcode}")], True
            elif time.monotonic() > self.heard + self.patience:
                verdicts, self.lost = [Verdict(OVERRUN, f"no answer in {self.patience:.0f} s")], True
            else:
                return
            yield self.left.popleft(), verdicts

    def end(self):
        self.process.kill()
        self.process.join()
        self.pipe.close()


def sweep(numbers, jobs, max_time):
    """Each number with its verdicts, in any order. A large case has a child to itself, to measure its memory."""
    blocks = deque(list(block) for _, block in groupby(numbers, lambda n: -n if is_large(n) else n // BLOCK))
    children = []
    while blocks or children:
        while blocks and len(children) < jobs:
            children.append(Child(blocks.popleft(), max_time))
        wait([child.pipe for child in children], timeout=1)
        for child in list(children):
            yield from child.news()
            if child.lost or not child.left:
                child.end()
                children.remove(child)
                blocks.extendleft([list(child.left)] if child.left else [])


def print_counts(counts):
    columns = ["cases", "converged", *FAULTS]
    print(f"\n{'':38}", *(f"{column:>7}" for column in columns), sep="  ")
    total = sum(counts.values(), Counter())
    for name, row in [*sorted(counts.items()), ("all", total)]:
        print(f"{name:38}", *(f"{row[column]:{max(len(column), 7)}}" for column in columns), sep="  ")
    for kind in sorted(total.keys() - columns):
        print(f"\n{kind}: {total[kind]}")
        print(*(f"    {name}: {row[kind]}" for name, row in sorted(counts.items()) if row[kind]), sep="\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--max-time", type=float, default=2, help="seconds for each small case")
    parser.add_argument("--problem", help="only the rows of the table whose names contain this")
    parser.add_argument("--large", action="store_true", help="only the large cases of the range")
    parser.add_argument("--case", type=int, nargs="+", help="replay these, and print every verdict")
    given = parser.parse_args()
    numbers = given.case or range(given.first, given.first + given.count)
    numbers = [n for n in numbers if (given.problem or "") in " on ".join(problem_of(n))]
    numbers = [n for n in numbers if is_large(n) or not given.large]
    counts, faulty = defaultdict(Counter), False
    for number, verdicts in sweep(numbers, given.jobs, given.max_time):
        shown = {kind: detail for kind, detail in verdicts if given.case or kind in FAULTS}
        for kind, detail in shown.items():
            print(f"{number}: {kind}: {describe(number)}: {detail}".removesuffix(": "), flush=True)
        kinds = {verdict.kind for verdict in verdicts}  # a batch counts once for each way in which its columns end
        counts[" on ".join(problem_of(number))].update(["cases", *kinds])
        faulty |= not kinds.isdisjoint(FAULTS)
    if not given.case:
        print_counts(counts)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) + time.process_time()
        print(f"\n{1e3 * seconds / max(len(numbers), 1):.1f} ms of CPU for each case")
    return int(faulty)


if __name__ == "__main__":
    sys.exit(main())
