"""A small cascade study on synthetic recordings."""

from tests.objectives.tasks.transitions.example import margins
from tests.synthetic import activities

__all__ = ["STUDY", "dataset", "margins"]

STUDY = {
    "task": "cascade",
    "space": {
        "longest_sleep_s": [8, 16],
        "axes": "x+y+z",
        "rate_hz": 25,
        "window_s": [1, 2],
        "features": ["mean", "std", "centroid"],
        "classifier": ["lda", "tree"],
        "tree_depth": 4,
        "detector": {
            "sensors": "acc",
            "axes": "x+y+z",
            "rate_hz": 10,
            "bits": 8,
            "noise": 0.1,
            "feature": ["maximum", "variance"],
            "frame_samples": 5,
            "window_s": 4,
            "hold": 0.25,
            "detections_per_transition": [1, 2],
        },
    },
}


def dataset():
    return activities()
