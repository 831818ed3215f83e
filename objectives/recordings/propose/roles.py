"""Decide what each column is: a clock, a channel, a label or a name.

Tables that have the same columns are looked at together, so that they are all read alike.
"""

import json
import re
from collections.abc import Sequence

import numpy as np

from objectives.errors import UserError
from objectives.recordings.names import (
    Meaning,
    is_activity,
    is_housekeeping,
    meaning_of,
    words_of,
)
from objectives.recordings.notes import Notes, Unanswered, listed
from objectives.recordings.parse.table import Column, Table, find_column
from objectives.recordings.plan import NONE, ROLES, SensorKeys
from objectives.recordings.propose import evidence
from objectives.recordings.propose.channels import (
    Channels,
    as_configured,
    chosen_channels,
)
from objectives.recordings.propose.sensors import SensorFinder
from objectives.recordings.values import first_numbers, run_count

_TAKES = re.compile(
    r"(rep|repetition|window|segment|sample|seq|sequence|series|instance|capture|example|clip)"
    r"[\W_]*(id|no|nr|num|number|idx|index)?",
    re.IGNORECASE,
)
RAW_SENSOR = "signal"
_NOTE_ROWS = 8  # that a table which is no recording may have
_LISTED_FILES = 50
_LONGEST_TAKE_ROWS = 500  # of one that only its number tells from a person
_FEWEST_TAKES_A_FILE, _FEW_TAKES_A_LABEL = 10, 4
_EQUAL_TAKES_SHARE = 0.8
_RESTARTING_SHARE, _FALLING_SHARE = 1e-3, 0.2  # of the rows, in a count of takes and in a signal


