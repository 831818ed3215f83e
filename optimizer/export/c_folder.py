"""The files of a C export: the library, its self-test, a data sheet, and what its format adds."""

import csv
import io
from functools import partial
from pathlib import Path

import numpy as np

from objectives.c import text
from objectives.c.templates import template_at
from objectives.evaluation.feature_source import Counts
from objectives.pipeline.library import library_of
from objectives.pipeline.recogniser import Recogniser
from objectives.recordings.dataset import Dataset
from objectives.signals.acquisition import Input
from optimizer.export.data_sheet import data_sheet, headline
from optimizer.export.decoders import decoder_files
from optimizer.export.document import Origin
from optimizer.export.targets import FLAGS, TARGET
from optimizer.export.vectors import vectors_of
from optimizer.firmware.files import Firmware
from optimizer.firmware.hardware import computed_inputs, devices_of
from optimizer.firmware.settings import declare_settings

_TEMPLATES = Path(__file__).parent / "templates"
CONFIDENCE_TOLERANCE = 0.01


def c_files(
    origin: Origin, recogniser: Recogniser, dataset: Dataset, prefix: str, format: str
) -> dict[str, str]:
    """Return each file's text, by its path in the export's folder."""
    devices = devices_of(recogniser.inputs, dataset, origin.profile)
    settings = partial(declare_settings, devices, origin.profile)
    about = headline(origin), *origin.stages, f"Node: {origin.node_in_words}"
    about += tuple(computed_inputs(recogniser.inputs, dataset))
    library = library_of(recogniser, prefix, about, declare=settings)
    c, arduino = library.program, format == "arduino"
    added: dict[str, str] = {}
    firmware = None
    if format != "c":
        firmware = Firmware(c, devices, dataset, origin.profile, recogniser, arduino=arduino)
        added = firmware.for_arduino() if arduino else firmware.for_board()
    vectors, decisions = vectors_of(recogniser, dataset, origin.subject)
    confidences = np.vstack([decisions.confidences, np.zeros(len(decisions.decided))])
    known = {
        "c": c,
        "origin": origin,
        "loops": {each: text.initialiser(loop.ravel()) for each, loop in vectors.loop.items()},
        "samples": dict(zip(vectors.loop, vectors.samples, strict=True)),
        "times_us": np.rint(decisions.time_s * 1e6).astype(np.int64).tolist(),
        "labels": decisions.decided.tolist(),
        "confidences": confidences[decisions.decided, np.arange(confidences.shape[1])],
        "tolerance": CONFIDENCE_TOLERANCE,
        "arduino": arduino,
        "firmware": [name for name in added if name.startswith("firmware/") and name[-2:] == ".c"],
        "port_sources": [n for n in added if n.startswith("nrf52840/") and n.endswith(".c")],
        "port": firmware and firmware.board.port,
        "column_of": column_of,
        "arm_flags": " ".join((*TARGET, *FLAGS)),
    }

    def written(name: str) -> str:
        content = template_at(_TEMPLATES / f"{name}.jinja").render(known)
        return text.laid_out(content) if name.endswith((".c", ".h", ".ino")) else content

    sources = library.files | {f"{prefix}_{n}": written(n) for n in ("self_test.h", "self_test.c")}
    added |= {
        "DATASHEET.md": data_sheet(origin, c, recogniser.classes, format, devices, firmware),
        "library.json": written("library.json"),
    }
    added |= decoder_files(recogniser.summary, prefix)
    if arduino:
        return {
            **{f"src/{name}": content for name, content in sources.items()},
            "examples/SelfTest/SelfTest.ino": written("SelfTest.ino"),
            "library.properties": written("library.properties"),
            **added,
        }
    extras = {name: written(name) for name in ("Makefile", "CMakeLists.txt", "example.c")}
    return sources | extras | {"example.csv": _as_csv(vectors.loop)} | added


def column_of(source: Input, axis: str) -> str:
    return f"{source.sensor}_{axis}"


def _as_csv(counts: Counts) -> str:
    """Write samples in their units. A sensor's cells are empty where it has no sample."""
    columns = list(dict.fromkeys(column_of(each, axis) for each in counts for axis in each.axes))
    rows: dict[int, dict[str, str]] = {}
    # Where a sensor is used at two rates, the faster stands for it.
    fastest = {
        column_of(each, axis): (each, samples[:, place])
        for each, samples in sorted(counts.items(), key=lambda item: item[0].rate_hz)
        for place, axis in enumerate(each.axes)
    }
    for column, (each, samples) in fastest.items():
        for index, value in enumerate(samples * each.step + (each.low + each.high) / 2):
            rows.setdefault(round(index * 1e9 / each.rate_hz), {})[column] = f"{value:.7g}"
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    # A leading space keeps a spreadsheet from taking a name for a formula.
    writer.writerow(["time_s", *(" " * (name[0] in "=+-@") + name for name in columns)])
    for time_ns in sorted(rows):
        writer.writerow([f"{time_ns / 1e9:.12g}", *(rows[time_ns].get(n, "") for n in columns)])
    return out.getvalue()
