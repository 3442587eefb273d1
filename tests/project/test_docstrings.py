"""The docstrings, from which the API reference is made, agree with the code, and their examples run."""

import dataclasses
import doctest
import inspect
import re

import pytest
from numpydoc.docscrape import NumpyDocString

import argand

SOLVERS = [
    "argand.admm",
    "argand.basis_pursuit",
    "argand.camp",
    "argand.debias",
    "argand.extended_lasso",
    "argand.lasso",
    "argand.lasso_cv",
    "argand.lasso_path",
    "argand.reconstruct",
    "argand.robust_lasso",
    *(f"argand.distributed.{name}" for name in argand.distributed.__all__),
    *(f"argand.quaternion.{name}" for name in argand.quaternion.__all__),
]
SHARED_KEYWORDS = ["max_iter", "max_time", "x0", "threads", "callback", "history", "progress"]


def public(name, thing):
    """``thing``, and all that is public inside it. An inherited method counts under the class that defines it."""
    yield name, thing
    if inspect.ismodule(thing):
        members = thing.__all__
    elif inspect.isclass(thing):
        members = [
            member
            for member, value in vars(thing).items()
            if (member == "__call__" or not member.startswith("_"))
            and (inspect.isroutine(value) or isinstance(value, property))
        ]
    else:
        members = []
    for member in members:
        yield from public(f"{name}.{member}", getattr(thing, member))


API = dict(public("argand", argand))
FUNCTIONS = [name for name, thing in API.items() if inspect.isfunction(thing)]
CLASSES = [name for name, thing in API.items() if inspect.isclass(thing) and not issubclass(thing, Warning)]
RESULTS = [name for name in CLASSES if dataclasses.is_dataclass(API[name]) and not name.startswith("argand.methods.")]
CALLED = [name for name in FUNCTIONS + CLASSES if name not in RESULTS]


def text(name):
    """Its own docstring, never an inherited one."""
    return inspect.cleandoc(API[name].__doc__ or "")


def sections(name):
    return NumpyDocString(text(name))


def parameters(name):
    """Those of the signature, under the names that a docstring gives them."""
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    listed = inspect.signature(API[name]).parameters.values()
    return {stars.get(one.kind, "") + one.name: one for one in listed if one.name != "self"}


def test_the_search_finds_functions_classes_methods_and_properties():
    assert {*SOLVERS, "argand.prox.Function.prox", "argand.operators.Operator.from_state"} <= set(FUNCTIONS)
    assert {"argand.operators.Fourier", "argand.methods.ADMM"} <= set(CALLED)
    assert "argand.Result" in RESULTS
    assert "argand.operators.Operator.H" in API


@pytest.mark.parametrize("name", API)
def test_a_docstring_begins_with_a_summary_of_one_line(name):
    summary = text(name).partition("\n\n")[0]
    assert summary.endswith(".")
    assert "\n" not in summary


@pytest.mark.parametrize("name", CALLED)
def test_the_parameters_are_those_of_the_signature_in_order(name):
    entries = sections(name)["Parameters"]
    assert [entry.name for entry in entries] == list(parameters(name))
    assert [entry.name for entry in entries if not (entry.type and entry.desc)] == []


@pytest.mark.parametrize("name", CALLED)
def test_the_defaults_are_those_of_the_signature(name):
    for entry in sections(name)["Parameters"]:
        default = parameters(name)[entry.name].default
        stated = re.search(r", (optional|default .*)$", entry.type)
        if default is inspect.Parameter.empty:
            assert stated is None, entry.name
        else:
            expected = "optional" if default is None else f"default {default!r}".replace("'", '"')
            assert stated is not None, entry.name
            assert stated[1] == expected, entry.name


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns(name):
    returns_a_value = API[name].__annotations__["return"] not in (None, "None")
    entries = sections(name)["Returns"]
    assert bool(entries) == returns_a_value
    assert all(entry.type and entry.desc for entry in entries)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_lists_its_fields(name):
    entries = sections(name)["Attributes"]
    assert [entry.name for entry in entries] == [field.name for field in dataclasses.fields(API[name])]
    assert all(entry.type and entry.desc for entry in entries)


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_has_a_formula_a_word_on_its_certificate_and_an_example(name):
    assert ".. math::" in text(name)
    assert "certificate" in " ".join(sections(name)["Notes"])
    examples = doctest.DocTestParser().get_examples("\n".join(sections(name)["Examples"]))
    assert any(f"{name}(" in example.source for example in examples)
    assert any(example.want for example in examples)


@pytest.mark.parametrize("keyword", SHARED_KEYWORDS)
def test_a_shared_keyword_reads_the_same_in_every_solver(keyword):
    """A solver may add to the words of `lasso`."""
    described = {
        name: " ".join([entry.type, *entry.desc])
        for name in SOLVERS
        for entry in sections(name)["Parameters"]
        if entry.name == keyword
    }
    assert len(described) > 1
    assert [name for name, words in described.items() if not words.startswith(described["argand.lasso"])] == []


@pytest.mark.parametrize("name", API)
def test_the_names_that_a_docstring_refers_to_are_public(name):
    assert set(re.findall(r"(?<!`)`(argand\.[\w.]+)`", text(name))) <= set(API)


@pytest.mark.parametrize("name", [name for name in API if ">>>" in text(name)])
def test_the_examples_run_and_print_what_they_show(name):
    examples = doctest.DocTestParser().get_doctest(text(name), {}, name, None, 0)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
