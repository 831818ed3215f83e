"""The packages depend on one another in one direction, and their examples run."""

import doctest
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
    assert [name for name in module.__all__ if getattr(module, name).__name__ not in manual] == []
