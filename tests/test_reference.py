"""The manual and the docstrings name every parameter, key and flag, and no other."""

import inspect
import re
from typing import get_args

import pytest
from pydantic import BaseModel

import objectives
import optimizer
import search_spaces
from objectives.classifiers.registry import CLASSIFIERS
from objectives.features.registry import FEATURES
from objectives.power.links.registry import LINKS, RADIO_KINDS
from objectives.power.profile import Profile
from objectives.space.table import SpaceTable
from optimizer.definition.study_file import StudyFile
from tests import commands
from tests.examples import TASK_NAMES, example
from tests.manual import PAGES
from tests.needs import ROOT
from tests.objectives.tasks.classification.example import dataset as two_microphones
from tests.synthetic import activities, planned

PUBLIC = {n: getattr(p, n) for p in (search_spaces, objectives, optimizer) for n in p.__all__}
MADE_BY_HAND = ("Design", "Demand", "Ops", "Feature", "Score")
SUBCLASSED = ("Classifier", "FusionRule", "Smoother", "WakePolicy")


def methods(name):
    own = (
        getattr(PUBLIC[name], key)
        for key in vars(PUBLIC[name])
        if not key.startswith(("_", "model_"))
    )
    return [each for each in own if inspect.isfunction(each) or inspect.ismethod(each)]


def parameters(function):
    return set(inspect.signature(function).parameters) - {"self"}


def described(function):
    section = (
        (inspect.getdoc(function) or "")
        .partition("Parameters\n----------\n")[2]
        .partition("\n\n")[0]
    )
    return {
        name for line in re.findall(r"^\w.*", section, re.MULTILINE) for name in line.split(", ")
    }


CALLED = [
    *(each for name, each in PUBLIC.items() if inspect.isfunction(each) or name in MADE_BY_HAND),
    *methods("Study"),
    *methods("Export"),
]


@pytest.mark.parametrize("function", CALLED, ids=lambda each: each.__qualname__)
def test_help_describes_each_parameter_and_no_other(function):
    assert described(function) == parameters(function)


@pytest.mark.parametrize("name", SUBCLASSED)
def test_help_names_each_parameter_of_a_method_to_write(name):
    for method in methods(name):
        quoted = set(re.findall(r"`(\w+)`", f"{PUBLIC[name].__doc__} {method.__doc__}"))
        assert parameters(method) <= quoted, method.__name__


def test_the_page_of_commands_is_up_to_date():
    assert commands.PAGE.read_text() == commands.page(), "Run: python -m tests.commands"


def test_every_flag_in_the_manual_exists():
    flags = {
        name: {o for p in each.params for o in p.opts} for name, each in commands.commands().items()
    }
    every = {"--help", "--version", "--toolchain"}.union(*flags.values())  # the last is CMake's
    for page in PAGES:
        text = page.read_text()
        for name, rest in re.findall(r"wattfront (\w+)((?: +[^\s`|#]+)*)", text):
            assert name not in flags or set(re.findall(r" (--[\w-]+)", rest)) <= flags[name] | {
                "--help"
            }, (page.name, rest)
        assert set(re.findall(r"`(--[\w-]+)", text)) <= every, page.name


def test_every_keyword_on_the_python_page_exists():
    functions = {each.__name__: each for each in CALLED}
    for name, inside in re.findall(
        r"[`.](\w+)\(([^`()]*)\)`", (ROOT / "docs/python.md").read_text()
    ):
        if name in functions:
            has_any = any(
                p.kind == p.VAR_KEYWORD
                for p in inspect.signature(functions[name]).parameters.values()
            )
            assert has_any or set(re.findall(r"(\w+)=", inside)) <= parameters(functions[name]), (
                name
            )


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            yield key
            yield from keys_of(field.annotation)
    for argument in get_args(annotation):
        yield from keys_of(argument)


@pytest.fixture(scope="module")
def known():
    """Every key that a study file or a profile may have, and every figure of a trial."""
    asked, has, keys, figures = set(), SpaceTable.has, set(), set()
    gates = (
        {"space": {"sensors": "acc", "gate": ["none", "amplitude", "tilt", "rms_ratio"]}},
        two_microphones(),
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SpaceTable, "has", lambda table, key: asked.add(key) or has(table, key))
        for study, dataset in [*map(example, TASK_NAMES), gates, ({}, activities())]:
            _, task = planned(dataset, **study)
            asked -= {sensor.name for sensor in dataset.sensors}
            keys |= set(keys_of(task.Options))
            figures |= {each.name for each in task.figures if not each.name.startswith("sensor_")}
    models = StudyFile, Profile, *LINKS.values(), *RADIO_KINDS.values()
    return keys.union(asked, *map(keys_of, models)), figures


def first_column(page, header):
    """Return the names in the first column of a page's tables that begin with this header."""
    tables = re.findall(rf"^\| {header}\b.*\n((?:\|.*\n)+)", page.read_text(), re.MULTILINE)
    cells = " ".join(row.split("|")[1] for table in tables for row in table.splitlines())
    return {w for key in re.findall(r"`([^`]+)`", cells) for w in re.findall(r"\b[a-z_]\w+", key)}


def test_every_key_figure_feature_and_classifier_is_in_the_manual(known):
    quoted = (text for page in PAGES for text in re.findall(r"`([^`\n]+)`", page.read_text()))
    documented = set(re.findall(r"\w+", " ".join(quoted)))
    assert set().union(*known, FEATURES, CLASSIFIERS) - documented == set()


def test_every_key_in_a_table_of_keys_exists(known):
    documented = set().union(*(first_column(page, "Key") for page in PAGES))
    assert len(documented) > 150
    assert documented - known[0] == set()


def test_the_json_of_check_and_status_is_as_the_manual_says(finished, recordings):
    found = optimizer.check_study({"data": {"pattern": "{subject}/*.csv"}}, data=recordings)
    assert first_column(ROOT / "docs/data.md", "In the JSON") == set(found)
    assert first_column(ROOT / "docs/clusters.md", "In the JSON") == set(finished.status())
