"""Give each recording the labels, subject and source that label files have for it."""

import math
import posixpath
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import PurePosixPath

from objectives.errors import UserError
from objectives.recordings.dataset import Span
from objectives.recordings.execute.label_tables import Entry, LabelFile
from objectives.recordings.execute.sessions import EPOCH_S, Session
from objectives.recordings.names import same_name, words_of
from objectives.recordings.notes import Notes, listed
from objectives.recordings.plan import seconds_in, zone_named
from objectives.recordings.units import SAMPLES

_ABOUT_LABELS = re.compile(r"labels?|annot\w*|intervals?|segments?|events?|markers?|audacity|data")
# Intervals marked by hand often overlap a little where they meet.
_SLACK_S = 0.05
_DAY_S = 86_400
_DAYS_FROM_1900_TO_1970 = 25_569  # as spreadsheets count them


@dataclass(frozen=True, eq=False)
class Labels:
    """The rows of a label file that may be about one recording, and how their times count."""

    file: LabelFile
    session: Session
    whole: list[Span]  # with no times
    timed: list[Span]  # as they are written
    unit: str | float | None
    count_from: str | None
    zone: str = "UTC"

    @property
    def are_dates(self) -> bool:
        """Whether both it and the recording have dates, so that one file may serve many."""
        first = self.timed[0].start_s if self.timed else 0
        return self.session.origin_s > EPOCH_S and (first > EPOCH_S or self.count_from == "1900")

    def placed(self) -> list[Span]:
        """Return the intervals in seconds from the recording's first sample."""
        if self.unit == SAMPLES:
            rate_hz = self.session.rate_hz
            return [Span(s.start_s / rate_hz, s.end_s / rate_hz, s.label) for s in self.timed]
        unit_s, clock_s = seconds_in(self.unit or "s"), self.session.origin_s + self._shift_s()
        origin_s = {
            "start": 0.0,
            "midnight": clock_s % _DAY_S,
            "1900": clock_s + _DAYS_FROM_1900_TO_1970 * _DAY_S,
        }.get(self.count_from or "", clock_s)
        return [
            Span(
                round(s.start_s * unit_s - origin_s, 6),
                round(s.end_s * unit_s - origin_s, 6),
                s.label,
            )
            for s in self.timed
        ]

    @property
    def needs_zone(self) -> bool:
        """Whether one side has a wall clock's times, and the other times that hold everywhere."""
        clocks = self.file.clock, self.session.clock
        own, other = (bool(each and each.is_wall_clock) for each in clocks)
        return self.are_dates and (own or self.count_from == "1900") != other

    def _shift_s(self) -> float:
        """Return what puts the recording's clock in the same zone as the labels."""
        if not self.needs_zone or self.zone == "UTC":
            return 0.0
        when = datetime(1970, 1, 1) + timedelta(seconds=min(self.session.origin_s, 1e10))
        east_s = (zone_named(self.zone).utcoffset(when) or timedelta()).total_seconds()
        return -east_s if self.session.clock and self.session.clock.is_wall_clock else east_s

    def inside_s(self) -> list[float]:
        """For each interval, its seconds within the recording. An instant counts as one."""
        end_s = self.session.end_s
        return [
            max(0, min(s.end_s, end_s) - max(s.start_s, 0))
            if s.end_s > s.start_s
            else float(0 <= s.start_s <= end_s)
            for s in self.placed()
        ]

    def share_inside(self) -> float:
        whole_s = sum(span.end_s - span.start_s or 1 for span in self.placed())
        return round(sum(self.inside_s()) / whole_s, 2)


