"""Time `argand.reconstruct` against BART and scikit-image: ``python bench/imaging.py [--quick] [workload ...]``.

The scans named `brain-*` sample a measured 16-coil brain, which they read from the folder `ARGAND_DATA`, and are judged
against its fully sampled image. The others are simulated.

Both sides try wavelets and total variation at the same values of λ, and the mark is 2% above the least error that
`bart pics` reaches. Each is timed at its quickest setting that makes the mark: BART by its own clock, at its fewest
iterations and better thread count, and argand at its defaults, certified, with its set-up.
Denoising is timed to within 1e-3 of the optimum. A rival that is not installed is skipped. Use an idle machine.

Off the grid both sides weight the samples by their density, and argand's time includes finding it.

`radial3d` and `cartesian3d` run only when named, or with ``--quick``. They have no rival: each reports the iterations,
time and peak memory of one large solve.
"""

import importlib.util
import os
import re
import shutil
import subprocess
import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from suite.arguments import parse_options
from suite.measure import timed, with_peak

import argand
from argand.operators import Coils, Fourier, NonuniformFourier
from argand.priors import TotalVariation, Wavelets

PRIORS = {"W": Wavelets(), "T": TotalVariation()}  # by BART's letters
MARGIN = 1.02
GOLDEN = (1 + 5**0.5) / 2


class Design(NamedTuple):
    shape: tuple[int, ...]
    coils: int
    axes: tuple[int, ...]  # those that are undersampled
    factor: int
    lams: tuple[float, ...]
    iterations: tuple[int, ...] = ()  # that BART tries


class RadialDesign(NamedTuple):
    shape: tuple[int, ...]
    coils: int
    spokes: int
    readout: int  # samples on each spoke
    lams: tuple[float, ...]
    iterations: tuple[int, ...] = ()  # that BART tries


SCANS = {
    "lines": Design((128, 128), 16, (0,), 4, (2e-3, 4e-3, 8e-3, 16e-3), (8, 12, 20, 30, 50, 100)),
    "points": Design((128, 128), 16, (0, 1), 6, (2e-3, 4e-3, 8e-3, 16e-3), (8, 12, 20, 30, 50, 100)),
    "volume": Design((96, 80, 60), 8, (1, 2), 6, (4e-3, 8e-3), (8, 12, 20, 30)),
    "radial": RadialDesign((128, 128), 16, 32, 256, (1e-3, 2e-3, 4e-3, 8e-3), (8, 12, 20, 30, 50, 100)),
}
BRAIN_LAMS = (1e-3, 2e-3, 4e-3, 8e-3)
BRAIN_SCANS = {f"brain-{name}": SCANS[name]._replace(lams=BRAIN_LAMS) for name in ("lines", "points", "radial")}
RADIAL_3D = RadialDesign((128, 128, 128), 4, 8000, 250, (4e-3,))
CARTESIAN_3D = Design((256, 256, 128), 8, (1, 2), 6, (4e-3,))


