"""Benchmark argand, and print Markdown tables: ``python bench/run.py [--quick] [--seed N] [SECTION ...]``.

Every answer of argand's is rechecked in NumPy. The exit status is 1 if one fails, whatever the times are.
"""

import argparse
import importlib
import sys

from suite.benchmark import Benchmark

SECTIONS = ("race", "kernels", "scaling", "mri", "auto")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="small problems and short timings, as a check only")
    parser.add_argument("--seed", type=int, default=0, help="of the random problems")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section is called {min(unknown)!r}: choose from {', '.join(SECTIONS)}")

    benchmark = Benchmark(options.seed, options.quick)
    benchmark.introduce()
    for name in options.sections or SECTIONS:
        importlib.import_module(f"suite.{name}").run(benchmark)
    if benchmark.failures:
        sys.exit("\n".join(["These answers failed their check:", *benchmark.failures]))


if __name__ == "__main__":
    main()
