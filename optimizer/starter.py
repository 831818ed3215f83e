"""Look at recordings, and write a study file that runs."""

import json
import os
from pathlib import Path

from objectives.recordings.reading import read_dataset
from optimizer.files import write_files

_LONGEST_CLIP_S = 10
_TEMPLATE = """\
# Every key has a default; docs/study-file.md lists them all.
format = 1
objectives = ["f1", "power_uw"]

[data]
{data}

[space]
# A list is searched, and a single value is pinned.
# window_s = [1, 2, 4]
# classifier = "tree"

[limits]
# max_power_uw = 500

[search]
trials = 400
"""


def init_study(
    data: str | Path,
    out: str | Path = "study.toml",
    *,
    pattern: str | None = None,
    rate_hz: float | None = None,
    force: bool = False,
) -> Path:
    """Write a commented study file for the recordings at `data`, and return its path."""
    out = Path(out)
    dataset = read_dataset(data, pattern=pattern, rate_hz=rate_hz)
    longest_s = max(recording.duration_s for recording in dataset.recordings)
    settings = {
        "path": Path(os.path.relpath(data, out.parent)).as_posix(),
        "pattern": pattern,
        "rate_hz": rate_hz,
        "clips": not dataset.labels_change and longest_s <= _LONGEST_CLIP_S,
    }
    lines = [
        f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in settings.items() if v is not None
    ]
    text = _TEMPLATE.format(data="\n".join(lines))
    write_files({out: text}, force=force, way_out="Give another --out, or --force.")
    return out
