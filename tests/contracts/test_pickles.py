"""What users have stored opens whole. The files in stored/ are never rewritten: a new format adds a file."""

import dataclasses
import pickle
import pickletools
import typing
from pathlib import Path

import numpy as np
import pytest

import argand
from problem_table import ALL
from support import planted

STORED = sorted((Path(__file__).parents[1] / "stored").glob("format_*.pickle"))


@pytest.fixture(params=STORED, ids=lambda path: path.stem)
def stored(request):
    """Each object, beside plain arrays and dicts that say what it held or did when it was stored."""
    return pickle.loads(request.param.read_bytes())


def fields_of(result):
    values = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    histories = result.history if isinstance(result.history, tuple) else [result.history]
    return values | {"history": [None if one is None else vars(one) for one in histories]}


def test_the_first_format_is_stored():
    assert STORED[0].name == "format_1.pickle"


def test_stored_results_keep_every_field(stored):
    for result, expected in stored["results"]:
        assert isinstance(result, argand.Result)
        np.testing.assert_equal({name: fields_of(result)[name] for name in expected}, expected)


def test_stored_operators_keep_their_matrices(stored):
    for operator, matrix in stored["operators"]:
        np.testing.assert_allclose(operator.matmat(np.eye(matrix.shape[1])), matrix, atol=1e-14)


def test_stored_priors_keep_their_values(stored):
    for prior, image, value in stored.get("priors", []):
        assert prior(image) == pytest.approx(value, rel=1e-12)


def test_stored_functions_keep_their_proximal_points(stored):
    for function, v, expected in stored["functions"]:
        np.testing.assert_allclose(function.prox(v, 0.5), expected, atol=1e-9)


@pytest.mark.parametrize("solve", ALL, ids=lambda problem: problem.name)
@pytest.mark.parametrize("many", [False, True])
def test_a_result_comes_back_whole_and_names_nothing_private(solve, many):
    A, b, _ = planted(0, 30, 50, 3)
    result = solve(A, np.stack([b, 2 * b], axis=1) if many else b, history=True)
    data = pickle.dumps(result)
    np.testing.assert_equal(fields_of(pickle.loads(data)), fields_of(result))
    names = [text for _, text, _ in pickletools.genops(data) if isinstance(text, str)]
    assert [name for name in names if name.startswith("argand")] == ["argand"]


def test_a_newer_format_is_refused_by_name():
    state = argand.lasso(np.eye(2), [1, 2], 0.5).__getstate__() | {"version": 99}
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        object.__new__(argand.Result).__setstate__(state)


def test_a_state_evolution_names_its_public_path_and_the_old_one_still_opens():
    evolution = argand.theory.state_evolution(0.25, 0.1, 0.1, 2)
    data = pickle.dumps(evolution, protocol=2)
    assert b"_evolution" not in data
    for stored in (data, data.replace(b"argand.theory\n", b"argand.theory._evolution\n")):
        np.testing.assert_equal(vars(pickle.loads(stored)), vars(evolution))


@pytest.mark.parametrize("module", [argand, argand.operators, argand.prox, argand.methods, argand.theory])
def test_public_annotations_resolve_under_the_paths_that_pickles_name(module):
    for value in filter(callable, (getattr(module, name) for name in module.__all__)):
        typing.get_type_hints(value)
