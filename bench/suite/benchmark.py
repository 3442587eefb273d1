"""The settings of one run, its printing, and its record of wrong answers."""

import math
import platform
from dataclasses import dataclass, field

import numpy as np

import argand
from suite.problems import TOLERANCE

ROUNDING = 1.01  # a recomputed gap differs a little from the solver's own


@dataclass
class Benchmark:
    seed: int
    quick: bool
    failures: list = field(default_factory=list)

    @property
    def shrink(self):
        """What the sizes of the problems are divided by."""
        return 4 if self.quick else 1

    def budget(self, seconds):
        """The time to spend where a full run spends ``seconds``."""
        return seconds / 100 if self.quick else seconds

    def introduce(self):
        info = argand.build_info()
        print(
            f"argand {info['version']} ({info['simd']}, {info['threads']} threads), NumPy {np.__version__}, "
            f"Python {platform.python_version()}, {platform.system()} {platform.machine()}, seed {self.seed}."
        )
        if self.quick:
            print("This is a quick run: its problems are small and its times mean little.")

    def require(self, name, error, tol=TOLERANCE):
        """Record a failure unless ``error``, a gap or a relative difference worked out in NumPy, is within ``tol``."""
        if not error <= ROUNDING * tol:
            self.failures.append(f"{name}: {error:.2e}, where {tol:.0e} is allowed")


def table(title, note, *columns):
    """Start a Markdown table. Its rows follow as they are measured."""
    print(f"\n### {title}\n\n{note}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def figure(value):
    """Three significant digits or more, with no exponent."""
    return f"{value:,.0f}" if value >= 100 else np.format_float_positional(value, 3, fractional=False, trim="-")


def milliseconds(seconds):
    return figure(1e3 * seconds)


def megabytes(size):
    return "n/a" if math.isnan(size) else f"{size / 1e6:.1f}"


def times(ratio):
    return f"{figure(ratio)}×" if math.isfinite(ratio) else "n/a"
