"""Unpack Parquet, xlsx and the formats of `walkers.py` in a process of their own.

On some damaged files the libraries print a backtrace or abort, which no `except` can catch. One
process serves all the files of a read. This file is its program, so it imports nothing of ours.
"""

import faulthandler
import io
import os
import runpy
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

_local = threading.local()


def unpack(kind: str, content: bytes) -> list[bytes]:
    """Return a Parquet file as Arrow, or the name and the text of each sheet of a workbook."""
    if getattr(_local, "process", None) is None:
        _local.process = subprocess.Popen(
            [sys.executable, "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"RUST_BACKTRACE": "0", "HDF5_PLUGIN_PRELOAD": "::"},
        )
    try:
        _send(_local.process.stdin, [kind.encode(), content])
        complaint, *parts = _receive(_local.process.stdout)
    except (OSError, EOFError):
        stop()
        raise ValueError("its decoder stopped unexpectedly") from None
    if complaint:
        raise ValueError(complaint.decode())
    return parts


def unpack_arrays(walker: str, content: bytes) -> list[tuple[str, Any]]:
    """Return what a function of `walkers.py` yields."""
    import numpy as np

    parts = iter(unpack(walker, content))
    return [(p.decode(), np.load(io.BytesIO(a)) if (a := next(parts)) else None) for p in parts]


def stop() -> None:
    process, _local.process = getattr(_local, "process", None), None
    if process is not None:
        with suppress(OSError), process:
            process.kill()


def _send(stream: IO[bytes], parts: list[bytes]) -> None:
    stream.write(len(parts).to_bytes(8))
    for part in parts:
        stream.write(len(part).to_bytes(8))
        stream.write(part)
    stream.flush()


def _receive(stream: IO[bytes]) -> list[bytes]:
    def read(size: int) -> bytes:
        if len(content := stream.read(size)) < size:
            raise EOFError
        return content

    return [read(int.from_bytes(read(8))) for _ in range(int.from_bytes(read(8)))]


def _parquet(content: bytes) -> Iterator[bytes]:
    import polars as pl

    pl.read_parquet(io.BytesIO(content)).write_ipc(stream := io.BytesIO())
    yield stream.getvalue()


def _shape(content: bytes) -> Iterator[bytes]:
    import polars as pl

    table = pl.scan_parquet(io.BytesIO(content))
    yield b"%d" % table.select(pl.len()).collect().item()
    yield b"%d" % len(table.collect_schema())


def _workbook(content: bytes) -> Iterator[bytes]:
    import fastexcel

    book = fastexcel.read_excel(content)
    for sheet in book.sheet_names:
        cells = book.load_sheet(sheet, header_row=None, dtypes="string").to_polars()
        yield sheet.encode()
        yield cells.write_csv(include_header=False, separator="\t").encode() if cells.width else b""


def _arrays(walker: bytes, content: bytes) -> Iterator[bytes]:
    import numpy as np

    walk = runpy.run_path(str(Path(__file__).with_name("walkers.py")))[walker.decode()]
    # On some damaged files, HDF5 loops for ever.
    faulthandler.dump_traceback_later(60 + len(content) / 1e5, exit=True)
    for path, array in walk(content):
        stream = io.BytesIO()
        if array is not None and not array.dtype.hasobject and array.dtype.kind != "c":
            np.save(stream, array)
        yield from (path.encode(errors="replace"), stream.getvalue())


def _serve() -> None:
    decoders = {b"parquet": _parquet, b"parquet shape": _shape, b"workbook": _workbook}
    while True:
        kind, content = _receive(sys.stdin.buffer)
        try:
            answer = [
                b"",
                *(decoders[kind](content) if kind in decoders else _arrays(kind, content)),
            ]
        except Exception as error:
            answer = [str(error).encode(errors="replace") or b"no cause is given"]
        faulthandler.cancel_dump_traceback_later()
        _send(sys.stdout.buffer, answer)


if __name__ == "__main__":
    _serve()
