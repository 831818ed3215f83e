"""A recording as it would have been with the device turned, tilted or on the other side."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from objectives.errors import UserError, unknown
from objectives.recordings.dataset import Recording, Sensor, Signal
from objectives.recordings.names import meaning_of
from objectives.records import Array, Settings
from objectives.signals.levels import sensor_zero

Maps = Mapping[str, tuple[Array, Array | None]]  # by sensor: samples @ matrix + shift
UNTURNED = "x y z"
_AXES = "xyz"
# Whether each kind is a pseudo-vector, whose signs a mirror changes once more. The Earth's field
# is one too, but it stays as it is when a wearer mirrors a movement, just as gravity does.
_PSEUDO = {"accelerometer": False, "magnetometer": False, "gyroscope": True}
_ANGLES = "attitude"
_NO_PLACE = {"user", "linear", "lin", "free", "total", "raw", "uncalibrated", "quaternion"}
_BODY = re.compile(
    "left|right|upper|lower|head|ear|neck|chest|back|waist|hip|pocket|shoulder|(fore)?arm|elbow|"
    "wrist|hand|finger|thigh|knee|leg|shin|shank|ankle|foot|shoe"
)


def _spelt(turn: str) -> str:
    """Return a turn in its one spelling.

    >>> _spelt("Wrist:+Y, -X, Z")
    'wrist: y -x z'
    """
    place, _, rest = turn.lower().replace("−", "-").rpartition(":")
    terms = re.findall(r"-?[^\s,+-]+|-", rest)
    if sorted(term.removeprefix("-") for term in terms) != list(_AXES):
        raise ValueError(
            f"{turn!r} is not a rotation or a mirror image. Name each of x, y and z once, with "
            'its sign, as in "-x -y z" or "y -x z".'
        )
    return " ".join([f"{place.strip()}:", *terms]).removeprefix(": ")


def _listed(turns: Any) -> Any:
    return (turns,) if isinstance(turns, str) else turns


class Wear(Settings):
    """The [wear] table of a study file."""

    tilt_deg: float = Field(default=0, ge=0, le=180)
    turns: Annotated[
        tuple[Annotated[str, AfterValidator(_spelt)], ...], BeforeValidator(_listed)
    ] = ()

    def __bool__(self) -> bool:
        return bool(self.tilt_deg or self.turns)

    def __str__(self) -> str:
        """Its keys as a study file has them, one a line."""
        turns = ", ".join(f'"{turn}"' for turn in self.turns)
        lines = {f"tilt_deg = {self.tilt_deg:g}": self.tilt_deg, f"turns = [{turns}]": turns}
        return "\n".join(line for line, is_set in lines.items() if is_set)

    def check(self, sensors: Sequence[Sensor]) -> None:
        """Refuse what cannot be simulated from these sensors."""
        places = set(places_of(sensors).values())
        if self and not places:
            raise UserError("wear: the data has no motion sensor to turn. Remove the [wear] table.")
        for place in {turn.rpartition(":")[0] for turn in self.turns} - {"", *places}:
            named = sorted(places - {""})
            fix = unknown("place", place, named) if named else f"remove {place!r} from the turn."
            raise UserError(f"wear.turns: {fix}")
        for stuck in self.cannot_move(sensors):
            raise UserError(
                f"wear: {stuck.name} has {'angles' if stuck.kind == _ANGLES else 'the axes'} "
                f"{', '.join(stuck.axes)}, which are not enough to simulate the turns or tilts "
                "under [wear]. Record all three axes of a vector, or list its columns in "
                "data.columns.ignore."
            )

    def cannot_move(self, sensors: Sequence[Sensor]) -> Iterator[Sensor]:
        """Yield the sensors whose recorded axes don't say what they would have read."""
        places = places_of(sensors)
        for sensor in (sensor for sensor in sensors if sensor.name in places):
            has = np.array([axis in sensor.axes for axis in _AXES])
            matrices = [turn_matrix(turn, places[sensor.name]) for turn in self.turns]
            matrices += [np.ones((3, 3))] * bool(self.tilt_deg)
            is_vector = sensor.kind in _PSEUDO and has.sum() == len(sensor.axes)
            moves = [matrix for matrix in matrices if (matrix != np.eye(3)).any()]
            if any(not is_vector or move[has][:, ~has].any() for move in moves):
                yield sensor


