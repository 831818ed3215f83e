"""A small study of transitions on synthetic recordings."""

from tests.synthetic import activities

STUDY = {
    "task": "transitions",
    "space": {
        "sensors": "acc",
        "axes": ["x", "z", "magnitude"],
        "rate_hz": [10, 25],
        "bits": 10,
        "noise": 0.03,
        "feature": ["maximum", "variance", "fft", "haar"],
        "frame_samples": [5, 10],
        "window_s": [6, 8],
        "hold": [0.25, 0.5],
    },
}


def dataset():
    return activities()
