"""Find the sensors among columns of numbers: by their names, or else by their values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from objectives.recordings.names import Meaning, meaning_of, sensor_named, words_of
from objectives.recordings.notes import Notes, listed
from objectives.recordings.parse.table import Table
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.propose import evidence, guesses
from objectives.recordings.propose.channels import Channels, as_configured, named_channels
from objectives.recordings.propose.spellings import respelt

# Names that some give to a gyroscope, and others to angles or to nothing in particular.
_MAY_TURN = re.compile(r"(r|rot|rotation)[\W_]*[xyz]|[pqr]|(g|col\w*?|v|ch)?_?\d", re.IGNORECASE)
_BARE_AXIS = re.compile("[xyzXYZ]")


def hint_of(table: Table) -> Meaning:
    """What the path says of the sensor. Without {sensor} only a sensor's own word counts."""
    if "sensor" in table.fields:
        name = table.fields["sensor"]
        is_unknown = (
            not (meaning := sensor_named(name)).word and meaning.sensor not in table.keys.sensors
        )
        if is_unknown and table.keys.rules > 2:
            name = respelt(f"{' '.join(words_of(name))} x").removesuffix(" x")
        return replace(sensor_named(name), role=None, axis=None, unit=None)
    if any(meaning_of(column.name, column.unit).kind for column in table.columns):
        return Meaning()
    words = words_of(re.sub(r"\d+", " ", PurePosixPath(table.name).stem))
    known = {meaning_of(word).word for word in words} - {None}
    if len(known) != 1:
        return Meaning()
    computed = ("linear",) if "linear" in words and known == {"acc"} else ()
    return Meaning(word=known.pop(), place=computed)


