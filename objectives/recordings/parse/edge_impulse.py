"""Edge Impulse's data acquisition format, as JSON or CBOR, and its files of labels."""

import io
import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from objectives.errors import UserError
from objectives.recordings import limits
from objectives.recordings.names import meaning_of, tidy_word
from objectives.recordings.notes import Notes
from objectives.recordings.parse.decoding import as_utf8
from objectives.recordings.parse.files import File
from objectives.recordings.parse.table import (
    Column,
    NotARecording,
    Table,
    array_column,
)
from objectives.recordings.plan import ReadingPlan

_BINARY = re.compile(r"\['ref-binary-([iuf])(8|16|32) *'\]", re.IGNORECASE)
_SAMPLES = re.compile(
    rb'"[^"]{0,40}(?:z|ecg|samples|acc|gyr|points)[^"]{0,40}"\s*:\s*["\[{\d-]'
    rb"|\[\s*\[\s*-?\d",
    re.IGNORECASE,
)


def read(file: File, settings: ReadingPlan) -> list[Table]:
    notes = Notes()
    document = _document(file, settings, notes)
    if isinstance(document, dict) and file.suffix == ".labels":
        return [replace(_labels(file.name, document), notes=notes)]
    if not isinstance(document, dict) or "payload" not in document:
        if tables := [] if document is None else _other_samples(file.name, document, settings):
            tables[0].notes = notes
            return tables
        raise NotARecording(
            "neither in Edge Impulse's format nor a list of samples or packets; save it as CSV"
        )
    payload = document["payload"]
    sensors, values = payload["sensors"], np.array(payload["values"], dtype=float)
    limits.check_columns(file.name, len(sensors))
    if not values.size:
        raise NotARecording("empty")
    values = values.reshape(len(values), -1)
    if values.shape[1] != len(sensors) or not float(payload["interval_ms"]) > 0:
        raise UserError(
            f"{file.name}: its payload needs an interval_ms above 0, and a value for each of its "
            f"{len(sensors)} sensors in every row. Correct the payload, or export the file again."
        )
    columns = [
        Column(str(sensor["name"]), column, unit=str(sensor.get("units") or ""))
        for sensor, column in zip(sensors, values.T, strict=True)
    ]
    # The uploader takes what comes before the first dot as the label: wave.12.json.
    label, *more = PurePosixPath(file.name).name.split(".")
    fields = {"label": tidy_word(label)} if len(more) > 1 and tidy_word(label) else {}
    rate_hz = 1000 / float(payload["interval_ms"])
    rate_hz = round(rate_hz) if abs(rate_hz - round(rate_hz)) < 1e-4 * rate_hz else rate_hz
    return [Table(file.name, columns, float(rate_hz), fields, notes=notes, layout="payload")]


def _other_samples(name: str, document: Any, settings: ReadingPlan) -> list[Table]:
    from objectives.recordings.parse.nested import takes_in
    from objectives.recordings.parse.packets import tables_in

    tables = [] if settings.is_legacy else tables_in(name, document) or takes_in(name, document)
    solid = [
        t for t in tables if any((m := meaning_of(c.name)).word or m.axis == "z" for c in t.columns)
    ]
    return solid or (tables if settings.rules > 2 else [])  # points in a plane come last


def _document(file: File, settings: ReadingPlan, notes: Notes) -> Any:
    """Return None for JSON of something else, which need not even be sound."""
    content = file.read()
    if file.suffix == ".cbor":
        import cbor2

        document = cbor2.load(stream := io.BytesIO(content))
        with suppress(TypeError, KeyError):
            # In place of the values may stand their type. They then follow the document.
            if stated := _BINARY.match(str(document["payload"]["values"][:1])):
                kind, rest = np.dtype(f"<{stated[1].lower()}{int(stated[2]) // 8}"), stream.read()
                document["payload"]["values"] = np.frombuffer(rest, kind)
        return document
    if (wide := json.detect_encoding(content)).startswith(("utf-16", "utf-32")):
        content = content.decode(wide, "replace").encode()
    if b"payload" in content or file.suffix == ".labels":
        return json.loads(next(as_utf8(file.name, [content], settings.encoding, notes)))
    if not _SAMPLES.search(content, 0, 1 << 16) or settings.is_legacy:
        return None
    text = next(as_utf8(file.name, [content], settings.encoding, notes))
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if not error.msg.startswith("Extra data"):
            raise
    return [json.loads(line) for line in text.splitlines() if line.strip()]


def _labels(name: str, document: dict[str, Any]) -> Table:
    """Turn info.labels or structured_labels.labels into a table of intervals."""
    entries = [
        {"path": path, "label": {"labels": labels}}
        for path, labels in document.get("structuredLabels", {}).items()
    ]
    rows = []
    for entry in entries + document.get("files", []):
        label = entry.get("label") or {}
        about = {meaning_of(k).role: value for k, value in (entry.get("metadata") or {}).items()}
        # Both ends of an interval are included.
        spans = [(s["startIndex"], s["endIndex"] + 1, s["label"]) for s in label.get("labels", [])]
        for span in spans or [(0, np.inf, label.get("label"))]:
            start, end, word = float(span[0]), float(span[1]), span[2]
            texts = (entry["path"], word, about.get("subject"), about.get("source"))
            rows.append((start, end, *(None if each is None else str(each) for each in texts)))
    if not rows:
        raise NotARecording("no labels of recordings")
    names = ("start_sample", "end_sample", "file", "label", "subject", "source")
    return Table(
        name,
        [
            array_column(title, np.array(cells, float if "sample" in title else object))
            for title, cells in zip(names, zip(*rows, strict=True), strict=True)
        ],
    )
