"""Write files without harming any that the user has."""

from collections.abc import Mapping
from pathlib import Path

from objectives.errors import UserError


def write_files(contents: Mapping[Path, str], *, force: bool, way_out: str) -> None:
    """Write all the files, or none if one of them is there already with other content."""
    encoded = {path: text.encode() for path, text in contents.items()}
    for path, content in encoded.items():
        if not force and path.exists() and (path.is_dir() or path.read_bytes() != content):
            raise UserError(f"{path} is there already, and was left as it is. {way_out}")
    for path, content in encoded.items():
        replace_file(path, content)


def replace_file(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new one, never a part."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        if path.parent.is_file():
            raise UserError(f"{path.parent} is a file. Give a folder.") from None
        raise UserError(
            f"cannot write {path}: {error.strerror}. Free it, or choose another place."
        ) from None