class SensorFinder:
    """The tables have the same columns. `chosen` are the sensors whose columns the study names."""

    def __init__(
        self,
        tables: Sequence[Table],
        chosen: Sequence[Channels],
        settings: ReadingPlan,
        notes: Notes,
    ) -> None:
        self.tables, self.chosen, self.settings, self.notes = tables, chosen, settings, notes
        self.columns = tables[0].columns
        self.files = list(dict.fromkeys(table.name for table in tables))

    def find(self, numbers: list[int]) -> list[Channels]:
        """Return the sensors among these columns."""
        if not self.settings.is_legacy:
            numbers = [index for index in numbers if not self._is_length(index, numbers)]
        hint = hint_of(self.tables[0])
        columns = {index: self.columns[index] for index in numbers}
        bare = [i for i, c in columns.items() if not c.named]
        if (hint.word or hint.place) and 0 < len(bare) <= 3:
            for index, axis in zip(bare, "xyz", strict=False):
                columns[index] = replace(columns[index], name=axis, named=True)
        elif hint.word and len(columns) == 1 and not meaning_of(columns[numbers[0]].name).kind:
            columns[numbers[0]] = replace(columns[numbers[0]], name="x")
        taken = {channels.name for channels in self.chosen}
        found = [c for c in named_channels(self.files[0], columns, hint) if c.name not in taken]
        for place, each in enumerate(found):
            given = self.settings.sensors.get(each.name)
            if not each.kind and not (given and given.kind) and self._shows_gravity(each.indices):
                found[place] = self._accelerometer(each, taken | {c.name for c in found})
            elif self._is_in_g(each, found):
                found[place] = self._accelerometer(replace(each, name=""), taken)
            elif hint.word and each.name == hint.sensor:
                self._remember_columns(each)
        known = [each for each in found if each.kind or len(each.axes) > 1]
        loose = [i for i in numbers if not any(i in each.indices for each in known)]
        if not self.settings.is_legacy:
            found = [as_configured(each, self.settings) for each in found]
        if not any(each.kind == "accelerometer" for each in (*found, *self.chosen)):
            for indices in self._gravity_triples(loose):
                triple = Channels("", None, tuple("xyz"), indices, (None,) * 3)
                found = [each for each in found if each.indices[0] not in indices]
                found.append(self._accelerometer(triple, taken | {c.name for c in found}))
        if not self.settings.is_legacy and not self.chosen:  # which the study has chosen
            found = self._with_guesses(found, numbers)
        return [each for each in found if each.name]

    def _is_length(self, index: int, numbers: Sequence[int]) -> bool:
        """Some loggers write the magnitude of three axes before or after them."""
        if self.columns[index].named:
            return False
        triples = (range(at, at + 3) for at in (index - 3, index + 1))
        return any(
            guesses.is_length_of(self.columns[index].values, [self.columns[i].values for i in each])
            for each in triples
            if all(i in numbers for i in each)
        )

    def _with_guesses(self, found: list[Channels], numbers: list[int]) -> list[Channels]:
        """Guess at one sensor more: an accelerometer, or else the gyroscope beside a sure one."""
        sure = [each for each in found if each.kind]
        free = [i for i in numbers if not any(i in each.indices for each in sure)]
        if not sure:
            name, why = "acc", ("keep a steady direction and a magnitude of about 1 g")
            fitting = self._swung(free)
        elif [(c.kind, len(c.axes)) for c in sure] == [("accelerometer", 3)]:
            name, why, beside = (
                "gyro",
                ("swing around zero and are next to an accelerometer's columns"),
                sure[0].indices,
            )
            triples = (tuple(range(at, at + 3)) for at in (min(beside) - 3, max(beside) + 1))
            fitting = [
                each
                for each in triples
                if self._is_vague(each, free, _MAY_TURN)
                and guesses.may_be_turns(self._axes(each), self._axes(beside))
            ]
        else:
            return found
        if len(fitting) != 1 or name in self.settings.columns.ignore:
            return found
        guess = Channels(name, meaning_of(name).kind, tuple("xyz"), fitting[0], (None,) * 3)
        self.notes.ask(
            f"sensors.{name}.use",
            [(True, f"they are the {guess.kind}"), (False, "they are left out")],
            f"{self._listed(guess.indices)} are guessed to be the {guess.kind}, since they {why}. "
            f"If other columns are that sensor, name them in data.sensors.{name}.columns.",
            self.files[0],
        )
        self._remember_columns(guess)
        return [*(each for each in found if each.indices[0] not in guess.indices), guess]

    def _swung(self, free: Sequence[int]) -> list[tuple[int, ...]]:
        """Return the triples that may be an accelerometer that is never at rest."""
        starts = free[::3] if len(free) in (3, 6) else ()
        return [
            each
            for each in (tuple(range(at, at + 3)) for at in starts)
            if self._is_vague(each, free, _BARE_AXIS) and guesses.may_hold_gravity(self._axes(each))
        ]

    def _is_vague(
        self, indices: Sequence[int], free: Sequence[int], names: re.Pattern[str]
    ) -> bool:
        return all(
            index in free
            and (column := self.columns[index]).is_number
            and (not column.named or names.fullmatch(column.name))
            for index in indices
        )

    def _is_in_g(self, channels: Channels, found: Sequence[Channels]) -> bool:
        """gx is mostly a gyroscope's axis, but some write it for acceleration in g."""
        meaning = meaning_of(self.columns[channels.indices[0]].name)
        is_alone = not any(each.kind == "accelerometer" for each in found)
        is_open = meaning.by_initial and channels.name == "gyro" and not any(channels.units)
        return (
            is_open
            and is_alone
            and "gyro" not in self.settings.sensors
            and self._shows_gravity(channels.indices)
        )

    def _shows_gravity(self, indices: Sequence[int]) -> bool:
        if len(indices) != 3 or not all(self.columns[index].is_number for index in indices):
            return False
        return not self._is_quaternion(indices) and self._gravity_unit(indices) is not None

    def _is_quaternion(self, indices: Sequence[int]) -> bool:
        """Where w is small, a quaternion's x, y and z have a magnitude of about 1 too."""
        x = self.columns[indices[0]].name.lower()
        names = (column.name.lower() for column in self.columns)
        return self.settings.rules > 2 and x.endswith("x") and f"{x[:-1]}w" in names

    def _gravity_unit(self, indices: Sequence[int]) -> str | None:
        def unit_in(table: Table) -> str | None:
            axes = [table.columns[index].values for index in indices]
            unit = evidence.gravity_unit(axes, strict=True)
            return unit if unit or self.settings.is_legacy else evidence.resting_gravity_unit(axes)

        units = list(map(unit_in, evidence.some_of(self.tables)))
        shown = Counter(filter(None, units))
        if shown.total() >= evidence.MAJORITY * len(units):
            return shown.most_common(1)[0][0]
        return (
            None if self.settings.is_legacy else evidence.counted_gravity_unit(self._axes(indices))
        )

    def _axes(self, indices: Sequence[int]) -> guesses.Files:
        some = evidence.some_of(self.tables)
        return [[table.columns[index].values for index in indices] for table in some]

    def _gravity_triples(self, loose: list[int]) -> list[tuple[int, ...]]:
        def search(step: int) -> list[tuple[int, ...]]:
            triples = (tuple(loose[at : at + 3]) for at in range(0, len(loose) - 2, step))
            return [t for t in triples if t[2] - t[0] == 2 and self._shows_gravity(t)]

        found = search(3) if len(loose) % 3 == 0 else []
        # Three that straddle two sensors may mimic gravity by chance.
        if not found and (self.settings.is_legacy or not self._swung(loose)):
            found = search(1)
        members = [index for triple in found for index in triple]
        if len(set(members)) < len(members):
            self.notes.tell(
                "more than one set of three columns shows gravity, so the values do not say which "
                "is the accelerometer.",
                *self.files,
            )
            return []
        if len(found) < 2 or self.settings.is_legacy:
            return found
        # The earth's field has a steady length too, and is often written as about 1.
        units = [self._gravity_unit(triple) for triple in found]
        unit = "m/s2" if "m/s2" in units else units[0]
        kept = [triple for triple, own in zip(found, units, strict=True) if own == unit]
        is_nine_axes = len(loose) == 9 and kept == [tuple(loose[:3]), tuple(loose[6:])]
        kept = kept[:1] if is_nine_axes else kept
        for triple in (each for each in found if each not in kept):
            self.notes.tell(
                f"{self._listed(triple)} have a steady magnitude too, but may be a magnetometer. "
                "If they are an accelerometer, name them in data.sensors.acc2.columns.",
                *self.files,
            )
        return kept

    def _accelerometer(self, channels: Channels, taken: set[str]) -> Channels:
        free = (name for n in range(1, 999) if (name := f"acc{n}" if n > 1 else "acc") not in taken)
        found = replace(channels, name=channels.name or next(free), kind="accelerometer")
        self.notes.tell(
            f"{self._listed(found.indices)} are taken as the accelerometer {found.name}, since "
            "their magnitude stays near that of gravity.",
            *self.files,
        )
        if channels.name:
            self.notes.infer("sensors", found.name, "kind", value=found.kind)
        else:
            self._remember_columns(found)
        return found

    def _remember_columns(self, channels: Channels) -> None:
        """A new recording may then have any name and any values."""
        names = [self.columns[index].name for index in channels.indices]
        in_order = channels.axes == tuple("xyz"[: len(names)])
        if "sensor" not in self.tables[0].fields and in_order:
            key = self.settings.sensor_key(channels.name)
            self.notes.infer(
                "sensors", key, "columns", value=names if key == channels.name else None
            )

    def _listed(self, indices: Sequence[int]) -> str:
        return listed([self.columns[index].name for index in indices], 6)
