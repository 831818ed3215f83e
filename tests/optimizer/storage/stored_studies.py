"""Make the archive of studies and exports that later releases must go on reading.

    python -m tests.optimizer.storage.stored_studies

Run it once for each new format, and keep the archives of the earlier ones. For each task it holds
synthetic recordings, a study, an export, and what this release makes of them.
"""

import json
import tarfile
import tempfile
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from objectives.recordings.dataset import Dataset, Recording, Sensor, Signal, Span
from optimizer import run_study
from optimizer.plan import FORMAT
from tests.examples import TASK_NAMES, example

ARCHIVES = Path(__file__).with_name("stored")
TRIALS = 6


def save_dataset(dataset, folder):
    """Samples are rounded to a few levels, which keeps the archive small."""
    arrays, recordings = {}, []
    for index, recording in enumerate(dataset.recordings):
        signals = {}
        for name, signal in recording.signals.items():
            step = float(np.abs(signal.samples).max()) / (7 if signal.rate_hz > 1000 else 31)
            arrays[f"{index}.{name}"] = np.round(signal.samples / step).astype(np.int8)
            signals[name] = signal.rate_hz, step
        recordings.append(asdict(replace(recording, signals={})) | {"signals": signals})
    sensors = [asdict(sensor) for sensor in dataset.sensors]
    outline = {"sensors": sensors, "recordings": recordings, "clips": dataset.clips}
    (folder / "data.json").write_text(json.dumps(outline))
    np.savez(folder / "data.npz", **arrays)


def load_dataset(folder):
    outline, recordings = json.loads((folder / "data.json").read_text()), []
    with np.load(folder / "data.npz") as arrays:
        for index, fields in enumerate(outline["recordings"]):
            signals = {
                name: Signal(arrays[f"{index}.{name}"] * np.float32(step), rate_hz)
                for name, (rate_hz, step) in fields["signals"].items()
            }
            spans = tuple(Span(**span) for span in fields["spans"])
            recordings.append(Recording(**fields | {"signals": signals, "spans": spans}))
    sensors = tuple(
        Sensor(**{key: tuple(v) if isinstance(v, list) else v for key, v in fields.items()})
        for fields in outline["sensors"]
    )
    return Dataset(sensors, tuple(recordings), outline["clips"])


def decisions(export, dataset):
    first = replace(dataset, recordings=dataset.recordings[:1])
    return [[decision.time_s, decision.label] for decision in export.predict(first)]


def _write(task, folder):
    file, dataset = example(task)
    folder.mkdir()
    save_dataset(dataset, folder)
    dataset = load_dataset(folder)
    study = run_study(file, data=dataset, out=folder / "study", trials=TRIALS, jobs=1)
    (folder / "study/report.html").unlink()
    study._store.set_note("run", study._store.note("run") | {"host": "localhost"})
    export = study.export(folder / "export", pick="best")
    expected = {
        "file": file,
        "trials": [trial.as_dict() for trial in study.trials()],
        "front": [trial.number for trial in study.front()],
        "decisions": decisions(export, dataset),
    }
    (folder / "expected.json").write_text(json.dumps(expected))


if __name__ == "__main__":
    ARCHIVES.mkdir(exist_ok=True)
    path = ARCHIVES / f"format{FORMAT}.tar.xz"
    with tempfile.TemporaryDirectory() as scratch:
        for task in TASK_NAMES:
            _write(task, Path(scratch, task))
        with tarfile.open(path, "w:xz") as archive:
            archive.add(scratch, ".")
    print(f"{path}: {path.stat().st_size // 1000} kB")
