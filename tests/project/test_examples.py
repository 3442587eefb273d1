"""Every example runs as a user would run it, and draws its picture."""

import functools
import re
import runpy
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import pytest

from support import data_file

Run = Callable[[str], tuple[str, Path]]

EXAMPLES = Path(__file__).parents[2] / "examples"
DATA = runpy.run_path(str(EXAMPLES.parent / "docs" / "_ext" / "entries.py"))["DATA"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs an example once, outside the checkout, and gives what it printed and the path of its picture."""
    folder = tmp_path_factory.mktemp("examples")

    @functools.cache
    def once(name):
        data = [data_file(DATA[name]).resolve()] if name in DATA else []
        command = [sys.executable, EXAMPLES / f"{name}.py", *data]
        done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=600, check=False)
        assert done.returncode == 0, done.stderr
        assert "ConvergenceWarning" not in done.stderr
        return done.stdout, folder / "out" / f"{name}.png"

    return once


def figure(label, printed):
    return float(re.search(rf"{label}: (\S+)", printed)[1])


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("[!_]*.py")))
def test_an_example_prints_figures_and_saves_a_picture(run, name):
    printed, picture = run(name)
    assert re.search(r"\d", printed)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_demo_recovers_its_signal(run):
    printed, _ = run("demo")
    assert "status: converged" in printed
    assert figure("relative error", printed) < 0.03
    assert figure("duality gap", printed) <= 1e-6


@pytest.mark.parametrize(("name", "share"), [("mri_brain", 0.7), ("time_series", 0.3), ("inpainting", 0.2)])
def test_a_reconstruction_has_a_fraction_of_the_error_of_zero_filling(run, name, share):
    printed, _ = run(name)
    assert "status: converged" in printed
    assert figure("error of the reconstruction", printed) < share * figure("error of zero filling", printed)


@pytest.mark.parametrize("source", ["Cas A", "Cyg A", "Sun"])
def test_the_three_brightest_peaks_of_the_measured_sky_are_the_known_sources(run: Run, source: str) -> None:
    printed, _ = run("lofar_sky")
    assert "status: converged" in printed
    assert figure(f"Sparse reconstruction, degrees from {source}", printed) < 1.5


def test_the_tones_of_an_uneven_series_are_found_and_no_others(run: Run) -> None:
    printed, _ = run("uneven_series")
    assert "status: converged" in printed
    tones = re.findall(r"tone at (\S+) cycles per day, of amplitude (\S+)", printed)
    assert [float(frequency) for frequency, _ in tones] == pytest.approx([0.6137, 1.2871, 2.3519, 3.1044], abs=2e-3)
    assert [float(amplitude) for _, amplitude in tones] == pytest.approx([1, 0.25, 0.6, 0.15], abs=0.02)


def test_the_measured_cosy_spectrum_is_reconstructed(run):
    printed, _ = run("nmr_cosy")
    assert "certified: 955 of 955" in printed
    assert figure("summed objective", printed) == pytest.approx(1.978129e11, rel=1.5e-6)  # tol, and the last digit
    assert figure("error of the LASSO", printed) == 0.030
    assert figure("error of zero filling", printed) == 0.78


def test_the_measured_hsqc_matches_the_fully_sampled_spectrum(run: Run) -> None:
    printed, _ = run("nmr_hsqc")
    assert "certified: 954 of 954" in printed
    error = figure("error of the group LASSO", printed)
    assert error < 0.3 * figure("error of zero filling", printed)
    assert error < figure("error of the LASSO without groups", printed)
    assert error == pytest.approx(figure("error of IST in 200 iterations", printed), rel=0.05)


def test_the_measured_hsqc_has_no_mirror_peaks(run: Run) -> None:
    printed, _ = run("nmr_hsqc")
    assert figure("highest mirror peak with the group LASSO", printed) < 0.05
    assert figure("highest mirror peak with plain complex numbers", printed) > 0.4


def test_the_3d_spectrum_matches_the_fully_sampled_one(run: Run) -> None:
    printed, _ = run("nmr_3d")
    assert printed.count("certified: 32 of 32") == 2
    error = figure("error of the group LASSO", printed)
    assert error < 0.25 * figure("error of zero filling", printed)
    assert error <= figure("error of IST in 100 iterations", printed) < 1.3 * error


def test_the_3d_spectrum_has_the_planted_peaks_and_no_mirror_peaks(run: Run) -> None:
    printed, _ = run("nmr_3d")
    assert "planted peaks found with the group LASSO: 30 of 30" in printed
    assert figure("false peaks with the group LASSO", printed) == 0
    assert figure("mirror peaks with plain complex numbers", printed) > 60  # of 3 for each planted peak
