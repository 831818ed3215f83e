"""Text in any common encoding and with any line end, as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from objectives.errors import UserError
from objectives.recordings import limits
from objectives.recordings.notes import Notes
from objectives.recordings.parse.files import File
from objectives.recordings.parse.table import NotARecording

BLOCK_BYTES = 1 << 23
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "big5", "cp949"]


def line_blocks(file: File, encoding: str | None, notes: Notes) -> Iterator[bytes]:
    """Only the last block may lack its line end. `encoding` is for text that is not Unicode."""
    blocks = file.blocks(BLOCK_BYTES)
    head = next(blocks, b"")
    blocks = chain([head], blocks)
    if wide := _wide_encoding(head):
        blocks = _narrowed(file.name, blocks, wide)
    elif _is_binary(head[:4096].rstrip(b"\0")):
        if file.suffix in (".csv", ".tsv"):
            raise UserError(f"{file.name} holds binary data instead of text. Save it as CSV again.")
        raise NotARecording("not a format of recordings")
    yield from as_utf8(file.name, _whole_lines(file.name, blocks), encoding, notes)


def as_utf8(
    name: str, blocks: Iterable[bytes], encoding: str | None, notes: Notes
) -> Iterator[bytes]:
    """Blocks that are not UTF-8 are in `encoding`, or else in a code page that is guessed once."""
    for block in blocks:
        if not block.isascii():
            block = block.replace(codecs.BOM_UTF8, b"") if _is_utf8(block[:3]) else block
            block = _without_stray_bytes(block)
            if not _is_utf8(block):
                encoding = encoding or _guess_code_page(name, block, notes)
                block = _decoded(name, block, encoding)
        yield block


def _wide_encoding(head: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _narrowed(name: str, blocks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for block in blocks:
            yield decoder.decode(block).encode()
    except UnicodeError:
        raise UserError(f"{name} is damaged {encoding.upper()} text. Save it again.") from None


def _whole_lines(name: str, blocks: Iterable[bytes]) -> Iterator[bytes]:
    rest, after_return = b"", False
    for block in blocks:
        block = block[1:] if after_return and block.startswith(b"\n") else block
        after_return = block.endswith(b"\r")
        if b"\r" in block:
            # Python's csv module on Windows ends lines with two returns.
            block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = block.rfind(b"\n") + 1
        if end:
            lines, rest = b"".join((rest, memoryview(block)[:end])), block[end:]
            _check_lines(name, lines)
            yield lines
        else:
            rest += block
        rest = rest.rstrip(b"\0\x1a")  # loggers fill their last sector
        _check_lines(name, rest)
    if rest:
        yield rest


def _check_lines(name: str, lines: bytes) -> None:
    start = 0
    while len(lines) - start > limits.LINE_BYTES:
        end = lines.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            raise limits.long_line(name)
        start = end + 1


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _is_binary(head: bytes) -> bool:
    return len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > max(2, len(head) / 50)


def _without_stray_bytes(block: bytes) -> bytes:
    """Mend UTF-8 into which a few letters were pasted from a Western code page."""
    text = block.decode(errors="surrogateescape")
    strays = len(block) - len(text.encode(errors="ignore"))
    if not 0 < strays < (len(block) - len(text)) / 2:
        return block
    letters = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
    return text.translate(letters).encode()


def _decoded(name: str, block: bytes, encoding: str) -> bytes:
    try:
        return block.decode(encoding).encode()
    except UnicodeError:
        raise UserError(
            f"{name} is neither UTF-8 nor {encoding}. "
            "Save it as UTF-8, or name its code page with encoding under [data]."
        ) from None


def _guess_code_page(name: str, block: bytes, notes: Notes) -> str:
    """Western text has a foreign letter here and there, and other scripts have runs of them."""
    cells = list(dict.fromkeys(re.findall(rb"[^\n,;\t\"]+", block[: 1 << 20])))
    foreign = [cell for cell in cells if not cell.isascii()][:200]
    encoding = "cp1252"
    if any(re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f].){2}", cell) for cell in foreign):
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join(foreign), cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    example = f", as in {foreign[0].decode(encoding, 'replace')[:30]!r}" if foreign else ""
    notes.tell(
        f"not UTF-8, so read as {encoding}{example}. If that is wrong, set data.encoding.", name
    )
    notes.infer("encoding", value=encoding)
    return encoding
