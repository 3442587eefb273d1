"""The command line, the seeds, the saved measurements and the output of a reproduction."""

from __future__ import annotations

import argparse
import json
import sys
import warnings
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import argand

Row = dict[str, Any]


class Run:
    """One invocation of a command."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.quick: bool = options.quick
        self.failures = 0
        self._resume: bool = options.resume
        self._folder: Path = options.output / "quick" if options.quick else options.output
        (self._folder / "raw").mkdir(parents=True, exist_ok=True)

    def measure(self, trial: Callable[..., Row], cases: Iterable[Row]) -> list[Row]:
        """``trial(rng, **case)`` for each case, merged with that case. The seed depends on nothing but the two."""
        path = self._folder / "raw" / f"{trial.__name__}.jsonl"
        saved = dict(map(json.loads, path.read_text().splitlines())) if self._resume and path.exists() else {}
        rows = []
        with path.open("a" if self._resume else "w") as file:
            for case in tqdm(list(cases), desc=trial.__name__, mininterval=0.1 if sys.stderr.isatty() else 30):
                key = json.dumps(case, sort_keys=True)
                if key not in saved:
                    rng = np.random.default_rng(zlib.crc32(f"{trial.__name__} {key}".encode()))
                    line = json.dumps([key, trial(rng, **case)], default=lambda array: array.tolist())
                    print(line, file=file, flush=True)
                    saved[key] = json.loads(line)[1]
                rows.append(case | saved[key])
        return rows

    def check(self, holds: object, claim: str) -> None:
        """A claim that does not hold makes the command fail, once everything has run."""
        print(f"{'holds' if holds else 'FAILS'}: {claim}")
        self.failures += not holds

    def save(self, figure: Figure, name: str) -> None:
        """As a PNG with a palette, which is a third of the size."""
        path = self._folder / f"{name}.png"
        if self.quick:
            figure.set_layout_engine("none")  # arranging the panels takes longer than drawing them
        figure.savefig(path, dpi=90)
        plt.close(figure)
        Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path)
        print(f"wrote {path}")


def main(description: str | None, *experiments: Callable[[Run], None]) -> None:
    names = [experiment.__name__ for experiment in experiments]
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="small problems and few draws, for a few seconds")
    parser.add_argument("--only", nargs="+", choices=names, default=names, help="the experiments to run")
    parser.add_argument("--resume", action="store_true", help="reuse the measurements saved in the output folder")
    parser.add_argument("--output", type=Path, default=Path("out/reproductions"), help="default: %(default)s")
    options = parser.parse_args()

    run = Run(options)
    plt.switch_backend("agg")
    plt.rcParams.update({"font.size": 9, "legend.fontsize": 8, "lines.linewidth": 1.2, "lines.markersize": 4})
    warnings.simplefilter("ignore", argand.ConvergenceWarning)  # many experiments fix the number of iterations
    with threadpool_limits(1):
        for experiment in experiments:
            if experiment.__name__ in options.only:
                experiment(run)
    sys.exit(1 if run.failures else 0)


def panels(rows: int, columns: int, height: float = 3.2, **shared: Any) -> tuple[Figure, Any]:
    return plt.subplots(rows, columns, figsize=(10, height * rows), layout="constrained", **shared)


def column(rows: Iterable[Row], name: str, **where: object) -> np.ndarray:
    """The values under ``name``, of the rows that have the values in ``where``."""
    return np.array([row[name] for row in rows if all(row[key] == value for key, value in where.items())])


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    print()
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells), "|")
    print()


def relative_error(x: np.ndarray, truth: np.ndarray) -> float:
    return float(np.linalg.norm(x - truth) / np.linalg.norm(truth))


def normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Complex numbers with standard normal real and imaginary parts."""
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
