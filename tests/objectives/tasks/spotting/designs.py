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
