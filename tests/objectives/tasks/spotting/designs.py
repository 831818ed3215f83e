"""Single designs on the synthetic workshop."""

from functools import cache

from tests.objectives.tasks.spotting import example
from tests.synthetic import planned

workshop = cache(example.dataset)


def pinned(dataset=None, scoring=None, **space):
    space = example.STUDY["space"] | {"thresholds_from": "all"} | space
    study = example.STUDY | {"space": space, "scoring": scoring or example.STUDY["scoring"]}
    plan, task = planned(dataset or workshop(), **study)
    return task, next(plan.space.designs())


def alone_and_fused():
    """Score each recogniser alone and Ward's two fusions, with nothing fitted on null."""
    spaces = {
        "LDA on sound": {"null": "never", "recognisers": "lda", "sensors": "mic"},
        "HMMs on motion": {"null": "never", "recognisers": "hmm", "sensors": "acc"},
        "COMP": {"null": "comp"},
        "logistic regression": {"null": "logistic", "thresholds_from": "gestures"},
    }
    made = {name: pinned(workshop(rounds=4), **space) for name, space in spaces.items()}
    return {name: task.evaluate(design).scores for name, (task, design) in made.items()}