def labels_of(
    sessions: Sequence[Session], files: Sequence[LabelFile], notes: Notes, *, instants: bool
) -> list[Labels]:
    """Sort the files' rows by recording, and give each recording its subject and source."""
    index, found = _Index(sessions if files else ()), []
    for file in files:
        entries: dict[Session, list[Entry]] = {}
        lost = []
        for entry in file.entries:
            owners = index.owners(file, entry)
            lost += [] if owners else [entry.fields.get("file") or entry.fields.get("subject", "")]
            for session in owners:
                entries.setdefault(session, []).append(entry)
        if lost:
            names = listed(list(dict.fromkeys(lost)))
            notes.tell(
                f"has labels for {names}, but no recording that was read matches.", file.name
            )
        for session, own in entries.items():
            for entry in (each for each in own if "file" in each.fields):
                session.fields |= {
                    k: v for k, v in entry.fields.items() if k in ("subject", "source")
                }
            rows = [(e.start, e.end, e.fields["label"]) for e in own if "label" in e.fields]
            whole = [Span(0.0, math.inf, label) for start, _, label in rows if start is None]
            timed = [
                Span(a, b, label) for a, b, label in rows if a is not None and (instants or a < b)
            ]
            notes.repair("point_labels", file.name, len(rows) - len(whole) - len(timed))
            if rows:
                found.append(
                    Labels(file, session, whole, timed, file.keys.unit, file.keys.count_from)
                )
    return found


def apply_labels(
    sessions: Sequence[Session], labels: Sequence[Labels], instant_s: float | None, notes: Notes
) -> None:
    spans: dict[Session, list[Span]] = {}
    for each in labels:
        with notes.setting_aside(each.session.name):
            spans.setdefault(each.session, []).extend(each.whole + _checked(each, notes))
    _name_intervals_outside(labels, notes)
    for session in sessions:
        if session in spans:
            if session.spans:
                notes.tell("its own labels are replaced by those from a label file.", session.name)
            session.spans = spans[session]
        elif not session.spans and "label" in session.fields:
            session.spans = [Span(0.0, math.inf, session.fields["label"])]
        with notes.setting_aside(session.name):
            if instant_s:
                session.spans = _with_lasting_instants(session.spans, instant_s)
            session.spans = _without_overlaps(session)


def _checked(labels: Labels, notes: Notes) -> list[Span]:
    file, session, timed = labels.file.name, labels.session, labels.timed
    if timed and session.resets:
        raise UserError(
            f"the clock of {session.name} restarts, so the times in {file} match more than one "
            "place. Split the recording where its clock restarts."
        )
    share = labels.share_inside() if timed and not labels.are_dates else 1
    if share < (0.01 if labels.file.keys.unit else 0.5):
        raise UserError(
            f"{file}: its intervals reach from {timed[0].start_s:.12g} to {timed[-1].end_s:.12g}, "
            f"but {session.name} lasts {session.end_s:.6g} s. Name the unit of the intervals in "
            "the header, as in start_ms or start_sample, or set label_table.unit and "
            "label_table.count_from under [data]."
        )
    if share < 0.9:
        notes.tell("some intervals reach beyond the recording, and were cut to fit it.", file)
    return labels.placed()


def _name_intervals_outside(labels: Sequence[Labels], notes: Notes) -> None:
    is_inside: dict[str, dict[Span, bool]] = {}
    for each in (each for each in labels if each.are_dates):
        own = is_inside.setdefault(each.file.name, {})
        own |= {s: own.get(s) or t > 0 for s, t in zip(each.timed, each.inside_s(), strict=True)}
    for file, spans in is_inside.items():
        if outside := [f"{n} ({s.label})" for n, s in enumerate(spans, 1) if not spans[s]]:
            notes.warn(
                f"some of its {len(spans)} intervals lie outside every recording: number "
                f"{listed(outside)}. If that is unexpected, check data.zone and data.date_format.",
                file,
            )


