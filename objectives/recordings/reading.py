"""Read a folder, zip or file of recordings."""

import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from objectives.errors import UserError, unknown
from objectives.recordings.channels import to_signals, to_spans
from objectives.recordings.dataset import Dataset, Recording, Sensor, Span
from objectives.recordings.files import Files, compile_pattern, open_files
from objectives.recordings.hapt import hapt_root, read_hapt
from objectives.recordings.settings import DataSettings

_ROLES = ("time_s", "label", "subject", "source")


def read_dataset(path: str | Path, **settings: Any) -> Dataset:
    """Read recordings. The keywords are those of a study file's [data] table."""
    return read(Path(path), DataSettings.parse(settings, "read_dataset"))


def read(path: Path, settings: DataSettings) -> Dataset:
    with open_files(path) as files:
        root = hapt_root(files)
        dataset = _read_tables(path, files, settings) if root is None else read_hapt(files, root)
    renamed = tuple(
        replace(
            r, spans=tuple(replace(s, label=settings.rename.get(s.label, s.label)) for s in r.spans)
        )
        for r in dataset.recordings
    )
    dataset = replace(dataset, recordings=renamed)
    for label in settings.ignore:
        if label not in dataset.classes:
            raise UserError(f"data.ignore: {unknown('class', label, dataset.classes)}")
    recordings = tuple(
        replace(r, spans=tuple(span for span in r.spans if span.label not in settings.ignore))
        for r in dataset.recordings
    )
    return replace(dataset, recordings=recordings, clips=settings.clips)


def read_unlabelled(path: Path, settings: DataSettings) -> Dataset:
    """Read one new recording with the units and rate that a study's data had."""
    return read(path, DataSettings(rate_hz=settings.rate_hz, sensors=settings.sensors))


def _read_tables(path: Path, files: Files, settings: DataSettings) -> Dataset:
    pattern = compile_pattern(settings.pattern or ".")
    recordings = []
    sensors: dict[str, Sensor] = {}
    clips = {}
    if settings.labels:
        rows = pl.read_csv(files[settings.labels](), infer_schema=False).to_dicts()
        clips = {row["file"]: row for row in rows}
    for name, content in files.items():
        match = pattern.fullmatch(name)
        if name == settings.labels:
            continue
        if match if settings.pattern else name.lower().endswith((".csv", ".flac", ".edf")):
            fields = (match.groupdict() if match else {}) | clips.get(name, {})
            reader = _read_binary if name.endswith((".flac", ".edf")) else _read_table
            found, recording = reader(name, content(), fields, settings)
            sensors |= {sensor.name: sensor for sensor in found}
            recordings.append(recording)
    if not recordings:
        wanted = f"matches {settings.pattern!r}" if settings.pattern else "is a CSV file"
        seen = ", ".join(list(files)[:3]) or "nothing"
        raise UserError(f"{path}: no file {wanted}; it holds {seen}. Check the path and pattern.")
    return Dataset(tuple(sensors.values()), tuple(recordings))


def _read_binary(
    name: str, content: bytes, fields: Mapping[str, str], settings: DataSettings
) -> tuple[tuple[Sensor, ...], Recording]:
    if name.endswith(".flac"):
        import soundfile

        samples, rate_hz = soundfile.read(io.BytesIO(content), always_2d=True)
        names = ["mic"]
    else:
        import edfio

        channels = [s for s in edfio.read_edf(content).signals if s.physical_dimension != "s"]
        labels = [s.label for s in channels]
        names = [
            label + "xyz"[labels[:i].count(label)] if labels.count(label) > 1 else label
            for i, label in enumerate(labels)
        ]
        names = [f"{n[:-1].rstrip('_')}_{n[-1]}" if n not in labels else n for n in names]
        end = min(np.flatnonzero(s.digital != -32768)[-1] + 1 for s in channels)
        samples = np.column_stack([s.data[:end] for s in channels])
        rate_hz = channels[0].sampling_frequency
    sensors, signals = to_signals(names, samples, float(rate_hz), settings.sensors)
    spans = (Span(0, len(samples) / rate_hz, fields["label"]),) if "label" in fields else ()
    return sensors, Recording(name, signals, spans, fields.get("subject"), fields.get("source"))


def _read_table(
    name: str, content: bytes, fields: Mapping[str, str], settings: DataSettings
) -> tuple[tuple[Sensor, ...], Recording]:
    try:
        table = pl.read_csv(io.BytesIO(content), infer_schema=False)
        channels = [column for column in table.columns if column not in _ROLES]
        samples = table.select(pl.col(channels).cast(pl.Float64)).to_numpy()
        times_s = table["time_s"].cast(pl.Float64).to_numpy() if "time_s" in table else None
    except pl.exceptions.PolarsError as error:
        raise UserError(f"{name}: {str(error).splitlines()[0]}. Mend that value.") from None
    rate_hz = settings.rate_hz
    if times_s is not None and len(times_s) > 1:
        steps_s = np.diff(times_s)
        if not (np.abs(steps_s - steps_s.mean()) < steps_s.mean() / 2).all():
            raise UserError(f"{name}: time_s does not rise evenly. Split the file at its gaps.")
        rate_hz = round(float(1 / steps_s.mean()), 3)
    if rate_hz is None:
        raise UserError(f"{name} has no time_s column. Give --rate, or rate_hz under [data].")
    groups = dict(fields)
    for role in ("subject", "source"):
        if role in table and len(table):
            if table[role].n_unique() > 1:
                raise UserError(f"{name} has more than one {role}. Give each a file of its own.")
            groups[role] = table[role][0]
    labels = (
        table["label"].to_numpy() if "label" in table else np.full(len(table), groups.get("label"))
    )
    sensors, signals = to_signals(channels, samples, rate_hz, settings.sensors)
    spans = to_spans(labels, rate_hz)
    return sensors, Recording(name, signals, spans, groups.get("subject"), groups.get("source"))
