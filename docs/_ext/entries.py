"""Arranges examples/ by field for sphinx-gallery.

The examples that need no data file run while the site is built. The others show the picture and the output that are
stored in docs/figures/. Running this file remakes those: `python docs/_ext/entries.py FOLDER_OF_DATA`.
"""

from __future__ import annotations

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sphinx.application import Sphinx
    from sphinx.config import Config
    from sphinx.util.typing import ExtensionMetadata

ROOT = Path(__file__).parents[2]
EXAMPLES, FIGURES, STAGE = ROOT / "examples", ROOT / "docs" / "figures", ROOT / "build" / "gallery"

FIELDS = {
    "start": ("A first example", ["demo"]),
    "mri": ("MRI", ["mri_brain", "mri", "time_series"]),
    "nmr": ("NMR", ["nmr_cosy", "nmr_hsqc", "nmr_3d"]),
    "radar": ("Radar and arrays", ["radar_directions", "impulse_noise"]),
    "astronomy": ("Radio astronomy", ["lofar_sky", "uneven_series"]),
    "channels": ("Channels", ["wifi_delays"]),
    "images": ("Images", ["inpainting"]),
    "quaternions": ("Quaternions", ["colour_image"]),
}
DATA = {
    "lofar_sky": "lofar_station.npz",
    "mri": "mri_phantom_pulseq.npz",
    "mri_brain": "mri_brain_16coil.npz",
    "nmr_cosy": "nmr_cyclosporin_cosy.npz",
    "nmr_hsqc": "nmr_hsqc_menthol.npz",
    "radar_directions": "radar_fmcw_77ghz.npz",
    "wifi_delays": "wifi_csi_ax_80mhz.npz",
}
PAGES = {name: f"gallery/{field}/{name}" for field, (_, names) in FIELDS.items() for name in names}

INTRODUCTION = """\
Each entry is a script in the folder ``examples`` of the repository, with the picture that it draws and what it prints.
The scripts need Matplotlib. Those on photographs also need scikit-image, and those on radio astronomy need FINUFFT.

Measured data are not shipped with argand. Each entry that uses them says where they come from, and which arrays its
script reads. The times that the scripts print come from a single run: :doc:`/performance` has the benchmarks.
"""


def position(script: str) -> int:
    return list(PAGES).index(Path(script).stem)


SETTINGS = {
    "examples_dirs": "../build/gallery",
    "gallery_dirs": "gallery",
    "subsection_order": [f"../build/gallery/{field}" for field in FIELDS],
    "within_subsection_order": "entries.position",
    "filename_pattern": rf"[/\\]({'|'.join(name for name in PAGES if name not in DATA)})\.py$",
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "notebook_extensions": set(),  # the scripts read a command line
    "min_reported_time": float("inf"),
    "write_computation_times": False,
    "show_signature": False,
    "thumbnail_size": (600, 380),
}


def heading(title: str) -> str:
    return f"{title}\n{'=' * len(title)}\n\n"


def stage(app: Sphinx, config: Config) -> None:
    """sphinx-gallery wants a folder for each section, and makes thumbnails of the pictures that it finds in place."""
    shutil.rmtree(STAGE, ignore_errors=True)
    STAGE.mkdir(parents=True)
    (STAGE / "GALLERY_HEADER.rst").write_text(heading("Gallery") + INTRODUCTION, encoding="utf-8")
    for field, (title, names) in FIELDS.items():
        (STAGE / field).mkdir()
        (STAGE / field / "GALLERY_HEADER.rst").write_text(heading(title).replace("=", "-"), encoding="utf-8")
        images = app.srcdir / "gallery" / field / "images"
        images.mkdir(parents=True, exist_ok=True)
        for name in names:
            shutil.copy(EXAMPLES / f"{name}.py", STAGE / field)
            if name in DATA:
                shutil.copy(FIGURES / f"{name}.png", images / f"sphx_glr_{name}_001.png")


def complete(app: Sphinx, page: str, source: list[str]) -> None:
    """Adds the command line to an entry, and the stored results if it did not run."""
    name = page.rpartition("/")[2]
    if PAGES.get(name) != page:
        return
    command = f"python examples/{name}.py {DATA.get(name, '')}"
    added = f".. code-block:: sh\n\n   {command}\n\n"
    if name in DATA:
        printed = textwrap.indent((FIGURES / f"{name}.txt").read_text(encoding="utf-8"), "   ")
        added += (
            f".. image:: images/sphx_glr_{name}_001.png\n   :alt: The picture that {name}.py draws\n"
            "   :class: sphx-glr-single-img\n\n"
            f".. rst-class:: sphx-glr-script-out\n\n.. code-block:: none\n\n{printed}\n"
        )
    code = source[0].index(".. GENERATED FROM PYTHON SOURCE LINES")
    top = re.sub(r"\.\. only:: html\n\n +\.\. note::\n(?: +.*\n|\n)+", "", source[0][:code])  # "Go to the end ..."
    source[0] = top + added + source[0][code:]


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("config-inited", stage, priority=0)
    app.connect("source-read", complete)
    return {"parallel_read_safe": True}


def remake(data: Path, name: str) -> None:
    """Runs an example on its measured data, and stores what it prints and its picture, in 256 colours."""
    from PIL import Image

    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-X", "utf8", EXAMPLES / f"{name}.py", data.resolve() / DATA[name]]
        printed = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
        with Image.open(Path(folder) / "out" / f"{name}.png") as picture:
            colour, grey = picture.convert("RGB"), picture.convert("L")
    is_grey = grey.convert("RGB").tobytes() == colour.tobytes()
    small = grey if is_grey else colour.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(FIGURES / f"{name}.png", optimize=True)
    (FIGURES / f"{name}.txt").write_text(printed, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Remakes the gallery's pictures of measured data.")
    parser.add_argument("data", type=Path, help="the folder of the data sets")
    folder = parser.parse_args().data
    for example in DATA:
        print(example, flush=True)
        remake(folder, example)
