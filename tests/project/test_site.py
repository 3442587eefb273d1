"""The site covers every page, example and public name, and its check finds what it should. `make docs` builds it."""

import ast
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import argand

ROOT = Path(__file__).parents[2]
CHECK = ROOT / "tools" / "check_site.py"
GALLERY = runpy.run_path(str(ROOT / "docs" / "_ext" / "entries.py"))
faults = runpy.run_path(str(CHECK))["faults"]

SOUND = """
<link rel="stylesheet" href="style.css?v=1"><h1 id="λ">A title</h1>
<a href="#%CE%BB">here</a> <a href="guide/page.html#part">there</a> <a href="https://example.org">elsewhere</a>
<img src="picture.png" srcset="picture.png 2x"> <img src="data:image/png;base64,">
<div class="math" aria-label="\\lambda"><svg></svg> <svg></svg></div> <pre>print("\\lambda")</pre>
"""


@pytest.fixture
def site(tmp_path):
    (tmp_path / "guide").mkdir()
    (tmp_path / "guide" / "page.html").write_text('<a id="part" href="../index.html">back</a>')
    (tmp_path / "index.html").write_text(SOUND, encoding="utf-8")
    (tmp_path / "style.css").write_text("a { background: url(picture.png) } /* url(gone.png) */")
    (tmp_path / "picture.png").touch()
    return tmp_path


def test_a_sound_site_passes(site):
    assert list(faults(site)) == []


@pytest.mark.parametrize(
    ("file", "added", "fault"),
    [
        ("index.html", '<a href="gone.html">', "missing link target"),
        ("index.html", '<a href="#gone">', "missing anchor"),
        ("index.html", '<a href="guide/page.html#gone">', "missing anchor"),
        ("guide/page.html", '<img src="picture.png">', "missing resource"),
        ("index.html", '<img srcset="picture.png, gone.png 2x">', "missing resource"),
        ("index.html", '<script src="https://example.org/a.js"></script>', "loaded from the network"),
        ("index.html", '<link rel="stylesheet" href="//example.org/a.css">', "loaded from the network"),
        ("index.html", '<style>@import "https://example.org/a.css";</style>', "loaded from the network"),
        ("style.css", "@font-face { src: url('https://example.org/a.woff') }", "loaded from the network"),
        ("style.css", "b { background: url(gone.png) }", "missing resource"),
        ("index.html", '<span class="math">x + y</span>', "unrendered formula"),
        ("index.html", "<p>where \\lambda is</p>", "unrendered formula"),
        ("index.html", "<p>where $x_j$ is</p>", "unrendered formula"),
    ],
)
def test_a_fault_is_found(site, file, added, fault):
    with (site / file).open("a", encoding="utf-8") as stream:
        stream.write(added)
    assert [found.split(": ")[:2] for found in faults(site)] == [[file, fault]]


def test_the_check_fails_on_an_empty_folder(tmp_path):
    done = subprocess.run([sys.executable, CHECK, tmp_path], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (1, "index.html: missing\n")


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs" / "reference" / "index.rst").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^   (\w+)$", text, re.MULTILINE)) == sorted(argand.__all__)


def test_the_gallery_lists_every_example():
    assert sorted(GALLERY["PAGES"]) == sorted(path.stem for path in (ROOT / "examples").glob("[!_]*.py"))


@pytest.mark.parametrize("name", GALLERY["PAGES"])
def test_an_example_says_where_its_data_come_from(name):
    text = ast.get_docstring(ast.parse((ROOT / "examples" / f"{name}.py").read_text(encoding="utf-8")))
    source = " ".join(text.partition("\nData: ")[2].split())
    measured = r"https://.*(MIT licence|Apache License|CC0)"
    assert re.search(measured if name in GALLERY["DATA"] else "generated|public domain", source)
