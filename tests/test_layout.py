"""The packages depend on one another in one direction, and their examples run."""

import ast
import doctest
import graphlib
import importlib
import re

import pytest

from tests.needs import ROOT


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("search_spaces", "objectives|optimizer"),
        ("objectives", "optimizer|optuna|typer|rich|plotly"),
    ],
)
def test_a_package_imports_nothing_from_above(package, barred):
    pattern = re.compile(rf"^\s*(from|import) ({barred})\b", re.MULTILINE)
    assert [
        path for path in (ROOT / package).rglob("*.py") if pattern.search(path.read_text())
    ] == []


# A folder or loose module imports only what comes before it.
LAYERS = {
    "objectives": """errors lazy memory records cache compiled figures components smartwatch
        recordings power signals metrics c features reduction classifiers fusion smoothing
        evaluation pipeline waking space tasks __init__""",
    "optimizer": """files shell quantities goals trial pareto definition search workers storage
        results run report firmware export measuring contract study demo cli __main__ __init__""",
}


def imports_of(package):
    """Return what each module imports of its package: at its top, for types, or in a function."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path
        for path in (ROOT / package).rglob("*.py")
    }

    def named(node):
        if isinstance(node, ast.ImportFrom):
            return [node.module, *(f"{node.module}.{each.name}" for each in node.names)]
        return [each.name for each in node.names] if isinstance(node, ast.Import) else []

    return {
        module: {name for node in ast.walk(ast.parse(path.read_bytes())) for name in named(node)}
        & set(paths)
        for module, path in paths.items()
    }


def upward(imports, layers):
    def height(module):
        return layers.split().index(module.split(".")[1])

    return [(a, b) for a, names in imports.items() for b in names if height(b) > height(a)]


@pytest.mark.parametrize("package", LAYERS)
def test_no_folder_imports_upward_and_no_module_in_a_circle(package):
    imports = imports_of(package)
    assert upward(imports, LAYERS[package]) == []
    assert upward(imports, " ".join(reversed(LAYERS[package].split()))) != []
    graphlib.TopologicalSorter(imports).prepare()


def test_the_readers_steps_import_only_those_before_them():
    steps = """__init__ dataset values limits units names form matching patterns plan notes
        parse execute propose survey planning doubts parsed_cache reading rereading arrays"""
    prefix = "objectives.recordings"
    imports = {
        module.removeprefix("objectives."): {
            n.removeprefix("objectives.") for n in names if n.startswith(prefix)
        }
        for module, names in imports_of("objectives").items()
        if module.startswith(prefix)
    }
    assert upward(imports, steps) == []
    assert upward(imports, steps.replace("execute", "").replace("survey", "execute survey")) != []


def test_only_the_cascade_imports_another_task():
    pairs = {
        (module.split(".")[2], name.split(".")[2])
        for module, names in imports_of("objectives").items()
        for name in names
        if all(
            each.startswith("objectives.tasks.") and each.count(".") > 2 for each in (module, name)
        )
    }
    assert {pair for pair in pairs if len(set(pair)) > 1} == {("cascade", "transitions")}


def test_few_modules_lie_loose_in_the_optimizer():
    assert len(list((ROOT / "optimizer").glob("*.py"))) <= 10


def test_the_examples_in_docstrings_run():
    paths = [
        p
        for name in ("search_spaces", "objectives", "optimizer")
        for p in (ROOT / name).rglob("*.py")
    ]
    names = [
        ".".join(p.relative_to(ROOT).with_suffix("").parts)
        for p in paths
        if ">>> " in p.read_text()
    ]
    assert {doctest.testmod(importlib.import_module(name)).failed for name in names} == {0}


@pytest.mark.parametrize("package", ["search_spaces", "objectives", "optimizer"])
def test_every_export_exists_and_is_in_the_manual(package):
    module, manual = importlib.import_module(package), (ROOT / "docs/python.md").read_text()
    assert all(getattr(module, name) for name in module.__all__)
    assert [
        name for name in module.__all__ if f"`{name}" not in manual and f".{name}`" not in manual
    ] == []
