"""Keep a few odd recordings from setting the rate of a whole set, which is that of its slowest."""

from collections.abc import Collection, Sequence
from statistics import median_high

import numpy as np

from objectives.errors import UserError
from objectives.recordings.dataset import Signal
from objectives.recordings.execute.sessions import Session
from objectives.recordings.notes import Notes

_FEWEST = 5  # recordings, to know what is usual
_FEW = 0.2  # of the recordings
_MUCH_SLOWER = 0.6
_JITTER = 0.85
_SAME = 0.99


def settle_rates(
    sessions: Sequence[Session], sensors: Collection[str], least_hz: float | None, notes: Notes
) -> None:
    """The first of `sensors` says how fast a recording is. With `least_hz` 0, nothing is done."""
    sessions = [each for each in sessions if each.name not in notes.refused]
    if least_hz == 0 or (least_hz is None and len(sessions) < _FEWEST):
        return
    first = next(iter(sensors))
    rates_hz = {each: _rate_hz(each, first) for each in sessions}
    usual_hz = median_high(rates_hz.values())
    limit_hz = least_hz or _MUCH_SLOWER * usual_hz
    slow = [each for each in sessions if rates_hz[each] < limit_hz]
    rest = [each for each in sessions if rates_hz[each] >= limit_hz]
    if not least_hz and (len(slow) > _FEW * len(sessions) or _classes(slow) - _classes(rest)):
        return
    if not rest:
        raise UserError(
            f"data.min_rate_hz: no recording is sampled at {limit_hz:g} Hz or faster. Lower "
            "min_rate_hz."
        )
    for session in slow:
        error = UserError(
            f"{session.name} is sampled at {rates_hz[session]:.4g} Hz, but the usual rate is "
            f"{usual_hz:.4g} Hz. To keep it, set min_rate_hz = 0 under [data]. No design can then "
            "sample faster than this recording."
        )
        notes.set_aside(session.name, error)
    _drop_slow_stretches(rest, first, limit_hz, notes)
    for sensor in sensors if len(rest) >= _FEWEST else ():
        _even_out(rest, sensor, notes)


def _rate_hz(session: Session, sensor: str) -> float:
    return max(signal.rate_hz for _, signal in session.stretches[sensor])


def _classes(sessions: Sequence[Session]) -> set[str]:
    return {span.label for session in sessions for span in session.spans}


def _drop_slow_stretches(
    sessions: Sequence[Session], sensor: str, limit_hz: float, notes: Notes
) -> None:
    """A logger may slow down for a while, as a phone does when its screen goes dark."""
    signals = [signal for session in sessions for _, signal in session.stretches[sensor]]
    slow_s = sum(each.duration_s for each in signals if each.rate_hz < limit_hz)
    if not slow_s or slow_s > _FEW / 2 * sum(each.duration_s for each in signals):
        return
    for session in sessions:
        own = session.stretches[sensor]
        if rows := sum(len(signal.samples) for _, signal in own if signal.rate_hz < limit_hz):
            session.stretches[sensor] = [each for each in own if each[1].rate_hz >= limit_hz]
            notes.repair("slow_rows", session.name, rows)
            notes.warn(
                f"stretches slower than {limit_hz:.4g} Hz were dropped. To keep them, set "
                "data.min_rate_hz = 0. No design can then sample faster than the slowest of them.",
                session.name,
            )


def _even_out(sessions: Sequence[Session], sensor: str, notes: Notes) -> None:
    """An uneven clock gives a short take's rate only roughly, so some fall short of the rest."""
    usual_hz = median_high(_rate_hz(each, sensor) for each in sessions)
    shares = {
        (session, index): signal.rate_hz / usual_hz
        for session in sessions
        if session.logged
        for index, (_, signal) in enumerate(session.stretches[sensor])
        if _JITTER <= signal.rate_hz / usual_hz < _SAME
    }
    if min(shares.values(), default=1) > 0.97:
        return
    for session, index in shares:
        start_s, signal = session.stretches[sensor][index]
        session.stretches[sensor][index] = start_s, _resampled(signal, usual_hz)
        notes.tell(
            f"{sensor} is a little slower than the usual {usual_hz:.4g} Hz, and was resampled to "
            "that rate. To keep each recording's own rate, set data.min_rate_hz = 0.",
            session.name,
        )


def _resampled(signal: Signal, rate_hz: float) -> Signal:
    places = np.arange(int(signal.duration_s * rate_hz)) * signal.rate_hz / rate_hz
    axes = [np.interp(places, np.arange(len(axis)), axis) for axis in signal.samples.T]
    return Signal(np.column_stack(axes).astype(np.float32), rate_hz)
