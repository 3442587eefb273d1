"""Builds the sdist and the manylinux wheels with tools from conda-forge, and tests the wheels. Run it through make.

build VERSION...                        fills wheelhouse/
test VERSION... -- PYTEST_ARGUMENT...   installs and tests each wheel in a temporary folder
lint                                    checks the GitHub Actions workflow
"""

import os
import platform
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "build" / "manylinux"
WHEELHOUSE = ROOT / "wheelhouse"
PINS = ROOT / ".ci" / "requirements"

PLATFORM = "manylinux_2_28_x86_64"
COMPILER = ("gxx_linux-64=12", "sysroot_linux-64=2.28")
PIP_INSTALL = ("-m", "pip", "install", "--quiet", "--no-compile", "--only-binary=:all:")

# Prints the instruction sets to try, once it is sure that the wheel is what Python imports.
CHECK_INSTALLED = """
import pathlib, shutil, sys
import argand
from argand._runtime.native import core, runnable_variants
for module in argand, core:
    assert pathlib.Path(module.__file__).is_relative_to(sys.prefix), f"{module.__file__} is not the wheel's"
assert not any(map(shutil.which, ["cc", "c++", "gcc", "g++", "clang", "clang++"])), "a compiler is on the path"
print(*runnable_variants())
"""


def run(*command: str | Path, cwd: Path = ROOT, env: dict[str, str] | None = None) -> None:
    subprocess.run(command, cwd=cwd, env=env, check=True)


def output(*command: str | Path, cwd: Path = ROOT, env: dict[str, str] | None = None) -> str:
    return subprocess.run(command, cwd=cwd, env=env, check=True, stdout=subprocess.PIPE, text=True).stdout


def conda(name: str, *packages: str) -> Path:
    """The programs of an environment that holds these packages. It is made again only if the list has changed."""
    prefix = WORK / name
    stamp = prefix / "packages.txt"
    if not stamp.is_file() or stamp.read_text().split() != list(packages):
        if not shutil.which("micromamba"):
            sys.exit(f"micromamba is not on the path, and must fetch {' '.join(packages)}: see docs/building.md")
        shutil.rmtree(prefix, ignore_errors=True)
        channel = ("--override-channels", "--channel=conda-forge")
        run("micromamba", "create", "--yes", "--quiet", f"--prefix={prefix}", *channel, *packages)
        stamp.write_text("\n".join(packages))
    return prefix / "bin"


def cpython(version: str) -> Path:
    return conda(f"python-{version}", f"python={version}", "pip") / "python"


def wheel_of(version: str) -> Path:
    tag = "cp" + version.replace(".", "")
    found = list(WHEELHOUSE.glob(f"argand-*-{tag}-{tag}-{PLATFORM}.whl"))
    if len(found) != 1:
        sys.exit(f"wheelhouse/ should hold one wheel for CPython {version}, and holds {len(found)}: run make wheel")
    return found[0]


def build_sdist() -> None:
    """The sdist takes whatever git does not ignore, so it is compared with what git tracks."""
    run(sys.executable, "-m", "build", "--no-isolation", "--sdist", "--outdir", WHEELHOUSE)
    if (ROOT / ".git").exists():
        with tarfile.open(next(WHEELHOUSE.glob("*.tar.gz"))) as sdist:
            packed = {name.partition("/")[2] for name in sdist.getnames()} - {"PKG-INFO"}
        tracked = set(output("git", "ls-files", "-z").split("\0")) - {""}
        if packed != tracked:
            shutil.rmtree(WHEELHOUSE)
            sys.exit(f"The sdist differs from what git tracks. Add or remove: {', '.join(sorted(packed ^ tracked))}")


def build_core(compiler: Path) -> Path:
    folder = WORK / "core"
    options = (f"-DCMAKE_CXX_COMPILER={compiler}", f"-DPython_EXECUTABLE={sys.executable}")
    run("cmake", "-S", ROOT, "-B", folder, "-GNinja", "--log-level=WARNING", "-DCMAKE_BUILD_TYPE=Release", *options)
    run("cmake", "--build", folder, "--target", "core")
    return folder


def specs_without_rpath(compiler: Path) -> Path:
    """conda-forge's GCC links with a run path into its own folder. This file restores GCC's built-in link command."""
    specs = WORK / "link.specs"
    specs.write_text("*link_command:" + output(compiler, "-dumpspecs").partition("*link_command:")[2])
    return specs


def build_wheel(version: str, options: dict[str, str | Path]) -> None:
    python = cpython(version)
    run(python, *PIP_INSTALL, f"--constraint={PINS / 'build.txt'}", "scikit-build-core", "pybind11", "cmeel-eigen")
    settings = [f"-Ccmake.define.{name}={value}" for name, value in options.items()]
    settings.append(f"-Cbuild-dir={WORK / f'bindings-{version}'}")
    with tempfile.TemporaryDirectory() as folder:
        pip = ("-m", "pip", "wheel", "--quiet", "--no-build-isolation", "--no-deps", "--no-cache-dir")
        run(python, *pip, f"--wheel-dir={folder}", *settings, ROOT)
        (built,) = Path(folder).glob("*.whl")
        check_linking(built, Path(folder))
        # This fails if a module needs a newer system than the tag promises.
        run("auditwheel", "repair", f"--plat={PLATFORM}", "--only-plat", f"--wheel-dir={WHEELHOUSE}", built)
    print(output("auditwheel", "show", wheel_of(version)).strip(), flush=True)


