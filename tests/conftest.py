import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from objectives.evaluation import feature_store
from objectives.power.chips import Mode
from optimizer import run_study
from tests.synthetic import SMALL_SPACE, activities, write_csv_files

os.environ["WATTFRONT_CACHE"] = "off"  # keeps parsed recordings out of the user's cache
# A background job ignores Ctrl-C, and so would the runs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    # The manual's tests take minutes. Begun last, they would leave the other cores idle.
    items.sort(key=lambda item: item.path.name != "test_guides.py")


@pytest.fixture
def noiseless(monkeypatch):
    """Chips with no noise, for a test that sets a study's signals against an export's."""
    monkeypatch.setattr(Mode, "noise_at", lambda self, rate_hz: 0.0)


@pytest.fixture
def in_phase(monkeypatch):
    """A device that starts with each recording, as it does in `predict`."""
    monkeypatch.setattr(feature_store, "_GOLDEN_RATIO", 0.0)


@pytest.fixture(scope="session")
def recordings(tmp_path_factory):
    """A folder of synthetic CSV files, laid out as `{subject}/*.csv`. Don't change it."""
    return write_csv_files(activities(), tmp_path_factory.mktemp("recordings"))


@pytest.fixture(scope="session")
def finished(recordings, tmp_path_factory):
    """A study of 80 trials on `recordings`. Copy it before changing it."""
    study = {"data": {"pattern": "{subject}/*.csv"}, "space": SMALL_SPACE}
    return run_study(study, data=recordings, out=tmp_path_factory.mktemp("run"), trials=80, jobs=1)
