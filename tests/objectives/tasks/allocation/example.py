"""A small synthetic study of allocation: two accelerometers and an ECG."""

import numpy as np

from objectives import from_arrays

RATE_HZ = 64
CHANNELS = [f"{sensor}_{axis}" for sensor in ("phone_acc", "chest_acc") for axis in "xyz"] + ["ecg"]
STUDY = {
    "task": "allocation",
    "profile": "knowme",
    "space": {"window_s": 2},
    "options": {"total": 6},
}


def dataset(subjects=5, seconds=30, seed=0):
    """Each subject sits, walks and runs twice. The phone tells them apart worst."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    recordings, labels = [], []
    for _ in range(subjects):
        pieces, names = [], []
        for name, effort in [("sit", 0), ("walk", 1), ("run", 2)] * 2:
            vigour = np.repeat(rng.normal(effort, [1.2, 0.7], (seconds // 2, 2)), 2 * RATE_HZ, 0)
            swing = np.repeat(0.2 * np.exp(vigour / 2), 3, axis=1) * np.sin(11 * time_s)[:, None]
            pulse_hz = np.repeat(rng.normal(1.2 + 0.4 * effort, 0.2, seconds // 2), 2 * RATE_HZ)
            phase = np.cumsum(pulse_hz) / RATE_HZ % 1 - 0.5
            signals = np.column_stack([swing, np.exp(-((phase / 0.03) ** 2))])
            pieces.append(signals + rng.normal(0, 0.02, signals.shape))
            names += [name] * len(time_s)
        recordings.append(np.vstack(pieces))
        labels.append(names)
    people = [f"s{index}" for index in range(subjects)]
    return from_arrays(recordings, labels, channels=CHANNELS, rate_hz=RATE_HZ, subjects=people)
