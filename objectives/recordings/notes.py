"""What reading guessed, asked, repaired and skipped, gathered so that each thing is said once."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from objectives.errors import UserError
from objectives.recordings.plan import Question

_REPAIRS = {
    "cut_lines": "dropped {n} line{s} cut short",
    "broken_lines": "dropped {n} broken line{s}",
    "stray_lines": "dropped {n} line{s} of text among the samples",
    "repeated_rows": "dropped {n} repeated row{s}",
    "misplaced_rows": "put {n} misplaced row{s} in order",
    "unstamped_rows": "dropped {n} row{s} with a zero or missing time stamp",
    "shared_stamps": "evenly spaced {n} row{s} that came in bursts or shared a time stamp",
    "resampled_rows": "resampled {n} row{s} with jitter to an even rate",
    "filled_samples": "filled {n} missing sample{s} by linear interpolation",
    "empty_ends": "dropped {n} row{s} with missing values from the start or end",
    "clock_resets": "found {n} clock reset{s}",
    "gaps": "split into stretches at {n} gap{s}, which no window spans",
    "lone_samples": "dropped {n} lone sample{s} between gaps",
    "padding_samples": "dropped {n} sample{s} of padding from the end",
    "slow_rows": "dropped {n} row{s} that came after the sample rate fell sharply",
    "point_labels": "left out {n} label{s} with no duration (set data.instant_s to keep such "
    "labels)",
}
_ADVICE_LETTERS = 60  # causes that end alike differ only in their files
_MOST_CAUSES = 8
Answers = Iterable[tuple[Any, str]]  # candidates for a key, each with what it would mean


def listed(names: Sequence[str], most: int = 3) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def repair_in_words(kind: str, count: int) -> str:
    return _REPAIRS[kind].format(n=f"{count:,}", s="s" * (count != 1))


def _few(names: Sequence[str], most: int = 3) -> str:
    """Long paths would bury what is said of them."""
    return listed(names, max(1, min(most, 30 * most // max(1, *map(len, names[:most])))))


def question(key: str, answers: Answers, evidence: str, file: str = "") -> Question:
    candidates, meanings = zip(*answers, strict=True)
    return Question(key=key, candidates=candidates, meanings=meanings, evidence=evidence, file=file)


class Unanswered(UserError):
    """A question for which no candidate is likely enough to go on with."""

    def __init__(self, evidence: str, advice: str, key: str, answers: Answers, file: str) -> None:
        super().__init__(f"{file}: {evidence} {advice}")
        self.question = question(key, answers, evidence, file)


@dataclass
class Notes:
    is_strict: bool = False  # whether one bad recording refuses them all
    skipped: dict[str, str] = field(default_factory=dict)  # why, by file
    refused: dict[str, UserError] = field(default_factory=dict)  # why, by recording
    questions: dict[str, Question] = field(default_factory=dict)  # by key
    guesses: dict[tuple[str, ...], Any] = field(default_factory=dict)  # by the words of their keys
    _grave: set[str] = field(default_factory=set)  # which of what was said are warnings
    _told: dict[str, dict[str, None]] = field(default_factory=dict)  # files, by what was said
    _repairs: dict[str, Counter[str]] = field(default_factory=dict)  # counts by place, by kind
    _proposed: set[str] = field(default_factory=set)  # which of what was said explain the plan

    def tell(self, text: str, *files: str) -> None:
        self._told.setdefault(text, {}).update(dict.fromkeys(files))

    def warn(self, text: str, *files: str) -> None:
        self.tell(text, *files)
        self._grave.add(text)

    def ask(self, key: str, answers: Answers, evidence: str, file: str = "") -> None:
        """The first of `answers` is the one that reading goes on with."""
        if key not in self.questions:
            self.questions[key] = question(key, answers, evidence, file)

    def infer(self, *key: str, value: Any) -> None:
        """Note a guess for a key of [data]. It is kept only if every file agrees; None vetoes."""
        self.guesses[key] = value if self.guesses.get(key, value) == value else None

    @contextmanager
    def proposing(self) -> Iterator[None]:
        """What is said meanwhile will not be said again once the plan is written down."""
        before = set(self._told)
        yield
        self._proposed |= self._told.keys() - before

    def set_aside(self, name: str, error: UserError) -> None:
        """Go on without a recording that cannot be read."""
        if self.is_strict:
            raise error
        self.refused.setdefault(name, error.with_traceback(None))

    @contextmanager
    def setting_aside(self, name: str) -> Iterator[None]:
        try:
            yield
        except UserError as error:
            self.set_aside(name, error)

    def check_most_are_read(self, count: int) -> None:
        """What most recordings lack is a key of the study, which the first cause names."""
        if len(self.refused) > count:
            raise next(iter(self.refused.values()))

    def repair(self, kind: str, place: str, count: int = 1) -> None:
        if count:
            self._repairs.setdefault(kind, Counter())[place] += int(count)

    def forget_repairs(self) -> None:
        self._repairs.clear()

    def absorb(self, other: "Notes", *about: str) -> None:
        """`about` are files of which the same is to be said."""
        for text, files in other._told.items():
            self.tell(text, *(about or files))
        self._grave |= other._grave
        self.questions |= {k: q for k, q in other.questions.items() if k not in self.questions}
        for kind, counts in other._repairs.items():
            self._repairs.setdefault(kind, Counter()).update(counts)
        for key, value in other.guesses.items():
            self.infer(*key, value=value)

    def repairs(self) -> dict[str, int]:
        return {kind: self._repairs[kind].total() for kind in _REPAIRS if kind in self._repairs}

    def repaired(self) -> dict[str, dict[str, int]]:
        return {kind: dict(self._repairs[kind]) for kind in self.repairs()}

    def refusals(self) -> list[str]:
        """One line for each cause of setting recordings aside, the commonest first."""
        by_cause: dict[str, list[str]] = {}
        for name, error in self.refused.items():
            by_cause.setdefault(_kind(str(error))[-_ADVICE_LETTERS:], []).append(name)
        lines, causes = [], sorted(by_cause.values(), key=len, reverse=True)
        for first, *alike in causes[:_MOST_CAUSES]:
            cause = str(self.refused[first])
            cause = f"it{cause[len(first) :]}" if cause.startswith(f"{first} ") else cause
            lines.append(f"Set aside {first}: {cause.removeprefix(f'{first}: ')}")
            lines[-1] += (f" Set aside for the same reason: {_few(alike)}.") if alike else ""
        if rest := [name for names in causes[_MOST_CAUSES:] for name in names]:
            lines.append(
                f"Set aside {listed(rest)} as well. For the reasons, run with --json and see "
                '"skipped".'
            )
        return lines

    def warnings(self) -> list[str]:
        return [*self.refusals(), *self._lines(t for t in self._told if t in self._grave)]

    def notices(self) -> list[str]:
        lines = self._lines(text for text in self._told if text not in self._grave)
        for kind, count in self.repairs().items():
            lines.append(f"{_few(list(self._repairs[kind]))}: {repair_in_words(kind, count)}.")
        skipped = self.skipped_by_reason().items()
        return lines + [f"Skipped {_few(names, 8)}: {why}." for why, names in skipped]

    def explanations(self) -> list[str]:
        """Those of the notices and warnings that say how the plan was found."""
        return self._lines(text for text in self._told if text in self._proposed)

    def details(self) -> list[str]:
        """What the notices and warnings leave out, since it differs from theirs only in figures."""
        return [self._line(text) for _, *others in self._by_kind(self._told) for text in others]

    def _by_kind(self, texts: Iterable[str]) -> Iterable[list[str]]:
        kinds: dict[object, list[str]] = {}
        for text in texts:
            kinds.setdefault(_kind(text) if self._told[text] else text, []).append(text)
        return kinds.values()

    def _lines(self, texts: Iterable[str]) -> list[str]:
        return [
            self._line(first) + f" For {len(others)} more like this, run with --json and see "
            '"details".' * bool(others)
            for first, *others in self._by_kind(texts)
        ]

    def _line(self, text: str) -> str:
        return f"{_few(list(self._told[text]))}: {text}" if self._told[text] else text

    def skipped_by_reason(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name, why in sorted(self.skipped.items()):
            found.setdefault(why, []).append(name)
        return found


def _kind(text: str) -> str:
    """The text without its figures and the names of its files."""
    # Word by word: one pattern for a whole name would hang on a very long word.
    words = ("#" if re.search(r"[/.]\w", w) and re.search(r"\d", w) else w for w in text.split())
    return re.sub(r"(?<!\w)\d[\d.,e+-]*", "#", " ".join(words))