def check_linking(wheel: Path, scratch: Path) -> None:
    """Each module must need only glibc and libgcc, have no run path, and export only its entry point."""
    with zipfile.ZipFile(wheel) as archive:
        modules = [Path(archive.extract(name, scratch)) for name in archive.namelist() if name.endswith(".so")]
    names = [module.name.partition(".")[0] for module in modules]
    if sorted(names) != ["_core_avx2", "_core_avx512", "_core_baseline", "_cpu"]:
        sys.exit(f"{wheel.name} holds the wrong modules: {names}")
    nm = conda("compiler", *COMPILER) / "x86_64-conda-linux-gnu-nm"
    for name, module in zip(names, modules, strict=True):
        needed = output("patchelf", "--print-needed", module).split()
        faults = [f"needs {one}" for one in needed if not re.match(r"(lib(c|m|dl|pthread|gcc_s)\.|ld-linux)", one)]
        faults += [f"has the run path {path}" for path in output("patchelf", "--print-rpath", module).split()]
        exported = output(nm, "--dynamic", "--defined-only", "--format=just-symbols", module).split()
        faults += [f"exports {symbol}" for symbol in exported if symbol != f"PyInit_{name}"]
        if faults:
            sys.exit(f"{module.name} {', '.join(faults[:5])}")


def build(versions: list[str]) -> None:
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        sys.exit("make wheel needs Linux on x86-64. On other platforms, use cibuildwheel: see docs/building.md")
    # A flag such as -march=native in the caller's shell would give wheels that run only on this machine.
    for name in "CXXFLAGS", "CPPFLAGS", "LDFLAGS", "CMAKE_ARGS", "LD_RUN_PATH":
        os.environ.pop(name, None)
    compiler = conda("compiler", *COMPILER) / "x86_64-conda-linux-gnu-g++"
    shutil.rmtree(WHEELHOUSE, ignore_errors=True)
    build_sdist()
    options: dict[str, str | Path] = {
        "CMAKE_CXX_COMPILER": compiler,
        "CMAKE_MODULE_LINKER_FLAGS": f"-specs={specs_without_rpath(compiler)}",
        "ARGAND_CORE_DIR": build_core(compiler),
        "ARGAND_STATIC_LIBSTDCXX": "ON",
    }
    for version in versions:
        print(f"Building the wheel for CPython {version}", flush=True)
        build_wheel(version, options)


def test_wheel(version: str, folder: Path, arguments: list[str]) -> None:
    """Runs the sdist's demo and tests against the wheel, in an environment that sees nothing of the checkout."""
    python = folder / "venv" / "bin" / "python"
    run(cpython(version), "-m", "venv", folder / "venv")
    with tarfile.open(next(WHEELHOUSE.glob("*.tar.gz"))) as sdist:
        sdist.extractall(folder, filter="data")
    (tree,) = folder.glob("argand-*")
    shutil.rmtree(tree / "python")

    env = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "LD_LIBRARY_PATH")}
    env |= {"PATH": str(python.parent), "OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "Agg"}
    if env.get("ARGAND_DATA"):
        env["ARGAND_DATA"] = os.path.abspath(env["ARGAND_DATA"])
    install = (python, *PIP_INSTALL, f"--constraint={PINS / 'build.txt'}")
    run(*install, f"{wheel_of(version)}[plot]", cwd=tree, env=env)
    for variant in output(python, "-c", CHECK_INSTALLED, cwd=tree, env=env).split():
        run(python, "examples/demo.py", cwd=tree, env=env | {"ARGAND_SIMD": variant})
    run(*install, f"--requirement={PINS / 'test.txt'}", cwd=tree, env=env)
    run(python, "-m", "pytest", *arguments, cwd=tree, env=env)


def test(versions: list[str], arguments: list[str]) -> None:
    failed = []
    for version in versions:
        print(f"Testing {wheel_of(version).name}", flush=True)
        with tempfile.TemporaryDirectory(prefix="argand-wheel-") as folder:
            try:
                test_wheel(version, Path(folder), arguments)
            except subprocess.CalledProcessError:
                failed.append(version)
    if failed:
        sys.exit(f"The wheel failed on CPython {', '.join(failed)}")


def lint() -> None:
    programs = conda("actionlint", "actionlint", "shellcheck")
    run(programs / "actionlint", f"-shellcheck={programs / 'shellcheck'}", *sorted(ROOT.glob(".github/workflows/*")))


def main(words: list[str]) -> None:
    match words:
        case ["build", *versions] if versions:
            build(versions)
        case ["test", *rest] if "--" in rest[1:]:
            test(rest[: rest.index("--")], rest[rest.index("--") + 1 :])
        case ["lint"]:
            lint()
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except subprocess.CalledProcessError as error:
        sys.exit(f"This command failed: {' '.join(map(str, error.cmd))}")
