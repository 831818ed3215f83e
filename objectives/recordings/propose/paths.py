"""Guess the pattern of paths whose layout is plain."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePosixPath

from objectives.recordings.names import is_activity, sensor_named, words_of
from objectives.recordings.notes import Notes, listed
from objectives.recordings.patterns import place
from objectives.recordings.propose.evidence import MAJORITY, some_of

_SUBJECT = r"(?:s|p|u|sub|subj|subject|user|participant|person|volunteer|patient|id)[-_ ]?\d+"
_BODY = "wrist|ankle|hip|chest|waist|thigh"
_PLACE = rf"(?:{_BODY}|left|right|phone|watch|linear|user|total)"
_TOKEN = re.compile(
    rf"(?P<subject>{_SUBJECT})(?![^\W_])|(?P<number>\d+)|(?P<word>(?:{_PLACE}[-_ ])*[^\W\d_]+)|.",
    re.IGNORECASE,
)
_SAYS_NOTHING = re.compile(
    r"(train|test|val|valid|validation|dev|day|session|take|trial|run(?=\W*\d)|rec|record|data|raw"
    r"|fold|part|batch|left|right|set|log|file|sample)(ing|s)?[\W_\d]*|[\d\W_]{6,}",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{4}[-_.]?\d\d[-_.]?\d\d(?:[-_ T]?\d\d(?:[-_.:]?\d\d){1,2})?")
# Letters and digits in turn, as in 5kdm4hxa, but not S01R02 or walk01take2.
_RANDOM_ID = re.compile(
    r"(?<![^\W_])(?=[a-z\d]{7})(?:\d+[a-z]+[a-z\d]*|(?:[a-f]{1,5}\d+){2}[a-f\d]*)(?![^\W_])"
)
_HELD_OUT = re.compile(r"(test|testing|unseen|validation)([\W_]?data)?", re.IGNORECASE)
_TAKE = re.compile(r"(.*?[^\W\d_])([-_ ])(?:\d+|\(\d+\))")
_MOST_WILDCARDS = 7
_MOST_SENSOR_WORDS = 3
_ASK = (
    "labels were taken from them. If paths hold labels or subjects, say where with --pattern or "
    "data.pattern, as in '{subject}/{label}_*.csv'."
)


@dataclass
class _Slot:
    """One place in the paths, with what each path has there."""

    kind: str  # "subject", "sensor", "word", "number", "mark", "optional" or "any"
    values: list[str]
    is_folder: bool = False
    field: str | None = None

    @cached_property
    def varies(self) -> bool:
        return len(set(self.values)) > 1

    def repeats(self, other: "_Slot") -> bool:
        """Names are typed by hand, so a few may be misspelt."""
        pairs = zip(self.values, other.values, strict=True)
        return sum(own.lower() == its.lower() for own, its in pairs) > MAJORITY * len(self.values)

    def text(self, number: str, in_parts: bool) -> str:
        """`in_parts` spells out numbers that follow one another, as a date and a time do."""
        if self.field:
            return f"{{{self.field}}}"
        if self.kind == "optional":
            return self.values[0]
        if self.varies or re.search(r"[*{}\\]", self.values[0]):
            shapes = {re.sub(r"\d+", number, value) for value in self.values}
            is_numbers = all(map(str.isdigit, self.values)) or (in_parts and self.kind == "number")
            return shapes.pop() if is_numbers and len(shapes) == 1 else "*"
        return self.values[0]


def guess_pattern(
    names: Sequence[str],
    wanted: set[str],
    labels: set[str],
    notes: Notes,
    *,
    sensors: Collection[str] = (),
    legacy: bool = False,
) -> str | None:
    """Return a pattern that all names match, if it gives any of the wanted fields.

    `labels` are words that the files use as labels, and which therefore name no subject.
    `sensors` are words for sensors that only the files' form knows.
    """
    paths = [PurePosixPath(name) for name in names]
    if len(paths) < 2:
        return None
    if len({len(path.parts) for path in paths}) > 1:
        if wanted & {"label", "subject"}:
            notes.tell(f"The paths of the recordings differ in depth, so no {_ASK}")
        return None
    slots = []
    for folders in zip(*(path.parts[:-1] for path in paths), strict=True):
        slots += [*_folder_slots(folders), _Slot("mark", ["/"])]
    stems = [path.stem for path in paths]
    slots += (not legacy and _take_slots(stems)) or _name_slots(stems)
    slots += [_Slot("mark", ["."]), _Slot("any", [path.suffix[1:] for path in paths])]
    if not legacy:
        _blank_ids_and_dates(slots, names)
    for known in (each for each in slots if sensors and set(each.values) <= set(sensors)):
        known.kind = "sensor"
    varying = [slot for slot in slots if slot.varies]
    for field in ("sensor", "subject"):
        if field in wanted and (slot := next((s for s in varying if s.kind == field), None)):
            for same in (each for each in varying if each.values == slot.values):
                same.field = field
    words = [
        slot
        for slot in varying
        if (slot.kind == "word" or (slot.kind == "number" and slot.is_folder))
        and not all(map(_SAYS_NOTHING.fullmatch, slot.values))
        and ("label" in wanted or not labels & set(slot.values))
    ]
    if not legacy:  # as in wave/wave_01.csv, where the folder says it all
        words = [s for i, s in enumerate(words) if not any(map(s.repeats, words[:i]))]
    _name_words(words, wanted - {slot.field for slot in slots if slot.field})
    classes = {value for slot in words if slot.field == "label" for value in slot.values}
    if not legacy and any(map(_HELD_OUT.fullmatch, classes)):
        for word in words:
            word.field = None
    pattern = _pattern_of(slots, names, legacy=legacy)
    if not legacy:
        _question_words(slots, words, wanted, pattern, names, notes)
    if "label" in wanted and words and "{label}" not in (pattern or ""):
        notes.tell(f"It is unclear where paths such as {names[0]} name a class, so no {_ASK}")
    return pattern


def _question_words(
    slots: Sequence[_Slot],
    words: Sequence[_Slot],
    wanted: set[str],
    pattern: str | None,
    names: Sequence[str],
    notes: Notes,
) -> None:
    """Ask where words that recur may name people or classes, or only seem to name people."""
    plain = "*/" * names[0].count("/") + "*"
    answers, missing = (
        {},
        [f for f in ("label", "subject") if f in wanted - {s.field for s in slots}],
    )
    for slot in (
        each for each in words if each.is_folder or len({*each.values}) < len(each.values)
    ):
        was, values = slot.field, listed(sorted({*slot.values}))
        for field in [None] if was == "subject" else [] if was else missing:
            slot.field = field
            meaning = f"{values} are {f'{field}s' if field else 'no people'}"
            answers[_pattern_of(slots, names, legacy=False) or ("" if field else plain)] = meaning
        slot.field = was
    if others := [(each, meaning) for each, meaning in answers.items() if each]:
        evidence = f"It is unclear what the words in paths such as {names[0]} mean."
        notes.ask("pattern", [(pattern or plain, ""), *others], evidence)


def _pattern_of(slots: Sequence[_Slot], names: Sequence[str], *, legacy: bool) -> str | None:
    chosen = [slot for slot in slots if slot.field]
    spellings = [("*", False), ("{number}", False), *([] if legacy else [("{number}", True)])]
    for spelling in spellings if chosen else ():
        pattern = re.sub(r"\*([-_ ]?\*)+", "*", "".join(slot.text(*spelling) for slot in slots))
        if _is_long(pattern):  # as with a date and a time in each name
            pattern = re.sub(r"\*[^{}/]*\*", "*", pattern)
        found = {} if legacy and _is_long(pattern) else place(pattern, names)
        if len(found) == len(names) and all(
            [found[name].fields.get(slot.field or "") for name in names] == slot.values
            for slot in chosen
        ):
            return pattern
    return None


def _take_slots(stems: Sequence[str]) -> list[_Slot] | None:
    """Plank and Plank 2 are two takes of one thing."""
    takes = [_TAKE.fullmatch(stem) for stem in stems]
    words = [take[1] if take else stem for stem, take in zip(stems, takes, strict=True)]
    endings = {re.sub(r"\d+", "{number}", take[0][len(take[1]) :]) for take in takes if take}
    bare = {stem for stem, take in zip(stems, takes, strict=True) if not take}
    if len(endings) != 1 or not bare & {take[1] for take in takes if take}:
        return None
    is_plain = not any(map(_DATE.search, words)) and not re.search(_SUBJECT, " ".join(words), re.I)
    parts = _parted(_Slot("word", words))
    return [*parts, _Slot("optional", [f"[{endings.pop()}]"] * len(stems))] if is_plain else None


def _blank_ids_and_dates(slots: Sequence[_Slot], names: Sequence[str]) -> None:
    """Neither a piece of a random id nor a date names a person or a class."""
    some = some_of(range(len(names)), 50)
    ids = {i: [found.span() for found in _RANDOM_ID.finditer(names[i])] for i in some}
    starts = dict.fromkeys(some, 0)
    for slot in slots:
        ends = {i: starts[i] + len(slot.values[i % len(slot.values)]) for i in some}
        in_ids = sum(any(a <= starts[i] and ends[i] <= b for a, b in ids[i]) for i in some)
        starts = ends
        if slot.kind in ("word", "subject") and slot.varies:
            undated = {_DATE.sub("", value) for value in slot.values}
            is_dated = len(undated) == 1 or all(map(_DATE.search, slot.values))
            slot.kind = "any" if is_dated or in_ids > MAJORITY * len(some) else slot.kind


def _is_long(pattern: str) -> bool:
    return pattern.count("*") + pattern.count("{") > _MOST_WILDCARDS


def _name_words(slots: list[_Slot], wanted: set[str]) -> None:
    def recurs(slot: _Slot) -> bool:
        return slot.is_folder or len(set(slot.values)) < len(slot.values)

    def activities(slot: _Slot) -> float:
        return sum(map(is_activity, set(slot.values))) / len(set(slot.values))

    # Some people's names, such as Layla or Walker, begin like an activity.
    most = max(map(activities, slots), default=0)
    doing = [slot for slot in slots if 0 < activities(slot) == most]
    others = [slot for slot in slots if slot not in doing and recurs(slot)]
    if "label" in wanted:
        worded = [slot for slot in others if slot.kind == "word"]
        candidates = doing or (worded if len(worded) == 1 else [])
        if not candidates:
            return
        candidates[0].field = "label"
        others = [slot for slot in others if slot.values != candidates[0].values]
    others = [slot for slot in others if slot.is_folder] or others
    if "subject" in wanted and len(others) == 1:
        others[0].field = "subject"


def _folder_slots(folders: Sequence[str]) -> list[_Slot]:
    """walk_1 and sit_2 hold a word and a number, but gesture1 and gesture2 are words."""
    whole = _Slot(_folder_kind(folders), list(folders), True)
    parts = _name_slots(folders) if whole.kind == "word" else []
    varying = [part.kind for part in parts if part.varies]
    if len(varying) < 2 or not {"word", "subject"} & set(varying):
        return [whole]
    return [replace(part, is_folder=part.kind == "word") for part in parts]


def _folder_kind(folders: Sequence[str]) -> str:
    if all(re.fullmatch(_SUBJECT, folder, re.IGNORECASE) for folder in folders):
        return "subject"
    if all(map(_is_sensor, set(folders))):
        return "sensor"
    return "number" if all(map(str.isdigit, folders)) else "word"


def _is_sensor(text: str) -> bool:
    is_place = re.fullmatch(rf"(?:{_PLACE}[-_ ])*(?:{_BODY})", text, re.IGNORECASE)
    return (
        bool(sensor_named(text).word or is_place)
        and len(words_of(text)) <= _MOST_SENSOR_WORDS
        and not is_activity(text)
    )


def _tokens(stem: str) -> list[tuple[str, str]]:
    """Words that follow one another make one token, as do numbers."""
    tokens: list[tuple[str, str]] = []
    for match in _TOKEN.finditer(stem):
        kind, text = match.lastgroup or "mark", match[0]
        kind = "sensor" if kind == "word" and _is_sensor(text) else kind
        before = [kind for kind, _ in tokens[-2:]]
        if kind in ("word", "number") and before == [kind, "mark"] and tokens[-1][1] != ".":
            tokens[-2:] = [(kind, tokens[-2][1] + tokens[-1][1] + text)]
        else:
            tokens.append((kind, text))
    return tokens


def _name_slots(stems: Sequence[str]) -> list[_Slot]:
    """Line the names up for as far as they are built alike."""
    tokens, slots = [_tokens(stem) for stem in stems], []
    for column in zip(*tokens, strict=False):
        kinds, values = {kind for kind, _ in column}, [text for _, text in column]
        if len(kinds) > 1 or (kinds == {"mark"} and len(set(values)) > 1):
            break
        slots += _parted(_Slot(kinds.pop(), values))
    rests = [stem[sum(len(s.values[i]) for s in slots) :] for i, stem in enumerate(stems)]
    return [*slots, _Slot("any", rests)] if any(rests) else slots


def _parted(slot: _Slot) -> list[_Slot]:
    """Part alice_walk and walk_take, where every name has as many words and each part recurs."""
    pieces = [re.split(r"([-_ ])", value) for value in slot.values]
    if slot.kind != "word" or len({len(each) for each in pieces}) > 1 or len(pieces[0]) == 1:
        return [slot]
    parts = [
        _Slot("mark" if index % 2 else "word", list(values))
        for index, values in enumerate(zip(*pieces, strict=True))
    ]
    varying = [part for part in parts if part.varies]
    doing = [part for part in varying if any(map(is_activity, set(part.values)))]
    crossed = len(set(slot.values)) > max((len(set(p.values)) for p in varying), default=0)
    is_person_and_activity = len(varying) == 2 and len(doing) == 1 and crossed
    sides = {"up", "down", "fast", "slow", "left", "right"} & {v for p in varying for v in p.values}
    return parts if len(varying) == 1 or (is_person_and_activity and not sides) else [slot]
