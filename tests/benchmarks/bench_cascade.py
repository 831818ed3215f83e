"""The cascade against plain classification on HAPT: the power that each needs for the same f1.

`studies/cascade.toml` and `studies/hapt.toml` run as they stand, with as many trials and the same
seed. For each level of f1, the cheapest cascade that reaches it is set beside the cheapest plain
design that scores at least as well as that cascade.

One search may simply be luckier with features. So as a control, the plain side is also given the
second stage of every cascade on the front, at each of its periods.
"""

import tempfile
from pathlib import Path

from objectives.errors import Infeasible
from optimizer import run_study
from optimizer.planning import load_data, make_plan
from optimizer.study_file import read_request
from search_spaces import Design
from search_spaces.presets import PERIODS_S
from tests.benchmarks import Row
from tests.needs import ROOT, shared

LEVELS = (0.84, 0.86, 0.88, 0.89, 0.90, 0.91, 0.92, 0.93, 0.94, 0.95)
PLAIN = ROOT / "studies/hapt.toml"


def run(trials=800, jobs=2):
    with tempfile.TemporaryDirectory() as scratch:

        def front(study):
            data, out = shared("data/hapt.zip"), Path(scratch, study.stem)
            return run_study(study, data=data, out=out, trials=trials, jobs=jobs).front()

        yield from compare(front(ROOT / "studies/cascade.toml"), front(PLAIN))


def compare(cascades, plains):
    cascades = [trial for trial in cascades if trial.figures["f1"] >= LEVELS[0]]
    searched = [trial.figures for trial in plains]
    rivals = {"plain": searched, "control": [*searched, *_without_detector(cascades)]}

    def rival(cascade, name):
        return _cheapest(rivals[name], cascade.figures["f1"])

    def gain(cascade, name):
        found = rival(cascade, name)
        return found["power_uw"] / cascade.figures["power_uw"] if found else 0.0

    def side_by_side(cascade):
        own = f"cascade {_summary(cascade.figures)}, test_f1 {cascade.test['f1']:.3f}"
        return own + "".join(
            f"; {name} {_summary(found)}, {gain(cascade, name):.2f} times"
            if (found := rival(cascade, name))
            else f"; no {name} design scores as well"
            for name in rivals
        )

    for level in LEVELS:
        if cascade := next((each for each in cascades if each.figures["f1"] >= level), None):
            yield Row(f"f1 of {level} or more", side_by_side(cascade))
    good = [each for each in cascades if each.figures["f1"] >= 0.88]
    for name in rivals:
        best = max(good, key=lambda each, name=name: gain(each, name), default=None)
        result = side_by_side(best) if best else "no cascade reaches it"
        met = bool(best) and gain(best, name) >= 2
        yield Row(f"largest gain over {name} from f1 0.88 on", result, "2 times", met)


def _without_detector(cascades):
    request = read_request(PLAIN)
    plan, task = make_plan(request, load_data(request, shared("data/hapt.zip"))[0])
    designs = (
        Design(
            {k: v for k, v in each.design.items() if k in plan.space.loci} | {"period_s": period_s}
        )
        for each in cascades
        for period_s in PERIODS_S
    )
    for design in dict.fromkeys(designs):
        try:
            evaluation = task.evaluate(design)
            yield evaluation.scores | task.price(evaluation.workload)
        except Infeasible:
            continue


def _cheapest(designs, f1):
    as_good = (figures for figures in designs if figures["f1"] >= f1)
    return min(as_good, key=lambda figures: figures["power_uw"], default=None)


def _summary(figures):
    return f"f1 {figures['f1']:.3f} at a modelled {figures['power_uw']:.0f} µW"
