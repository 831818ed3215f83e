"""What reading inferred, repaired and skipped, gathered so that each thing is said once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from objectives.recordings.settings import DataSettings

_REPAIRS = {
    "cut_lines": "dropped {n} line{s} cut short",
    "stray_lines": "dropped {n} line{s} of text among the samples",
    "repeated_rows": "dropped {n} repeated row{s}",
    "misplaced_rows": "put {n} misplaced row{s} in order",
    "unstamped_rows": "dropped {n} row{s} with a zero or missing time stamp",
    "shared_stamps": "spaced {n} row{s} evenly that came in bursts or shared a time stamp",
    "resampled_rows": "resampled {n} row{s} with jitter to an even rate",
    "filled_samples": "filled {n} missing sample{s} by linear interpolation",
    "empty_ends": "dropped {n} row{s} with missing values from the start or end",
    "clock_resets": "found {n} clock reset{s}",
    "gaps": "split into stretches at {n} gap{s}, which no window spans",
    "lone_samples": "dropped {n} lone sample{s} between gaps",
    "padding_samples": "dropped {n} sample{s} of padding from the end",
    "point_labels": "left out {n} label{s} with no duration",
}


def listed(names: Sequence[str], most: int = 3) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


@dataclass
class Notes:
    skipped: dict[str, str] = field(default_factory=dict)  # why, by file
    _told: dict[str, dict[str, None]] = field(default_factory=dict)  # files, by what was said
    _repairs: dict[str, Counter[str]] = field(default_factory=dict)  # counts by place, by kind
    _inferred: dict[tuple[str, ...], Any] = field(default_factory=dict)

    def tell(self, text: str, *files: str) -> None:
        self._told.setdefault(text, {}).update(dict.fromkeys(files))

    def repair(self, kind: str, place: str, count: int = 1) -> None:
        if count:
            self._repairs.setdefault(kind, Counter())[place] += int(count)

    def infer(self, *key: str, value: Any) -> None:
        """Note a value for a key of [data]. It is kept only if every file agrees; None vetoes."""
        self._inferred[key] = value if self._inferred.get(key, value) == value else None

    def forget(self, part: str) -> None:
        self._inferred = {key: value for key, value in self._inferred.items() if part not in key}

    def absorb(self, other: "Notes") -> None:
        for text, files in other._told.items():
            self.tell(text, *files)
        for kind, counts in other._repairs.items():
            self._repairs.setdefault(kind, Counter()).update(counts)
        for key, value in other._inferred.items():
            self.infer(*key, value=value)

    def resolved(self, given: DataSettings) -> dict[str, Any]:
        """Return the [data] table that leaves nothing of what was inferred to infer again."""
        table = given.model_dump(mode="json", exclude={"path"}, exclude_defaults=True)
        for (*parents, key), value in self._inferred.items():
            if value is not None:
                inner = table
                for parent in parents:
                    inner = inner.setdefault(parent, {})
                inner.setdefault(key, value)
        return table

    def repairs(self) -> dict[str, int]:
        return {kind: self._repairs[kind].total() for kind in _REPAIRS if kind in self._repairs}

    def notices(self) -> tuple[str, ...]:
        lines = [f"{listed(list(at))}: {text}" if at else text for text, at in self._told.items()]
        for kind, count in self.repairs().items():
            done = _REPAIRS[kind].format(n=f"{count:,}", s="s" * (count != 1))
            lines.append(f"{listed(list(self._repairs[kind]))}: {done}.")
        by_reason: dict[str, list[str]] = {}
        for name, why in sorted(self.skipped.items()):
            by_reason.setdefault(why, []).append(name)
        return (*lines, *(f"Skipped {listed(at, 8)}: {why}." for why, at in by_reason.items()))