class _Index:
    def __init__(self, sessions: Sequence[Session]) -> None:
        self.sessions = sessions
        self._by_name: dict[str, dict[Session, None]] = {}
        self._of_file: dict[str, list[Session]] = {}
        for session in sessions:
            for name in (*session.files, session.name):
                path = PurePosixPath(name.casefold())
                ends = ["/".join(path.parts[at:]) for at in range(len(path.parts))]
                keys = [*ends, *(end.removesuffix(path.suffix) for end in ends)]
                keys += [f"/{path}", _core(name), path.stem.lstrip("0")]
                for key in keys:
                    self._by_name.setdefault(key, {})[session] = None

    def owners(self, file: LabelFile, entry: Entry) -> list[Session]:
        if "file" in entry.fields:
            return self._named(file, entry.fields["file"])
        if file.name not in self._of_file:
            self._of_file[file.name] = self._beside(file)
        found = self._of_file[file.name]
        for key in ("subject", "source", "recording"):
            if key in entry.fields and any(key in session.fields for session in found):
                found = [s for s in found if _same(s.fields.get(key), entry.fields[key])]
            elif key == "recording" and key in entry.fields and len(found) > 1:
                found = self._named(file, entry.fields[key])
        if len({session.name for session in found}) > 1 and (entry.start or 0) < EPOCH_S:
            raise UserError(
                f"{file.name} could hold the labels of any of {listed([s.name for s in found])}. "
                "Name it after its recording, give it a file column, or set labels under [data] "
                "to a pattern with the same fields as data.pattern."
            )
        return found

    def _named(self, file: LabelFile, name: str) -> list[Session]:
        name = name.replace("\\", "/").casefold()
        inside = posixpath.normpath(posixpath.join(posixpath.dirname(file.name.casefold()), name))
        parts = [part for part in name.split("/") if part not in ("", ".", "..")]
        keys = [f"/{inside}", *("/".join(parts[at:]) for at in range(len(parts)))]
        found = next((list(self._by_name[key]) for key in keys if key in self._by_name), [])
        if len({session.files[0] for session in found}) > 1:
            raise UserError(
                f"{file.name}: {name!r} may be any of {listed([s.files[0] for s in found])}. "
                "Write the folder in front of the file name."
            )
        return found

    def _beside(self, file: LabelFile) -> list[Session]:
        """Return the recordings that a label file's own path points to."""
        if shared := {k: v for k, v in file.table.fields.items() if k not in ("sensor", "label")}:
            return [
                session
                for session in self.sessions
                if all(
                    _same(session.fields.get(key), value)
                    or (key == "recording" and _same(PurePosixPath(session.name).stem, value))
                    for key, value in shared.items()
                )
            ]
        for key in (
            _core(file.name),
            _core(PurePosixPath(file.name).name),
            PurePosixPath(file.name).stem.casefold(),
        ):
            if key != "~" and key in self._by_name:
                return list(self._by_name[key])
        for folder in PurePosixPath(file.name).parents:
            inside = [s for s in self.sessions if folder in PurePosixPath(s.files[0]).parents]
            if inside:
                return inside
        return list(self.sessions)


def _core(name: str) -> str:
    """What the paths of a recording and of its labels have in common."""
    words = words_of(name.removesuffix(PurePosixPath(name).suffix))
    spare = ("recordings", "raw", "audio")
    return "~" + " ".join(w for w in words if not _ABOUT_LABELS.fullmatch(w) and w not in spare)


def _same(one: str | None, other: str) -> bool:
    """A bare number is also the name that ends in it, as 7 is S07."""
    if one is None:
        return False
    names = [same_name(one), same_name(other)]
    if any(map(str.isdigit, names)):
        names = [re.sub(r"^\D+(?=\d+$)", "", name) for name in names]
    return names[0].lstrip("0") == names[1].lstrip("0")


def _with_lasting_instants(spans: Sequence[Span], instant_s: float) -> list[Span]:
    """Centre an interval on each instant. It takes its time from any label that it lies on."""
    kept = [span for span in spans if span.start_s < span.end_s]
    for at_s, label in sorted((s.start_s, s.label) for s in spans if s.start_s == s.end_s):
        new = Span(max(at_s - instant_s / 2, 0.0), at_s + instant_s / 2, label)
        before = [Span(s.start_s, min(s.end_s, new.start_s), s.label) for s in kept]
        after = [Span(max(s.start_s, new.end_s), s.end_s, s.label) for s in kept]
        kept = [span for span in (*before, new, *after) if span.start_s < span.end_s]
    return kept


def _without_overlaps(session: Session) -> list[Span]:
    kept: list[Span] = []
    for span in sorted(session.spans, key=lambda each: (each.start_s, each.end_s)):
        if kept and span.start_s < kept[-1].end_s:
            last = kept.pop()
            if last.label.casefold() == span.label.casefold():
                span = Span(last.start_s, max(last.end_s, span.end_s), last.label)
            elif last.end_s - span.start_s <= _SLACK_S:
                kept.append(Span(last.start_s, span.start_s, last.label))
            else:
                raise UserError(
                    f"{session.name}: the labels {last.label!r} and {span.label!r} overlap at "
                    f"{span.start_s:g} s. Give each instant at most one label."
                )
        kept.append(span)
    return kept
