"""Read a study and its data, and say what a run would do, without running it."""

from collections import Counter
from typing import Any

from optimizer.planning import DataSource, load_data, make_plan
from optimizer.search.problem import Problem
from optimizer.search.proposer import Proposer
from optimizer.study_file import StudySource, read_request


def check_study(study: StudySource = None, *, data: DataSource = None) -> dict[str, Any]:
    """Return what `check --json` prints, or raise `UserError` if the study could not run."""
    request = read_request(study)
    dataset, _ = load_data(request, data)
    plan, task = make_plan(request, dataset)
    Proposer(Problem.of(task, plan.space, plan.goals), plan.search).propose(0)
    seconds: Counter[str] = Counter()
    for recording in dataset.recordings:
        for span in recording.spans:
            seconds.update({span.label: span.end_s - span.start_s})
    return {
        "recordings": len({recording.name for recording in dataset.recordings}),
        "subjects": list(dataset.subjects),
        "classes": list(dataset.classes),
        "class_seconds": {name: round(seconds[name], 3) for name in dataset.classes},
        "sensors": [
            {
                "name": sensor.name,
                "kind": sensor.kind,
                "axes": list(sensor.axes),
                "unit": sensor.unit,
                "rate_hz": dataset.rate_hz(sensor.name),
                "samples": sum(len(r.signals[sensor.name].samples) for r in dataset.recordings),
            }
            for sensor in dataset.sensors
        ],
        "folds": plan.folds,
        "designs": plan.space.size,
        "notices": list(plan.notices),
    }
