"""Join the tracks of a recording's sensors on one time line, and cut it where any has a gap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from objectives.errors import UserError
from objectives.recordings.dataset import Recording, Signal, Span
from objectives.recordings.execute.timeline import Stretches
from objectives.recordings.execute.tracks import Track
from objectives.recordings.names import is_housekeeping
from objectives.recordings.notes import Notes, listed
from objectives.recordings.parse.table import Column
from objectives.records import Array

# A clock that reads more than this counts from 1970.
EPOCH_S = 1e8


@dataclass(eq=False)
class Session:
    """One recording, gaps and all. Its times count from `origin_s` on its clock."""

    name: str
    files: list[str]
    fields: dict[str, str]
    stretches: dict[str, Stretches]
    spans: Sequence[Span]
    origin_s: float
    unit_s: float
    resets: int
    logged: tuple[Array, Array] | None  # of its first track
    clock: Column | None  # likewise

    @property
    def end_s(self) -> float:
        return max(
            start_s + s.duration_s for each in self.stretches.values() for start_s, s in each
        )

    @property
    def rate_hz(self) -> float:
        return next(iter(self.stretches.values()))[0][1].rate_hz


def join(tracks: Sequence[Track], notes: Notes) -> list[Session]:
    by_recording: dict[str, dict[frozenset[str], list[Track]]] = {}
    for track in tracks:
        sensors = frozenset(track.timeline.stretches)
        by_recording.setdefault(track.recording, {}).setdefault(sensors, []).append(track)
    sessions = []
    for name, by_sensors in by_recording.items():
        for together in zip_longest(*by_sensors.values()):
            with notes.setting_aside(name):
                sessions.append(_joined([track for track in together if track], notes))
    return sessions


def _joined(tracks: Sequence[Track], notes: Notes) -> Session:
    files = list(dict.fromkeys(track.file for track in tracks))
    resets = sum(track.timeline.resets for track in tracks)
    if resets and len(tracks) > 1:
        raise UserError(
            f"{listed(files)}: a clock restarts, so these sensors cannot be aligned. Split the "
            "files where it restarts."
        )
    if len(files) == 1 and not notes.is_strict:
        _start_together(tracks, notes)
    origins = [t.timeline.origin_s for t in tracks if t.timeline.origin_s is not None]
    origin_s = min(origins, default=0.0)
    if 0 < len(origins) < len(tracks):
        notes.tell(
            "only some of these files have a clock. The others are assumed to start at the "
            "earliest time stamp.",
            *files,
        )
    stretches: dict[str, Stretches] = {}
    fields: dict[str, str] = {}
    spans: list[Span] = []
    for track in tracks:
        timeline = track.timeline
        # Seconds since 1970 are exact to a microsecond only.
        shift_s = 0.0 if timeline.origin_s is None else round(timeline.origin_s - origin_s, 6)
        for name, each in timeline.stretches.items():
            if name in stretches and is_housekeeping(name):
                continue  # such as the accuracy that Android gives with every sensor
            if name in stretches:
                raise UserError(
                    f"{listed(files)} are one recording, and more than one holds {name}. "
                    "Tell them apart with {sensor} or {recording} in the pattern."
                )
            stretches[name] = [(start_s + shift_s, signal) for start_s, signal in each]
        spans = spans or [
            Span(s.start_s + shift_s, s.end_s + shift_s, s.label) for s in timeline.spans
        ]
        fields = track.fields | fields
    unit_s = tracks[0].timeline.unit_s
    if logged := tracks[0].timeline.logged:
        logged = logged[0] + (tracks[0].timeline.origin_s or origin_s) - origin_s, logged[1]
    name = tracks[0].recording
    return Session(
        name, files, fields, stretches, spans, origin_s, unit_s, resets, logged, tracks[0].clock
    )


def _start_together(tracks: Sequence[Track], notes: Notes) -> None:
    """Sensors that one file logs for equally long, but never at once, count from other starts."""
    first, *others = (track.timeline for track in tracks)
    for other in others:
        if first.origin_s is None or other.origin_s is None:
            continue
        shorter_s, longer_s = sorted((first.length_s, other.length_s))
        if abs(other.origin_s - first.origin_s) > 10 * longer_s and shorter_s > 0.9 * longer_s:
            other.origin_s = first.origin_s
            notes.warn(
                "the clocks of its sensors are far apart, so all its sensors are assumed to start "
                "at the same time.",
                tracks[0].file,
            )


def recordings_of(session: Session, names: Mapping[str, str], notes: Notes) -> list[Recording]:
    """Return the stretches in which every sensor has samples. `names` are the sensors to keep."""
    pieces: list[tuple[float, float, dict[str, tuple[float, Signal]]]] = [(-1e99, 1e99, {})]
    for name in names:
        pieces, earlier, at = [], pieces, 0
        for start_s, signal in session.stretches[name]:
            end_s = start_s + signal.duration_s
            while at < len(earlier) and earlier[at][1] <= start_s:
                at += 1
            for index in range(at, len(earlier)):
                low_s, high_s, signals = earlier[index]
                if low_s >= end_s:
                    break
                pieces.append(
                    (max(low_s, start_s), min(high_s, end_s), signals | {name: (start_s, signal)})
                )
    made = []
    spans, at = session.spans, 0
    for low_s, high_s, signals in pieces:
        cut = {names[name]: _cut(*each, low_s, high_s) for name, each in signals.items()}
        if all(len(signal.samples) for signal in cut.values()):
            while at < len(spans) and spans[at].end_s <= low_s:
                at += 1
            length_s = min(signal.duration_s for signal in cut.values())
            inside = _spans_within(spans, at, low_s, length_s)
            subject, source = session.fields.get("subject"), session.fields.get("source")
            made.append(Recording(session.name, cut, inside, subject, source, low_s))
    if not made:
        raise UserError(
            f"{listed(session.files)}: there is no time at which every sensor has samples. "
            "Check that their clocks agree, or leave a sensor out with columns.ignore or skip."
        )
    notes.repair("gaps", session.name, max(0, len(made) - 1 - session.resets))
    longest_s = max(sum(s.duration_s for _, s in session.stretches[name]) for name in names)
    if (lost_s := longest_s - sum(each.duration_s for each in made)) > max(0.5, longest_s / 100):
        notes.tell(f"left out {lost_s:.3g} s in which not every sensor has samples.", session.name)
        if lost_s > longest_s / 2:
            notes.warn(
                "most of the time is left out, since not every sensor has samples then. Check "
                "their clocks, or add the sensor that stops to columns.ignore.",
                session.name,
            )
    return made


def _cut(start_s: float, signal: Signal, low_s: float, high_s: float) -> Signal:
    first = round((low_s - start_s) * signal.rate_hz)
    count = round((high_s - low_s) * signal.rate_hz)
    return Signal(signal.samples[first : first + count], signal.rate_hz)


def _spans_within(
    spans: Sequence[Span], first: int, low_s: float, length_s: float
) -> tuple[Span, ...]:
    inside = []
    for index in range(first, len(spans)):
        span = spans[index]
        start_s, end_s = max(span.start_s - low_s, 0.0), min(span.end_s - low_s, length_s)
        if start_s >= length_s:
            break
        if end_s > start_s + 1e-6:
            inside.append(Span(start_s, end_s, span.label))
    return tuple(inside)
