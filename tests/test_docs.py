"""The manual's links lead somewhere, and its examples load."""

import re

import pytest

from objectives.power.profile import load_profile
from tests.manual import PAGES, blocks


def test_the_example_profile_loads(tmp_path):
    (tmp_path / "board.toml").write_text(blocks("docs/power.md")[0][1])
    assert load_profile(tmp_path / "board.toml").sensors["magnetometer"].modes[0].bits == 16


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else []
        assert not anchor or anchor in {
            re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
        }, anchor
