"""Runs the code that docs/migrating.md gives for other tools' calls, so that the page itself is what is tested."""

import re
from pathlib import Path

import numpy as np
from numpy.linalg import norm

import argand
from argand import operators, priors
from support import random_array

PAGE = (Path(__file__).parents[2] / "docs" / "migrating.md").read_text(encoding="utf-8")
NAMES = {"np": np} | {name: getattr(one, name) for one in (operators, priors) for name in one.__all__}
NAMES |= {name: getattr(argand, name) for name in ("lasso", "basis_pursuit", "reconstruct")}


def rows():
    """The code in the column "In argand" of each table, by the first cell of its row."""
    found = {}
    for table in re.findall(r"(?:^\|.*\n)+", PAGE, re.MULTILINE):
        head, _, *body = (line.strip("| ").split(" | ") for line in table.splitlines())
        found |= {row[0].replace("`", ""): row[head.index("In argand")].split("`")[1] for row in body}
    return found


def translated(theirs, *, tol=None, **names):
    """The value of the page's code for the call ``theirs``, solved to ``tol`` if that is given."""
    code = rows()[theirs]
    return eval(code if tol is None else f"{code[:-1]}, tol={tol})", NAMES | names)


def quoted(code, **names):
    """The value of code that the page's prose holds."""
    assert f"`{code}`" in PAGE
    return eval(code, NAMES | names)


def defined(name):
    """A function from one of the page's snippets."""
    names = dict(NAMES)
    exec(next(one for one in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL) if f"def {name}" in one), names)
    return names[name]


def distance(ours, theirs):
    return norm(np.ravel(ours) - np.ravel(theirs)) / norm(theirs)


def scan(shape):
    """An image, and by the page's names its four maps, half of its noisy k-space, and the operator."""
    rng, grid = np.random.default_rng(0), np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij")
    y, x = grid[:2]
    image = ((norm(grid, axis=0) < 0.8) - 0.5 * (np.hypot(y - 0.2, x + 0.1) < 0.3) + 0.2 * x) * np.exp(0.5j * y)
    corners = [(a, b) for a in (-1, 1) for b in (-1, 1)]
    maps = np.array([np.exp(1j * (a * x + b * y) - ((y - a) ** 2 + (x - b) ** 2) / 1.5) for a, b in corners])
    maps /= norm(maps, axis=0)
    keep, axes = (rng.random(shape) < 0.5) | (norm(grid, axis=0) < 0.2), range(1, maps.ndim)
    full = np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(maps * image, axes), axes=axes, norm="ortho"), axes)
    names = {"maps": maps, "kspace": (full + 0.04 * random_array(rng, full.shape)) * keep}
    assert "`A = Coils(Fourier(maps.shape[1:], kspace.any(axis=0), centered=True), maps)`" in PAGE
    sampling = operators.Fourier(shape, names["kspace"].any(axis=0), centered=True)
    return image, names | {"A": operators.Coils(sampling, maps)}


def assert_near(ours, theirs, truth):
    """As the page defines it."""
    assert norm(ours - theirs) < min(norm(ours - truth), norm(theirs - truth))
