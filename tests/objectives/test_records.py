import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from objectives import UserError
from objectives.records import parse_toml, read_toml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_toml_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes('name\u00a0= "Küche"\r\nn = 1\r'.encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"name": "Küche", "n": 1}


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        (b'path = "C:\\data"', "single quotes"),
        ("a = \u201cb\u201d".encode(), "straight quotes"),
        (b"rate_hz = 12,5", "with a point"),
        (b"clips = True", "lower case"),
        (b"unit = g", "between quotes"),
        (b'name = "K\xfcche"', "as UTF-8"),
    ],
)
def test_a_common_slip_is_named(tmp_path, line, fix):
    (tmp_path / "a.toml").write_bytes(b"format = 1\n" + line + b"\n")
    with pytest.raises(UserError, match=f"line 2.*{fix}"):
        read_toml(tmp_path / "a.toml")


@given(st.text("\"'\\#[{.9 \n", max_size=8), st.sampled_from(['"', "'", '"""', "'''", "1 #"]))
@settings(max_examples=300)
def test_the_limits_pass_over_strings_and_comments(odd, quote):
    text = f"a = {quote}{odd}{'[.' * 50}{'9' * 200}{quote}\n"
    try:
        expected = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return
    assert parse_toml(text, "it") == expected
    with pytest.raises(UserError, match="limit of 100 digits"):
        parse_toml(f"{text}b = {'9' * 101}", "it")
