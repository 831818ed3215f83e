"""Warn of what in the recordings will spoil a study."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from functools import cache

import numpy as np

from objectives.recordings.dataset import RAW, Dataset, Recording, Sensor
from objectives.recordings.names import meaning_of
from objectives.recordings.notes import listed
from objectives.recordings.propose.evidence import gravity_unit, tilt_over_turn
from objectives.recordings.values import spread_rows
from objectives.signals.overlap import linked_recordings

_STRONG_SKEW = 10
_CLIPPED_SHARE = 0.01
_LOOKED_AT_BYTES = 2 * 10**9  # of a larger set, only some recordings' samples are
_SAME_RATE = 0.05
_NEARLY_ALL = 0.9
_OF_ONE_DEVICE = {"uncalibrated", "total", "motion", "raw"}  # words that name no other place


def class_seconds(dataset: Dataset) -> dict[str, float]:
    seconds = dict.fromkeys(dataset.classes, 0.0)
    for recording in dataset.recordings:
        for span in recording.spans:
            seconds[span.label] += span.end_s - span.start_s
    return seconds


def warnings_of(dataset: Dataset, ranges: Mapping[str, tuple[float, float]]) -> list[str]:
    """`ranges` are those to which a study will clip the sensors that have one."""
    found = [
        *dataset.warnings,
        *_shared_samples(dataset),
        *_told_by_setup(dataset),
        *_lone_classes(dataset),
        *_skew(dataset),
        *_marks(dataset),
        *_only_computed(dataset),
    ]
    some = copy(dataset)
    vars(some)["recordings"] = dataset.recordings[:: 1 + dataset.size_bytes // _LOOKED_AT_BYTES]
    for sensor in dataset.sensors:
        found += _flat_or_clipped(some, sensor)
        found += _other_units(some, sensor)
        if sensor.name in ranges:
            found += _beyond_range(some, sensor, *ranges[sensor.name])
    return [*found, *_too_slow_for_gravity(some), *_rates(dataset)]


def _shared_samples(dataset: Dataset) -> Iterator[str]:
    subject_of = {recording.name: recording.subject or "" for recording in dataset.recordings}
    if groups := linked_recordings(dataset):
        first = max(groups, key=lambda names: len({subject_of[name] for name in names}))
        subjects = sorted({subject_of[name] for name in first})
        whose = f", under the subjects {listed(subjects)}" * (len(subjects) > 1)
        more = f" There are {len(groups)} such groups." * (len(groups) > 1)
        yield (
            f"{listed(first)} share samples{whose}: they are duplicates, or overlap.{more} "
            "Recordings that share samples are never split between training and test data."
        )


def _told_by_setup(dataset: Dataset) -> Iterator[str]:
    """A model can learn how a class was recorded, and score well without recognising it."""
    sensor, traits = dataset.sensors[0].name, dict[str, dict[str, Counter[str]]]()
    rates_hz = np.unique([r.signals[sensor].rate_hz for r in dataset.recordings])
    lowest_hz = rates_hz[np.diff(rates_hz, prepend=-1) > _SAME_RATE * rates_hz]
    for recording in dataset.recordings:
        rate_hz = lowest_hz[lowest_hz <= recording.signals[sensor].rate_hz][-1]
        setup = {"rate": f"{rate_hz:.3g} Hz", **dataset.setups.get(recording.name, {})}
        for trait, value in setup.items():
            own = traits.setdefault(trait, {}).setdefault(value, Counter())
            for span in recording.spans:
                own.update({span.label: span.end_s - span.start_s})
    totals = class_seconds(dataset)
    for trait, by_value in traits.items():
        for value, own in sorted(by_value.items(), key=lambda each: each[1].total()):
            mostly = [label for label in own if own[label] >= _NEARLY_ALL * totals[label]]
            is_theirs = sum(own[label] for label in mostly) >= _NEARLY_ALL * own.total()
            if is_theirs and 0 < len(mostly) < len(totals):
                yield (
                    f"The way of recording gives the class away: nearly all of {listed(mostly)}, "
                    f"and little else, has the {trait} {value:.80}. If that changes the "
                    "signal, a model may learn it instead of the activity, and score too well. "
                    "Record every class in the same way."
                )
                break


def _only_computed(dataset: Dataset) -> Iterator[str]:
    own = [sensor for sensor in dataset.sensors if sensor.kind == "accelerometer"]
    if own and all(sensor.derived_from for sensor in own):
        names = listed([sensor.name for sensor in own])
        yield (
            f"There is no plain acceleration: the recording device computed {names}. "
            "A design that uses such a signal needs a gyroscope, which draws far more, and you "
            "must write the firmware that computes it. If gravity was logged too, set "
            "data.sensors.NAME.add_gravity. Otherwise, consider recording again with gravity."
        )


def _lone_classes(dataset: Dataset) -> Iterator[str]:
    holders: dict[str, set[str | None]] = {label: set() for label in dataset.classes}
    for recording in dataset.recordings:
        for span in recording.spans:
            holders[span.label].add(recording.subject)
    for label, subjects in holders.items():
        if len(subjects) == 1 < len(dataset.subjects):
            yield (
                f"Class {label!r} has one subject only, {subjects.pop()}, so it cannot be scored "
                "on a new person. Record more people doing it. Or, under [data], merge it into "
                "another class with rename, or list it in ignore."
            )


def _skew(dataset: Dataset) -> Iterator[str]:
    seconds = class_seconds(dataset)
    if seconds:
        rare, common = min(seconds, key=seconds.__getitem__), max(seconds, key=seconds.__getitem__)
        if seconds[common] > _STRONG_SKEW * seconds[rare]:
            yield (
                f"Classes are strongly skewed: {common!r} has {seconds[common]:,.1f} s and "
                f"{rare!r} {seconds[rare]:,.1f} s. The scores of rare classes are noisy."
            )


def _marks(dataset: Dataset) -> Iterator[str]:
    lengths_s = [s.end_s - s.start_s for r in dataset.recordings for s in r.spans]
    if lengths_s and np.median(lengths_s) * dataset.rate_hz(dataset.sensors[0].name) < 1.5:
        yield (
            "Most labels last one sample. If they mark where an activity starts, repeat each "
            "label on every row until the activity ends, or give a table of start, end and label."
        )


def _by_name(recordings: Iterable[Recording]) -> dict[str, list[Recording]]:
    """Gather the stretches that gaps have parted, since a short one says little alone."""
    stretches: dict[str, list[Recording]] = {}
    for recording in recordings:
        stretches.setdefault(recording.name, []).append(recording)
    return stretches


def _flat_or_clipped(dataset: Dataset, sensor: Sensor) -> Iterator[str]:
    flat, clipped = ([dict[str, None]() for _ in sensor.axes] for _ in range(2))
    stretches = _by_name(dataset.recordings)

    @cache
    def ends(name: str, place: int) -> tuple[float, float]:
        axes = [each.signals[sensor.name].samples[:, place] for each in stretches[name]]
        return min(axis.min() for axis in axes), max(axis.max() for axis in axes)

    for recording in dataset.recordings:
        axes = np.ascontiguousarray(recording.signals[sensor.name].samples.T)
        repeats = np.count_nonzero(axes[:, 1:] == axes[:, :-1], axis=1)
        for place in np.flatnonzero(repeats >= max(3, _CLIPPED_SHARE * axes.shape[1])):
            values = axes[place]
            if values.min() == values.max() and len(values) >= 10:
                flat[place][recording.name] = None
            elif any(_sticks_at(values, end) for end in ends(recording.name, place)):
                clipped[place][recording.name] = None
    for axis, constant, stuck in zip(sensor.axes, flat, clipped, strict=True):
        name = f"{sensor.name} {axis}" if len(sensor.axes) > 1 else sensor.name
        if constant:
            yield f"{name} is constant in {listed(list(constant))}. Check that sensor."
        # What the device computed has no range to widen.
        if stuck and sensor.kind != "attitude" and "gravity" not in sensor.name:
            yield (
                f"{name} is clipped in {listed(list(stuck))}: over {_CLIPPED_SHARE:.0%} of its "
                "samples are at the highest or lowest value. Record with a wider range."
            )


def _sticks_at(values: np.ndarray, end: float) -> bool:
    """A coarse signal is often at its end too, but more often at the level next to it."""
    at_end = values == end
    if np.count_nonzero(at_end[1:] & at_end[:-1]) < max(3, _CLIPPED_SHARE * len(values)):
        return False
    if at_end.all():
        return False
    distances = np.abs(values[~at_end] - end)
    next_to_it = np.count_nonzero(distances == distances.min())
    return bool(np.count_nonzero(at_end) > 4 * next_to_it and len(np.unique(distances)) > 4)


def _other_units(dataset: Dataset, sensor: Sensor) -> Iterator[str]:
    if sensor.kind == "accelerometer" and sensor.unit == "g" and not sensor.derived_from:
        odd: dict[str, dict[str, None]] = {}
        for recording in dataset.recordings:
            samples = recording.signals[sensor.name].samples
            is_large = np.abs(spread_rows(samples)).max() > 3
            if is_large and (unit := gravity_unit(list(samples.T))) not in (None, "g"):
                odd.setdefault(str(unit), {})[recording.name] = None
        for unit, names in odd.items():
            yield (
                f"{sensor.name} is far too large at rest in {listed(list(names))}: as it was read, "
                f"its values fit {unit} and not g. Save all files in one unit, and check "
                f"data.sensors.{sensor.name}.unit."
            )
        yield from _lacks_gravity(dataset, sensor)
    elif sensor.kind == "gyroscope" and not _states_unit(dataset, sensor):
        # The same activity should not be 57 times as fast in one file as in another.
        sizes: dict[frozenset[str], list[tuple[float, str]]] = {}
        for name, own in _by_name(each for each in dataset.recordings if each.spans).items():
            parts = (spread_rows(r.signals[sensor.name].samples) for r in own)
            size = max(_nearly_largest(np.abs(each)) for each in parts)
            classes = frozenset(span.label for r in own for span in r.spans)
            sizes.setdefault(classes, []).append((size, name))
        for each in sizes.values():
            (least, slow), (most, fast) = min(each), max(each)
            if most > 30 * least > 0 and most > 60:
                yield (
                    f"{sensor.name} is {most / least:.0f} times as large in {fast} as in {slow}, "
                    "which has the same classes. Units may disagree: state them in the headers."
                )
                return


def _lacks_gravity(dataset: Dataset, sensor: Sensor) -> Iterator[str]:
    some = dataset.recordings[:: max(1, len(dataset.recordings) // 40)]
    samples = np.concatenate([spread_rows(r.signals[sensor.name].samples) for r in some])
    length = np.median(np.linalg.norm(samples.astype(float), axis=1))
    if len(sensor.axes) == 3 and length < 0.5:
        yield (
            f"{sensor.name} has a typical magnitude of {length:.2g} g, so it lacks gravity. Check "
            f"data.sensors.{sensor.name}.unit. If the device removed gravity, set the sensor's "
            'derived_from = ["accelerometer", "gyroscope"], so that the modelled power includes '
            "both."
        )


def _states_unit(dataset: Dataset, sensor: Sensor) -> bool:
    """Whether each file does, so that none was given or guessed for them all."""
    keys = dataset.settings.get("sensors", {})
    own = (each for key, each in keys.items() if each.get("name", key) == sensor.name)
    guessed = {
        key for plan in dataset.settings.get("proposed", ()) for key in plan.get("guessed", ())
    }
    is_given = any("unit" in each for each in own) or f"sensors.{sensor.name}.unit" in guessed
    return bool(dataset.read_from) and not is_given


def _nearly_largest(values: np.ndarray) -> float:
    place = int(0.95 * (values.size - 1))
    return float(np.partition(values.ravel(), place)[place])


def _too_slow_for_gravity(dataset: Dataset) -> Iterator[str]:
    """Gravity turns no faster than the device, which gives away rad/s under the name of deg/s."""
    tilts, turns = with_gravity(dataset), [s for s in dataset.sensors if s.kind == "gyroscope"]
    if not tilts or not turns or len({_place(each) for each in (*tilts, *turns)}) > 1:
        return
    some = dataset.recordings[:: max(1, len(dataset.recordings) // 40)]
    for gyro in (each for each in turns if each.unit != RAW):
        pairs = [(r.signals[tilts[0].name], r.signals[gyro.name]) for r in some]
        if (ratio := tilt_over_turn(pairs)) > 5:
            yield (
                f"The direction of gravity in {tilts[0].name} turns more than {ratio:.0f} times "
                f"as fast as the rotation that {gyro.name} measures. If {gyro.name} is in rad/s, "
                f'set data.sensors.{gyro.name}.unit = "rad/s".'
            )


def _place(sensor: Sensor) -> tuple[str, ...]:
    return tuple(word for word in meaning_of(sensor.name).place if word not in _OF_ONE_DEVICE)


def with_gravity(dataset: Dataset) -> list[Sensor]:
    """Return the sensors that show which way is down."""
    return [
        sensor
        for sensor in dataset.sensors
        if (sensor.kind, sensor.unit, len(sensor.axes)) == ("accelerometer", "g", 3)
        and (not sensor.derived_from or "gravity" in sensor.name)
    ]


def _beyond_range(dataset: Dataset, sensor: Sensor, low: float, high: float) -> Iterator[str]:
    some = np.concatenate([spread_rows(r.signals[sensor.name].samples) for r in dataset.recordings])
    if (share := float(np.mean((some < low) | (some > high)))) > _CLIPPED_SHARE:
        yield (
            f"{share:.0%} of the samples of {sensor.name} lie outside {low:g} to {high:g} "
            f"{sensor.unit}, and will be clipped. Check its unit, or set its range, under "
            "[data.sensors]."
        )


def _rates(dataset: Dataset) -> Iterator[str]:
    sensors: dict[str, list[str]] = {}
    for sensor in dataset.sensors:
        rates = {r.signals[sensor.name].rate_hz for r in dataset.recordings}
        if max(rates) > 1.05 * min(rates):
            slowest = min(dataset.recordings, key=lambda r: r.signals[sensor.name].rate_hz)
            how = (
                f"up to {max(rates):.4g} Hz. No design can sample faster than the "
                f"{min(rates):.4g} Hz of {slowest.name}."
            )
            sensors.setdefault(how, []).append(sensor.name)
    return (f"Rates of {listed(names)} differ, {how}" for how, names in sensors.items())
