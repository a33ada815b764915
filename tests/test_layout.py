"""Imports point one way, and the docstrings' examples run."""

import ast
import doctest
import importlib
import pkgutil
from pathlib import Path

import permdb

# Each layer may import those after it.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"tui"},
    {"shortcuts"},
    {"database", "building"},
    {"questions", "progress"},
    {"loaders"},
    {"schema"},
    {"maths"},
    {"monitor", "files"},
    {"errors"},
]
LIBRARIES = {
    "textual": {"tui"},
    "typer": {"cli"},
    "duckdb": {"schema", "questions"},
    "numpy": {"maths", "schema", "loaders", "questions"},
    "polars": {"cli", "tui", "shortcuts", "database", "questions", "loaders"},
}


def modules():
    for layer in set().union(*LAYERS):
        top = importlib.import_module(f"permdb.{layer}")
        yield layer, top
        for found in pkgutil.walk_packages(getattr(top, "__path__", []), f"{top.__name__}."):
            yield layer, importlib.import_module(found.name)


def imports(module):
    for node in ast.walk(ast.parse(Path(module.__file__).read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_point_one_way():
    depth = {name: k for k, names in enumerate(LAYERS) for name in names}
    assert {found.name for found in pkgutil.iter_modules(permdb.__path__)} <= set(depth)
    for layer, module in modules():
        for first, *rest in imports(module):
            if first == "permdb" and rest:
                assert rest[0] == layer or depth[rest[0]] > depth[layer], f"{module.__name__} imports {rest}"
            assert layer in LIBRARIES.get(first, {layer}), f"{module.__name__} imports {first}"


def test_examples_in_docstrings():
    results = [doctest.testmod(module) for module in (permdb, *(module for _, module in modules()))]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)