def shrunk(design: Design | RadialDesign) -> Design | RadialDesign:
    shape = tuple(n // 16 * 4 for n in design.shape)  # BART centres as we do at multiples of 4
    if isinstance(design, RadialDesign):
        design = design._replace(spokes=design.spokes // 4 ** (len(shape) - 1), readout=design.readout // 4)
    return design._replace(shape=shape, coils=4, lams=(8e-3,), iterations=(8,))


def phantom(shape, rng):
    """Shaded ellipsoids inside a ball, with a largest value of 1, and the coordinates."""
    grid = np.stack(np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij"), axis=-1)
    image = 1 + 0.2 * np.sin(3 * grid[..., -1] + 2 * grid[..., -2])
    for _ in range(40):
        centre, widths = rng.uniform(-0.6, 0.6, len(shape)), rng.uniform(0.05, 0.35, len(shape))
        image += rng.uniform(-0.3, 0.5) * (1 - np.linalg.norm((grid - centre) / widths, axis=-1) ** 6).clip(0)
    image *= np.linalg.norm(grid, axis=-1) < 0.9
    return image / image.max(), grid


def pattern(design, rng):
    """Denser towards the centre, which is sampled whole."""
    offsets = [np.arange(n) / n - 0.5 if axis in design.axes else [0] for axis, n in enumerate(design.shape)]
    radius = np.linalg.norm(np.meshgrid(*offsets, indexing="ij"), axis=0)
    chance = np.where(radius < 0.05, 1e9, 1 / (radius + 0.03)).ravel()
    keep = np.zeros(radius.shape, bool)
    keep.flat[rng.choice(keep.size, keep.size // design.factor, replace=False, p=chance / chance.sum())] = True
    return np.broadcast_to(keep, design.shape).copy()


def spokes(design: RadialDesign) -> np.ndarray:
    """Lines through the centre, a golden angle apart, in cycles per pixel. In 3-D they spiral up a hemisphere."""
    count = np.arange(design.spokes)
    if len(design.shape) == 2:
        turn = count * np.pi / GOLDEN
        directions = [np.cos(turn), np.sin(turn)]
    else:
        turn, height = count * 2 * np.pi / GOLDEN, (count + 0.5) / design.spokes
        ring = np.sqrt(1 - height**2)
        directions = [ring * np.cos(turn), ring * np.sin(turn), height]
    radii = (np.arange(design.readout) + 0.5) / design.readout - 0.5
    return np.einsum("ds,r->srd", directions, radii)


class Scan:
    """Samples from several coils, simulated or taken from a measured scan. A subclass says where they lie."""

    def __init__(self, design, rng, measured: Path | None = None):
        if measured is None:
            self.simulate(design, rng)
        else:
            self.resample(design, rng, measured)

    def resample(self, design, rng, path: Path) -> None:
        """The truth is the combination of the coils' full images, scaled to a largest modulus of 1."""
        with np.load(path) as data:
            kspace, self.maps = data["kspace"], data["maps"].astype(np.complex64)
        images = np.array([Fourier(design.shape, centered=True).H @ coil.ravel() for coil in kspace])
        truth = np.sum(self.maps.conj() * images.reshape(kspace.shape), axis=0)
        peak = np.abs(truth).max()
        self.truth, self.seen = truth / peak, self.maps.any(axis=0)
        self.place_samples(design, rng)
        samples = (self.sampling() @ images.T / peak).T
        self.samples = samples.astype(np.complex64, order="C").reshape(Coils(self.sampling(), self.maps).output_shape)

    def simulate(self, design, rng) -> None:
        image, grid = phantom(design.shape, rng)
        y, x = grid[..., -2], grid[..., -1]
        angles = 2 * np.pi * np.arange(design.coils) / design.coils
        maps = np.array(
            [np.exp(1j * (a + x * np.cos(a)) - (y - np.cos(a)) ** 2 - (x - np.sin(a)) ** 2) for a in angles]
        )
        self.seen = np.linalg.norm(grid, axis=-1) < 0.95
        self.maps = (maps * self.seen / np.linalg.norm(maps, axis=0)).astype(np.complex64)
        self.truth = image * np.exp(1j * x * y)
        self.place_samples(design, rng)
        A = Coils(self.sampling(), self.maps)
        noise = 0.015 * rng.standard_normal(2 * A.shape[0]).view(complex)
        self.samples = (A @ self.truth.ravel() + noise).astype(np.complex64).reshape(A.output_shape)

    def error(self, image):
        return np.linalg.norm((image - self.truth)[self.seen]) / np.linalg.norm(self.truth)


class CartesianScan(Scan):
    def place_samples(self, design: Design, rng: np.random.Generator) -> None:
        self.keep = pattern(design, rng)

    def sampling(self) -> Fourier:
        return Fourier(self.keep.shape, self.keep, centered=True)

    def reconstruct(self, prior: str, lam: float) -> argand.Result:
        return argand.reconstruct(Coils(self.sampling(), self.maps), self.samples, PRIORS[prior], lam)

    def export(self, folder: Path) -> list[str]:
        """Writes the samples for BART, and gives the options that it needs to read them."""
        kspace = np.zeros_like(self.maps)
        kspace[:, self.keep] = self.samples.reshape(len(kspace), -1)
        write_for_bart(folder / "kspace", kspace)
        return []


class RadialScan(Scan):
    def place_samples(self, design: RadialDesign, rng: np.random.Generator) -> None:
        self.points = spokes(design)

    def sampling(self) -> NonuniformFourier:
        return NonuniformFourier(self.truth.shape, self.points)

    def reconstruct(self, prior: str, lam: float) -> argand.Result:
        F = self.sampling()
        return argand.reconstruct(Coils(F, self.maps), self.samples, PRIORS[prior], lam, mask=F.density() ** -0.5)

    def export(self, folder: Path) -> list[str]:
        """BART's three axes are here the coordinate, the readout and the spoke, and its unit is a cell of the grid."""
        trajectory = np.zeros((3, *self.points.shape[1::-1]))
        trajectory[: self.truth.ndim] = (self.points * self.truth.shape).T
        write_for_bart(folder / "trajectory", trajectory[None])
        write_for_bart(folder / "weights", self.sampling().density().T[None, None] ** -0.5)
        write_for_bart(folder / "kspace", self.samples.swapaxes(1, 2)[:, None])
        return ["-e", "-t", "trajectory", "-p", "weights"]  # -e fits the step to the operator's norm


def best_of(call, repeats):
    return min(timed(call)[1] for _ in range(repeats))


def write_for_bart(path, coils):
    """BART's files are in Fortran order, with three axes of space and then the coils."""
    sizes = (*coils.shape[1:], 1)[:3]
    path.with_suffix(".hdr").write_text(f"# Dimensions\n{' '.join(map(str, sizes))} {len(coils)}\n")
    np.moveaxis(coils, 0, -1).T.astype(np.complex64).tofile(path.with_suffix(".cfl"))


def run_bart(scan, folder, options, prior, lam, iterations, threads):
    """The error and the seconds."""
    penalty = f"{prior}:{2**scan.truth.ndim - 1}:0:{lam}"
    command = ["bart", "pics", "-w1", f"-i{iterations}", "-R", penalty, *options, "kspace", "maps", "image"]
    environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)
    image = np.fromfile(folder / "image.cfl", np.complex64).reshape(scan.truth.shape, order="F")
    return scan.error(image), float(re.search(r"Total Time: ([\d.]+)", done.stdout + done.stderr)[1])


def bart_mark(scan, design):
    """BART's least error, and its least time to come within the margin of that."""
    threads = argand.build_info()["threads"]
    with tempfile.TemporaryDirectory() as name:
        write_for_bart(Path(name, "maps"), scan.maps)
        run = partial(run_bart, scan, Path(name), scan.export(Path(name)))
        runs = {setting: run(*setting, threads) for setting in product(PRIORS, design.lams, design.iterations[-1:])}
        least = min(runs.values())[0]
        promising = [setting[:2] for setting, (error, _) in runs.items() if error <= 1.1 * least]
        for (prior, lam), iterations in product(promising, design.iterations[:-1]):
            runs[prior, lam, iterations] = run(prior, lam, iterations, threads)
        least = min(runs.values())[0]
        seconds, quickest = min((took, setting) for setting, (error, took) in runs.items() if error <= MARGIN * least)
        return least, min(seconds, *(run(*quickest, count)[1] for count in (1, threads)))


def race_scan(design, rng, repeats, measured: Path | None = None):
    scan, errors = (RadialScan if isinstance(design, RadialDesign) else CartesianScan)(design, rng, measured), {}
    for setting in product(PRIORS, design.lams):
        result = scan.reconstruct(*setting)
        if not result.converged:
            raise SystemExit(f"reconstruct ended as {result.status} for {setting}")
        errors[setting] = scan.error(result.x)
    best = min(errors.values())
    least, theirs = bart_mark(scan, design) if shutil.which("bart") else (best, None)
    good = [setting for setting, error in errors.items() if error <= MARGIN * least]
    ours = min((best_of(partial(scan.reconstruct, *setting), repeats) for setting in good), default=np.inf)
    rival = "BART is not installed" if theirs is None else f"BART {1e3 * theirs:.0f} ms, least error {least:.4f}"
    return ours, theirs, f"least error {best:.4f}; {rival}"


def solve_radial(design: RadialDesign, rng: np.random.Generator) -> str:
    """One solve with the default prior. The memory is what it and the density add to that of the data."""
    scan, (lam,) = RadialScan(design, rng), design.lams

    def solve() -> tuple[argand.Result, float, float]:
        F = scan.sampling()
        density, weighing = timed(F.density)
        result, solving = timed(
            lambda: argand.reconstruct(Coils(F, scan.maps), scan.samples, lam=lam, mask=density**-0.5)
        )
        return result, weighing, solving

    (result, weighing, solving), peak = with_peak(solve)
    return (
        f"{result.status} after {result.iterations} iterations, error {scan.error(result.x):.4f}; "
        f"density {weighing:.2f} s, solve {solving:.2f} s, peak memory {peak / 1e6:.0f} MB above the data"
    )


def solve_cartesian(design: Design, rng: np.random.Generator) -> str:
    """One solve with the default prior. The memory is what it adds to the samples and the operator with its maps."""
    scan, (lam,) = CartesianScan(design, rng), design.lams
    A = Coils(scan.sampling(), scan.maps)
    (result, seconds), peak = with_peak(lambda: timed(lambda: argand.reconstruct(A, scan.samples, lam=lam)))
    image, dual = result.x.nbytes, sum(part.nbytes for part in result.dual)
    return (
        f"{result.status} after {result.iterations} iterations, error {scan.error(result.x):.4f}; "
        f"solve {seconds:.2f} s, peak memory {(peak - dual) / image:.1f} images of {image / 1e6:.1f} MB "
        f"beside the samples, the maps and the dual point ({dual / image:.1f} images)"
    )


def race_denoising(side, rng, repeats):
    noisy = (phantom((side, side), rng)[0] + rng.normal(0, 0.1, (side, side))).astype(np.float32)
    prior, lam, tol = TotalVariation(), 0.1, 1e-3
    solve = partial(argand.reconstruct, None, noisy, prior, lam, tol=tol)
    if not solve().converged:
        raise SystemExit("reconstruct did not converge in denoising")
    ours = best_of(solve, repeats)
    if importlib.util.find_spec("skimage") is None:
        return ours, None, "scikit-image is not installed"
    from skimage.restoration import denoise_tv_chambolle

    mark = (1 + tol) * argand.reconstruct(None, noisy.astype(float), prior, lam, tol=tol / 100).objective
    for iterations in np.geomspace(10, 10_000, 39).astype(int):
        rival = partial(denoise_tv_chambolle, noisy, lam, eps=0, max_num_iter=iterations)
        image = rival().astype(float)
        if np.sum((image - noisy) ** 2) / 2 + lam * prior(image) <= mark:
            theirs = best_of(rival, repeats)
            return ours, theirs, f"scikit-image {1e3 * theirs:.0f} ms"
    return ours, None, f"scikit-image misses the mark after {iterations} iterations"


LARGE_SOLVES = {"radial3d": (solve_radial, RADIAL_3D), "cartesian3d": (solve_cartesian, CARTESIAN_3D)}


def main():
    options = parse_options(__doc__, [*BRAIN_SCANS, *SCANS, "denoise", *LARGE_SOLVES], opt_in=LARGE_SOLVES)
    for name in options.workloads:
        rng, repeats = np.random.default_rng(options.seed), 1 if options.quick else 5
        if name in LARGE_SOLVES:
            solve, design = LARGE_SOLVES[name]
            print(f"{name:15}  argand {solve(shrunk(design) if options.quick else design, rng)}", flush=True)
            continue
        if name == "denoise":
            ours, theirs, remark = race_denoising(48 if options.quick else 512, rng, repeats)
        elif name in BRAIN_SCANS:
            brain, design = Path(os.environ.get("ARGAND_DATA", ""), "mri_brain_16coil.npz"), BRAIN_SCANS[name]
            if not brain.is_file():
                print(f"{name:15}  skipped: set ARGAND_DATA to the folder of {brain.name}")
                continue
            design = design._replace(lams=design.lams[-1:], iterations=(8,)) if options.quick else design
            ours, theirs, remark = race_scan(design, rng, repeats, brain)
        else:
            design = shrunk(SCANS[name]) if options.quick else SCANS[name]
            ours, theirs, remark = race_scan(design, rng, repeats)
        ratio = f"{theirs / ours:.1f}x" if theirs is not None and ours < np.inf else ""
        took = f"{1e3 * ours:.0f} ms" if ours < np.inf else "misses the mark"
        print(f"{name:13}{ratio:>7}  argand {took}, {remark}", flush=True)


if __name__ == "__main__":
    main()
