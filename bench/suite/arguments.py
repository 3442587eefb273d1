"""The command line of a script that runs named workloads."""

import argparse
from collections.abc import Collection
from typing import NamedTuple


class Options(NamedTuple):
    workloads: list[str]
    seed: int
    quick: bool


def parse_options(description: str | None, names: Collection[str], opt_in: Collection[str] = ()) -> Options:
    """With no workload named, all are run, but those of ``opt_in`` only at the sizes of ``--quick``."""
    usual = [name for name in names if name not in opt_in]
    default = f"all but {' and '.join(opt_in)}" if opt_in else "all"
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("workloads", nargs="*", help=f"any of {', '.join(names)}; by default {default}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="check that it runs, at sizes too small to time")
    given = parser.parse_args()
    if unknown := sorted(set(given.workloads) - set(names)):
        parser.error(f"no workload is named {', '.join(unknown)}")
    return Options(given.workloads or (list(names) if given.quick else usual), given.seed, given.quick)
