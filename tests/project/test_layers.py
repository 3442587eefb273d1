"""Each layer uses only those below it, and the stub describes the native module."""

import ast
import graphlib
import re
import typing
from pathlib import Path

import argand
from argand._runtime.native import core

ROOT = Path(__file__).parents[2]
CPP, PACKAGE = ROOT / "cpp", ROOT / "python" / "argand"

# Lowest first.
CPP_LAYERS = ["runtime", "kernels", "operators", "linear", "penalties", "problems", "engines", "solvers", "bindings"]
PYTHON_LAYERS = [
    "_input",
    "_runtime",
    "_result",
    "methods",
    "operators",
    "priors",
    "theory",
    "ensembles",
    "_call",
    "prox",
    "_problems",
    "quaternion",
    "plot",
    "distributed",
    "__init__",
]
# What the opening comment of a solver's header calls the other folders that may use it.
SOLVER_NAMES = {"pursuit": "basis pursuit", "two_block": "two-block"}


def includes():
    """Pairs of paths within cpp/: a file, and one of our headers that it includes."""
    pairs = [
        (path.relative_to(CPP), Path(header))
        for folder in ("argand", "bindings")
        for path in (CPP / folder).rglob("*.[ch]pp")
        for header in re.findall(r'^\s*#\s*include\s*["<]((?:argand/|bindings/)[^">]+|[^">]+(?="))', read(path), re.M)
    ]
    assert pairs
    assert [(path, header) for path, header in pairs if ".." in header.parts or not (CPP / header).is_file()] == []
    return pairs


def read(path):
    return path.read_text(encoding="utf-8")


def cpp_layer(path):
    return CPP_LAYERS.index(path.parts[1] if path.parts[0] == "argand" else path.parts[0])


def test_cpp_layers_include_only_those_below():
    assert [f"{path} includes {header}" for path, header in includes() if cpp_layer(header) > cpp_layer(path)] == []


def test_a_solver_uses_another_only_through_a_header_that_names_it():
    unannounced = []
    for path, header in includes():
        if path.parts[1] == header.parts[1] == "solvers" and path.parts[2] != header.parts[2]:
            opening = " ".join(re.match(r"(?://.*\n)*", read(CPP / header))[0].replace("//", "").lower().split())
            if SOLVER_NAMES.get(path.parts[2], path.parts[2]) not in opening:
                unannounced.append(f"{path} includes {header}")
    assert unannounced == []


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyi")}


def names_imported(module):
    """At any depth, and through ``importlib`` and ``sys.modules`` too."""
    path = MODULES[module]
    package = path.relative_to(PACKAGE.parent).parent.parts
    for node in ast.walk(ast.parse(read(path))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            base = ".".join([*above, *filter(None, [node.module])])
            yield from (f"{base}.{one.name}" if f"{base}.{one.name}" in MODULES else base for one in node.names)
        elif isinstance(node, ast.Call) and re.search("import_module$|__import__$", ast.unparse(node.func)):
            if isinstance(node.args[0], ast.Constant) and not node.args[0].value.startswith("."):
                yield node.args[0].value
            else:  # only the lazy public names and the builds of the core are computed
                assert module in ("argand", "argand._runtime.native"), f"{module} hides what it imports"
        elif isinstance(node, ast.Subscript) and ast.unparse(node.value) == "sys.modules":
            yield getattr(node.slice, "value", None)


def imports():
    return {module: set(names_imported(module)) & MODULES.keys() for module in MODULES}


def python_layer(module):
    return PYTHON_LAYERS.index(f"{module}.__init__".split(".")[1])


def test_python_layers_import_only_those_below():
    pairs = [(module, other) for module, others in imports().items() for other in others]
    assert pairs
    assert [f"{module} imports {other}" for module, other in pairs if python_layer(other) > python_layer(module)] == []


def test_no_imports_go_round_in_a_ring():
    graphlib.TopologicalSorter(imports()).prepare()  # raises CycleError, which lists the ring


def public(names):
    return {name for name in names if not name.startswith("_")}


def declared(body):
    named = (node.target.id if isinstance(node, ast.AnnAssign) else getattr(node, "name", "_") for node in body)
    return public(named)


def test_the_stub_names_exactly_what_the_core_has():
    stub = ast.parse(read(PACKAGE / "_runtime" / "core.pyi")).body
    assert declared(stub) == public(dir(core))
    classes = {node.name: node.body for node in stub if isinstance(node, ast.ClassDef)}
    for field in (core.RealElimination, core.ComplexElimination):
        assert declared(classes["RealElimination"]) == public(dir(field))
    for node in stub:
        if isinstance(node, ast.FunctionDef):
            signature = getattr(core, node.name).__doc__.splitlines()[0]
            assert len(node.args.posonlyargs) == len(re.findall(r"\barg\d+:", signature)), signature


def test_the_fields_of_a_result_have_types():
    hints = typing.get_type_hints(argand.Result)
    assert hints
    assert typing.Any not in hints.values()
