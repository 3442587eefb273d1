"""Which sources are compiled for each instruction set, and which the checks of a change see."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CMAKE = shutil.which("cmake", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
MARKER = "// Compiled for each instruction set, since the compiler vectorises its loops.\n"

needs_cmake = pytest.mark.skipif(CMAKE is None, reason="needs CMake")
needs_git = pytest.mark.skipif(shutil.which("git") is None, reason="needs git")


def including(name):
    return f'#include "argand/{name}.hpp"\n'


def write(root, files):
    for name, text in files.items():
        path = root / "cpp" / "argand" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


def vector_sources(root):
    command = [CMAKE, f"-DROOT={root / 'cpp'}", "-P", ROOT / "tools" / "vector_sources.cmake"]
    return set(map(Path, subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()))


@needs_cmake
def test_content_and_not_place_decides_what_is_vectorised(tmp_path):
    vectorised = {
        "solvers/direct.cpp": including("kernels/simd"),
        "solvers/deep/indirect.cpp": including("kernels/all"),
        "linear/marked.cpp": "// Aᴴ·A; a comment\n\n" + MARKER,
    }
    headers = {
        "kernels/simd.hpp": "",
        "kernels/all.hpp": including("kernels/z"),
        "kernels/z.hpp": including("kernels/simd"),
    }
    write(tmp_path, vectorised | headers | {"kernels/plain.cpp": including("kernels/plain"), "kernels/plain.hpp": ""})
    assert vector_sources(tmp_path) == {tmp_path / "cpp" / "argand" / name for name in vectorised}


@needs_cmake
def test_no_source_has_vector_code_or_a_misspelt_marker_and_is_compiled_once():
    portable = set((ROOT / "cpp").rglob("*.cpp")) - vector_sources(ROOT)
    texts = {path: path.read_text(encoding="utf-8").lower() for path in portable}
    assert [path for path, text in texts.items() if "simd::" in text or "for each instruction set" in text] == []


@pytest.fixture
def clone(tmp_path):
    """Runs git in a repository of two commits, the last of which changes b.cpp."""

    def git(*arguments):
        identity = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
        subprocess.run(["git", *identity, *arguments], cwd=tmp_path, check=True, capture_output=True)

    write(tmp_path, {"a.hpp": "", "c.hpp": including("a"), "a.cpp": including("a"), "c.cpp": including("c")})
    write(tmp_path, {"b.cpp": "", "d.cpp": ""})
    git("init")
    git("add", ".")
    git("commit", "-m", "first")
    write(tmp_path, {"b.cpp": "// changed"})
    git("commit", "-am", "second")
    return git


def changed(root, base=""):
    command, env = [sys.executable, ROOT / "tools" / "changed_sources.py"], os.environ | {"ARGAND_BASE": base}
    return "".join(Path(line).stem for line in subprocess.check_output(command, cwd=root, env=env, text=True).split())


@needs_git
@pytest.mark.usefixtures("clone")
def test_a_change_is_the_last_commit_and_the_working_tree_or_else_has_a_given_base(tmp_path):
    assert changed(tmp_path) == "b"
    assert changed(tmp_path, "HEAD") == ""
    assert changed(tmp_path, "no-such-commit") == "abcd"
    write(tmp_path, {"a.hpp": "// changed", "e.cpp": ""})
    assert changed(tmp_path) == "abce"


@needs_git
def test_a_change_is_all_that_the_upstream_lacks(tmp_path, clone):
    clone("branch", "upstream")
    clone("branch", "--set-upstream-to=upstream")
    assert changed(tmp_path) == "b"
    for name in "cd":
        write(tmp_path, {f"{name}.cpp": "// changed"})
        clone("commit", "-am", name)
    assert changed(tmp_path) == "cd"
