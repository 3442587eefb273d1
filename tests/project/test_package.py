"""What is installed, what importing it costs, and the outside limits on its threads."""

import importlib.metadata
import importlib.resources
import itertools
import math
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.licenses import canonicalize_license_expression

import argand
from argand._runtime import threads as _threads
from argand._runtime.native import runnable_variants

ROOT = Path(__file__).parents[2]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
LICENCE = SETTINGS["project"]["license"]
LICENCE_FILES = {
    file.relative_to(ROOT).as_posix() for pattern in SETTINGS["project"]["license-files"] for file in ROOT.glob(pattern)
}
NOTICES = (ROOT / "NOTICES.md").read_text(encoding="utf-8")


def installed():
    found = list(importlib.metadata.distributions(name="argand"))
    if not found:
        pytest.skip("argand is run from its source tree")
    return found[0]


def python(code, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=inherited | environment, capture_output=True, text=True, check=False)


def printed(code, **environment):
    done = python(code, **environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_importing_and_solving_load_no_library_but_numpy():
    loaded = printed(
        "import sys, numpy; before = set(sys.modules); import argand; argand.lasso([[1.0]], [2.0], 1.0);"
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before})"
    )
    assert set(loaded) - sys.stdlib_module_names <= {"argand", "numpy"}


@pytest.mark.parametrize("name", argand.__all__)
def test_a_public_name_exists_and_is_documented(name):
    assert getattr(argand, name).__doc__


def test_the_types_are_shipped():
    assert (importlib.resources.files("argand") / "py.typed").is_file()


def test_the_distribution_has_the_version_of_the_package_and_two_dependencies():
    assert installed().version == argand.__version__ == argand.build_info()["version"]
    assert sorted(need[:5] for need in installed().requires if "extra" not in need) == ["numpy", "scipy"]


def test_the_distribution_states_its_licences_and_ships_their_texts():
    distribution = installed()
    assert distribution.metadata["License-Expression"] == LICENCE
    assert set(distribution.metadata.get_all("License-File")) == LICENCE_FILES
    for name in LICENCE_FILES:
        assert distribution.read_text(f"licenses/{name}") == (ROOT / name).read_text(encoding="utf-8")


def test_the_licence_expression_is_valid_and_names_what_the_notices_list():
    assert canonicalize_license_expression(LICENCE) == LICENCE
    compiled_in = NOTICES.split("\n## ")[1]
    cells = [line.split("|")[2] for line in compiled_in.splitlines() if line.startswith("| ")]
    assert set(re.findall("`(.+?)`", " ".join(cells))) == set(LICENCE.split(" AND ")) >= {"BSD-3-Clause", "MPL-2.0"}


def test_each_licence_has_its_text():
    texts = {f"licenses/{name}.txt" for name in re.split(" AND | WITH ", LICENCE)}
    assert texts | {"LICENSE", "NOTICES.md"} == LICENCE_FILES


def test_the_notices_cover_each_library_that_the_build_takes_and_what_nufft_installs():
    _, compiled_in, nufft = NOTICES.split("\n## ")
    libraries = {re.match(r"[\w-]+", need)[0] for need in SETTINGS["build-system"]["requires"]} - {"scikit-build-core"}
    assert [name for name in libraries if name not in compiled_in] == []
    assert [name for name in ("FINUFFT", "FFTW", "libgomp", "GPL") if name not in nufft] == []


@pytest.mark.parametrize("variant", runnable_variants())
def test_an_instruction_set_can_be_forced(variant):
    assert printed("import argand; print(argand.build_info()['simd'])", ARGAND_SIMD=variant) == [variant]


@pytest.mark.parametrize("imports", ["argand, scipy.spatial", "scipy.spatial, argand"])
def test_errors_from_cpp_reach_python_beside_scipy_which_may_use_another_cpp_library(imports):
    caught = printed(
        f"import {imports}\n"
        "ours = lambda: argand._runtime.native.core.require_memory(1e30, 'It', '')\n"
        "theirs = lambda: scipy.spatial.distance.cdist([[1.0]], [[2.0]], 'euclidean', w=[-1.0])\n"
        "for call in ours, theirs, ours:\n"
        "    try: call()\n"
        "    except Exception as error: print(type(error).__name__)"
    )
    assert caught == ["MemoryError", "ValueError", "MemoryError"]


def test_an_unknown_instruction_set_is_refused_with_the_choices():
    assert runnable_variants()[0] in python("import argand", ARGAND_SIMD="mmx").stderr.splitlines()[-1]


def test_the_oldest_dependencies_that_are_tested_are_those_that_are_accepted():
    project = SETTINGS["project"]
    pins = (ROOT / ".ci" / "requirements" / "oldest.txt").read_text(encoding="utf-8").splitlines()
    for need in itertools.chain(project["dependencies"], *project["optional-dependencies"].values()):
        name, least = re.match(r"(.+)>=([\d.]+)", need).groups()
        assert any(f"{pin}.".startswith(f"{name}=={least}.") for pin in pins), need


def test_distributed_says_which_package_it_needs():
    message = python("import sys; sys.modules['dask'] = None; import argand.distributed").stderr
    assert "pip install 'dask[array,distributed]'" in message


@pytest.mark.parametrize("imports", ["argand, threadpoolctl", "threadpoolctl, argand"])
def test_threadpoolctl_limits_the_threads_and_lifts_the_limit(imports):
    before, limited, listed, after = printed(
        f"import {imports}\n"
        "print(argand.build_info()['threads'])\n"
        "with threadpoolctl.threadpool_limits(1):\n"
        "    print(argand.build_info()['threads'])\n"
        "    print(*(p['num_threads'] for p in threadpoolctl.threadpool_info() if p['user_api'] == 'argand'))\n"
        "print(argand.build_info()['threads'])"
    )
    assert (limited, listed, after) == ("1", "1", before)


@pytest.mark.parametrize(("value", "expected"), [("3", 3), ("3,1", 3), ("64", 6), ("0", 6), ("", 6), ("many", 6)])
def test_default_threads_are_the_least_of_cpus_quota_and_omp_num_threads(monkeypatch, value, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(8), raising=False)
    monkeypatch.setattr(_threads, "_QUOTA", 5.5)
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert argand.build_info()["threads"] == expected


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/\n", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/pod/box\n", {"pod/cpu.max": "200000 100000\n", "pod/box/cpu.max": "max 100000\n"}, 2),
        ("4:cpu,cpuacct:/box\n", {"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 0.5),
        ("4:cpu:/\n", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, math.inf),
        ("", {}, math.inf),
    ],
)
def test_the_cpu_quota_is_read_from_either_version_of_control_groups(tmp_path, membership, files, expected):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert _threads.cpu_quota(str(tmp_path / "membership"), str(tmp_path)) == expected