def places_of(sensors: Sequence[Sensor]) -> dict[str, str]:
    """Return where each motion sensor sits, as its name says: `wrist` for wrist_acc, 2 for acc2."""
    places = {}
    for sensor in sensors:
        if sensor.kind in (*_PSEUDO, _ANGLES):
            meaning = meaning_of(f"{sensor.name} x")
            words = list(filter(_BODY.fullmatch, meaning.place))
            # Any other name tells a place only beside a sensor's word, or among others of its kind.
            if not words and (meaning.word or [s.kind for s in sensors].count(sensor.kind) > 1):
                words = [word for word in meaning.place if word not in _NO_PLACE]
            places[sensor.name] = "_".join(filter(None, [*words, meaning.number]))
    return places


def turn_matrix(turn: str, place: str = "") -> Array:
    """Return what takes a vector at this place from the recorded axes to the turned ones."""
    named, _, terms = turn.rpartition(":")
    matrix = np.zeros((3, 3))
    for row, term in enumerate((terms if named in ("", place) else UNTURNED).split()):
        matrix[row, _AXES.index(term[-1])] = -1 if term.startswith("-") else 1
    return matrix


def rotation(axis: Array, angle_deg: float) -> Array:
    """Rodrigues' formula."""
    cross, angle = np.cross(np.eye(3), axis / np.linalg.norm(axis)), np.radians(angle_deg)
    return np.asarray(np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross)


def worn(
    recording: Recording,
    sensors: Sequence[Sensor],
    turn: str = UNTURNED,
    tilt_deg: float = 0.0,
    seed: Sequence[int] = (),
) -> Recording:
    """Turn the device, and then tilt each place about an axis of its own that `seed` draws."""
    return altered(recording, wearing(sensors, turn, tilt_deg, seed))


def wearing(sensors: Sequence[Sensor], turn: str, tilt_deg: float, seed: Sequence[int]) -> Maps:
    """Return what `worn` does to any recording."""
    places, rng = places_of(sensors), np.random.default_rng(seed)
    moves = {
        place: rotation(rng.normal(size=3), tilt_deg) @ turn_matrix(turn, place)
        for place in sorted(set(places.values()))
    }
    changes = {}
    for sensor in sensors:
        if sensor.kind in _PSEUDO and set(sensor.axes) <= set(_AXES):
            move, own = moves[places[sensor.name]], list(map(_AXES.index, sensor.axes))
            sign = np.sign(np.linalg.det(move)) if _PSEUDO[sensor.kind] else 1
            changes[sensor] = sign * move[np.ix_(own, own)], 0.0
    return maps_of(changes)


def maps_of(changes: Mapping[Sensor, tuple[Array, Any]]) -> Maps:
    """From a matrix that each sensor's vectors are multiplied by, and an offset that is added."""
    maps = {}
    for sensor, (matrix, offset) in changes.items():
        shift = sensor_zero(sensor) * (1 - matrix.sum(axis=1)) + offset
        maps[sensor.name] = (
            matrix.T.astype(np.float32),
            shift.astype(np.float32) if shift.any() else None,
        )
    return maps


def altered(recording: Recording, maps: Maps) -> Recording:
    copy = replace(recording, signals=_Altered(recording.signals, maps))
    vars(copy)["duration_s"] = recording.duration_s  # or it would compute every signal
    return copy


@dataclass(frozen=True, eq=False)
class _Altered(Mapping[str, Signal]):
    """Signals that are computed when they are asked for, so that a copy takes no memory."""

    recorded: Mapping[str, Signal]
    maps: Maps

    def __getitem__(self, name: str) -> Signal:
        signal = self.recorded[name]
        if name not in self.maps:
            return signal
        matrix, shift = self.maps[name]
        samples = signal.samples @ matrix
        return Signal(samples if shift is None else samples + shift, signal.rate_hz)

    def __iter__(self) -> Iterator[str]:
        return iter(self.recorded)

    def __len__(self) -> int:
        return len(self.recorded)