class Roles:
    def __init__(self, tables: Sequence[Table]) -> None:
        settings = tables[0].keys
        self.tables, self.settings, self.notes = tables, settings, Notes()
        self.columns = tables[0].columns
        self.files = list(dict.fromkeys(table.name for table in tables))
        self.clocks: list[int] = []
        self.counters: list[int] = []
        self.names: dict[str, int] = {}
        self._named: dict[str, list[int]] = {}
        self._words: list[int] = []
        self._identities: list[int] = []
        self._unused: list[int] = []
        self.channels = chosen_channels(
            self.columns, settings.sensors, tables[0].fields.get("sensor")
        )
        numbers = self._sort_columns()
        found = SensorFinder(tables, self.channels, settings, self.notes).find(numbers)
        self._unused += [i for i in numbers if not any(i in each.indices for each in found)]
        self.channels = [*self.channels, *found]
        self.channels.sort(key=lambda channels: min(channels.indices))
        # A sensor may be named by its file, and not by its columns.
        ignore = () if settings.is_legacy else settings.columns.ignore
        self.ignored = [each.name for each in self.channels if each.name in ignore]
        self.channels = [
            as_configured(each, settings) for each in self.channels if each.name not in self.ignored
        ]

    def _through(self, index: int) -> list[Column]:
        return [table.columns[index] for table in self.tables]

    def _sort_columns(self) -> list[int]:
        """Set aside all that is no channel, and return the rest."""
        given = self.settings.columns
        taken = {index for channels in self.channels for index in channels.indices}
        for role in ("time", *ROLES):
            name = getattr(given, role)
            if name and (column := find_column(name, self.columns)):
                self.names[role] = self.columns.index(column)
        found = (find_column(name, self.columns) for name in given.counter)
        self.counters = [self.columns.index(column) for column in found if column]
        taken |= {*self.names.values(), *self.counters}
        numbers: list[int] = []
        longest = max(self.tables, key=len).columns
        for index, column in enumerate(self.columns):
            meaning = meaning_of(column.name, column.unit) if column.named else Meaning()
            if index in taken or self._is_ignored(column):
                continue
            if column.is_date or meaning.role == "time":
                self.clocks.append(index)
            elif meaning.role in ROLES:
                self._named.setdefault(meaning.role, []).append(index)
            elif self._numbers_takes(index):
                self._take("recording", index, "it seems to number short recordings")
            elif column.words is not None:
                (numbers if meaning.axis and meaning.kind else self._words).append(index)
            elif meaning.role == "counter" and self._holds_samples(longest[index]):
                numbers.append(index)
            elif meaning.role == "counter":
                self.counters.append(index)
            elif meaning.role == "magnitude":
                self._unused.append(index)
            elif meaning.says_something or is_housekeeping("_".join(meaning.place)):
                numbers.append(index)
            elif evidence.runs_steadily(longest[index].values) or (
                not self.settings.is_legacy and evidence.rises(longest[index].values)
            ):
                is_counter = evidence.counts_rows(longest[index].values)
                (self.counters if is_counter else self.clocks).append(index)
            elif evidence.holds_identities(self._through(index)):
                self._identities.append(index)
            else:
                numbers.append(index)
        if "time" in self.names:
            self.clocks = [self.names.pop("time")]
        elif given.time == NONE:
            self.clocks = []
        return numbers

    def _numbers_takes(self, index: int) -> bool:
        column = self.columns[index]
        if self.settings.is_legacy or "recording" in self.names or not column.is_number:
            return False
        if column.named and not _TAKES.fullmatch(column.name):
            return False
        if any(meaning_of(each.name).role == "recording" for each in self.columns):
            return False
        if not evidence.holds_identities(through := self._through(index)):
            return False
        runs = sum(run_count(each.values) for each in through)
        if column.named:
            return runs > len(through)
        # People, labels and counted steps don't last equally long.
        lengths = np.concatenate([np.diff(np.flatnonzero(np.diff(c.values))) for c in through])
        if len(through) < 2 or len(lengths) < _FEWEST_TAKES_A_FILE * len(through):
            return False
        usual = np.median(lengths)
        rise = all(np.mean(np.diff(each.values) < 0) < _RESTARTING_SHARE for each in through)
        are_equal = np.mean(lengths == usual) > _EQUAL_TAKES_SHARE
        return bool(rise and usual < _LONGEST_TAKE_ROWS and are_equal)

    def _holds_samples(self, column: Column) -> bool:
        """A column named Sample may hold the samples, and not their numbers."""
        steps = np.diff(first_numbers(column.values))
        is_named_so = words_of(column.name) in (["sample"], ["samples"])
        is_open = is_named_so and not self.settings.is_legacy
        return is_open and bool(np.mean(steps < 0) > _FALLING_SHARE)

    def _is_ignored(self, column: Column) -> bool:
        sensor = meaning_of(column.name, column.unit).sensor
        return any(
            find_column(name, [column]) is not None or (sensor and name == sensor)
            for name in self.settings.columns.ignore
        )

    def _listed(self, indices: Sequence[int]) -> str:
        return listed([self.columns[index].name for index in indices], 6)

    def no_sensor(self) -> UserError:
        others = {*self.clocks, *self.counters}
        numbers = [self.columns[i].name for i in self._unused] or [
            column.name for i, column in enumerate(self.columns) if i not in others
        ]
        return UserError(
            f"{self.files[0]}: neither names nor values say what sensor {listed(numbers, 6)} "
            "came from. Name the columns like acc_x or gyro_x, or say it under [data], as in "
            f"sensors.NAME.columns = {json.dumps(numbers[:3], ensure_ascii=False)}, with a NAME "
            "such as acc, gyro or ecg."
        )

    def take_as_raw_sensor(self) -> bool:
        """Where no column is of a known sensor, take those that vary as the channels of one."""
        indices = tuple(
            i
            for i in self._unused
            if self.columns[i].is_number and not is_housekeeping(self.columns[i].name)
        )
        if not indices or self.settings.rules < 3 or not self.has_rate:
            return False
        axes = SensorKeys(columns=tuple(map(str, indices))).axis_names
        channels = Channels(RAW_SENSOR, None, axes, indices, (None,) * len(indices))
        self.channels, self._unused = [as_configured(channels, self.settings)], []
        kinds = ("accelerometer", "gyroscope") if len(indices) <= len("xyz") else ("emg",)
        self.notes.ask(
            f"sensors.{RAW_SENSOR}.kind",
            [(RAW_SENSOR, "one raw sensor"), *((kind, "") for kind in kinds)],
            f"Neither names nor values say what sensor {self._listed(indices)} came from. If they "
            "are several sensors, give each its columns, as in data.sensors.acc.columns.",
            self.files[0],
        )
        return True

    @property
    def has_rate(self) -> bool:
        table = self.tables[0]
        return (
            bool(self.clocks or table.rate_hz or self.settings.rate_hz) and len(table) > _NOTE_ROWS
        )

    def may_name_subjects(self) -> bool:
        is_named = "subject" in {*self.names, *self._named, *self.tables[0].fields}
        return is_named or bool(self._identities)

    def choose_names(self, known: set[str], *, needed: bool, guess_subject: bool) -> None:
        """Settle which columns name labels and groups. `known` are given by something else."""
        if not self.settings.is_legacy:
            self._tell_takes_from_labels()
        absent = {role for role in ROLES if getattr(self.settings.columns, role) == NONE}
        known, self.names = known | absent, {r: i for r, i in self.names.items() if r not in absent}
        for role, indices in self._named.items():
            if role not in {*self.names, *absent}:
                self.names[role] = self._one_of(role, indices, needed and role != "recording")
        if needed:
            if "label" not in known | set(self.names):
                self._infer_label()
            if "label" not in known | set(self.names) and not self.settings.is_legacy:
                self._guess_numbered_label("subject" in known | set(self.names))
            if guess_subject and "subject" not in known | set(self.names):
                self._infer_subject("label" in known | set(self.names))
            if "label" not in self.names and not self.settings.is_legacy:
                self._warn_of_other_labels()
        spare = [i for each in self._named.values() for i in each]
        left = [*self._unused, *self._words, *self._identities, *spare]
        if left := sorted(set(left) - set(self.names.values())):
            self.notes.tell(
                f"left out {self._listed(left)}. To use a column, name it under [data.columns], "
                "or in the columns of a sensor under [data.sensors].",
                *self.files,
            )

    def _tell_takes_from_labels(self) -> None:
        """Beside gesture_name, gesture_id may number the takes and not the classes."""
        labels = self._named.get("label", [])
        if len(labels) != 2 or "recording" in {*self._named, *self.names}:
            return
        runs = {i: sum(run_count(c.values) for c in self._through(i)) for i in labels}
        coarse, fine = sorted(labels, key=runs.__getitem__)
        is_finer = runs[fine] > _FEW_TAKES_A_LABEL * runs[coarse]
        if is_finer and evidence.counts_takes(self._through(fine)):
            labels.remove(fine)
            self._take("recording", fine, "it counts up within each label")

    def _one_of(self, role: str, indices: list[int], ask: bool) -> int:
        first = self._through(indices[0])
        if ask and not all(evidence.go_together(first, self._through(i)) for i in indices[1:]):
            raise Unanswered(
                f"any of the columns {self._listed(indices)} may be the {role}.",
                f'Say which under [data], as in columns.{role} = "{first[0].name}", or add them '
                "to columns.ignore.",
                f"columns.{role}",
                [*map(self._answer, indices), (NONE, "none of them")],
                self.files[0],
            )
        return max(
            indices, key=lambda i: any(map(str.isalpha, "".join(self.columns[i].words or ())))
        )

    def _answer(self, index: int) -> tuple[str, str]:
        """A column as the candidate for a key, with some of its values."""
        words = {
            w for c in self._through(index)[:_LISTED_FILES] for w in c.as_words().words or () if w
        }
        return self.columns[index].key, listed(sorted(words))

    def _ask(self, role: str, answers: list[tuple[str, str]], evidence: str) -> None:
        self.notes.ask(f"columns.{role}", answers, evidence, self.files[0])

    def _infer_label(self) -> None:
        words = {
            index: {word for column in self._through(index) for word in column.words or () if word}
            for index in self._words
            if evidence.holds_few_words(self._through(index))
            and (self.settings.is_legacy or not evidence.holds_addresses(self.columns[index]))
        }
        doing = [index for index in words if any(map(is_activity, words[index]))]
        if candidates := doing or [index for index in words if len(words[index]) > 1]:
            self._take(
                "label",
                self._one_of("label", candidates, True),
                "it holds only a few different words",
            )

    def _warn_of_other_labels(self) -> None:
        """A nameless column may hold finer classes than the paths do."""
        in_paths = {table.fields.get("label") for table in self.tables} - {None}
        for index in self._words if in_paths else ():
            column, through = self.columns[index], self._through(index)
            words = {word for each in through for word in each.words or () if word}
            if (
                not column.named
                and len(words) > len(in_paths)
                and evidence.holds_few_words(through)
            ):
                self._ask(
                    "label",
                    [(NONE, "the paths give the labels"), self._answer(index)],
                    f"The labels come from the paths, but {column.name} may hold more detailed "
                    "labels.",
                )

    def _guess_numbered_label(self, has_subjects: bool) -> None:
        """Numbers that change within each of several files, or within a person, are no people."""
        changing = [
            index
            for index in self._identities
            if np.mean([run_count(c.values) > 1 for c in self._through(index)]) > evidence.MAJORITY
        ]
        if len(changing) == 1 and (has_subjects or len(self.tables) >= evidence.FEWEST_FILES):
            self.names["label"], name = changing[0], self.columns[changing[0]].name
            self._ask(
                "label",
                [self._answer(changing[0]), (NONE, "no column holds labels")],
                f"The whole numbers in {name} change within files, so they may be labels.",
            )
            self.notes.infer("columns", "label", value=name)
            self._identities.remove(changing[0])

    def _numbers_path_labels(self, index: int) -> bool:
        pairs = {(t.fields.get("label"), float(t.columns[index].values[0])) for t in self.tables}
        return 1 < len(pairs) == len(dict(pairs)) == len({number for _, number in pairs})

    def _infer_subject(self, labelled: bool) -> None:
        def changes(index: int) -> bool:
            return any(run_count(column.values) > 1 for column in self._through(index))

        def mirrors_label(index: int) -> bool:
            label = self.names.get("label")
            if not self.settings.is_legacy and not changes(index):
                return self._numbers_path_labels(index)
            return (
                label is not None
                and changes(index)
                and evidence.go_together(self._through(index), self._through(label))
            )

        candidates = [
            index
            for index in self._identities
            if any(column.values.any() for column in self._through(index))  # not an unused input
            and not mirrors_label(index)
            and (self.settings.is_legacy or self._may_be_people(index))
        ]
        changing = [index for index in candidates if changes(index)]
        if changing and not labelled:
            name = self.columns[changing[0]].name
            raise Unanswered(
                f"the whole numbers in {name} may be labels or subjects.",
                f'Say which under [data]: columns.label = "{name}" or columns.subject = "{name}".',
                "columns.label",
                [*map(self._answer, changing), (NONE, "no column holds labels")],
                self.files[0],
            )
        if candidates and (len(candidates) == 1 or changing or len(self.tables) > 1):
            index = self._one_of("subject", candidates, True)
            self._take("subject", index, "it is a whole number that is constant for long stretches")
            if not self.settings.is_legacy:
                self._ask(
                    "subject",
                    [self._answer(index), (NONE, "no column names people")],
                    f"{self.columns[index].name} is guessed to be the subject number from its "
                    "values alone. The folds depend on this guess.",
                )

    def _may_be_people(self, index: int) -> bool:
        drifting = (
            evidence.drifts(table.columns[index].values, table.columns[clock].values)
            for clock in self.clocks[:1]
            for table in self.tables
            if table.columns[clock].words is None and "label" not in self.names
        )
        return evidence.may_be_people(self._through(index)) and not any(drifting)

    def _take(self, role: str, index: int, why: str) -> None:
        self.names[role], name = index, self.columns[index].name
        self.notes.tell(f"{name} is taken as the {role}, since {why}.", *self.files)
        self.notes.infer("columns", role, value=name)
