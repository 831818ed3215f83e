import pytest

from objectives import UserError
from objectives.records import read_toml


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
        (b"clips = True", "small letters"),
        (b"unit = g", "between quotes"),
        (b'name = "K\xfcche"', "as UTF-8"),
    ],
)
def test_a_common_slip_is_named(tmp_path, line, fix):
    (tmp_path / "a.toml").write_bytes(b"format = 1\n" + line + b"\n")
    with pytest.raises(UserError, match=f"line 2.*{fix}"):
        read_toml(tmp_path / "a.toml")
