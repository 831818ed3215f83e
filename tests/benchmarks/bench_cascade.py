"""The cascade against plain classification on HAPT: the power that each needs for the same f1.

`studies/cascade.toml` and `studies/hapt.toml` run as they stand, with as many trials and the same
seed. For each level of f1, the cheapest cascade that reaches it is set beside the cheapest plain
design that scores at least as well as that cascade.
"""

import tempfile
from pathlib import Path

from optimizer import run_study
from tests.benchmarks import Row
from tests.needs import ROOT, shared

LEVELS = (0.84, 0.86, 0.88, 0.89, 0.90, 0.91, 0.92, 0.93, 0.94, 0.95)


def run(trials=800, jobs=2):
    with tempfile.TemporaryDirectory() as scratch:

        def front(name):
            study, data = ROOT / f"studies/{name}.toml", shared("data/hapt.zip")
            out = Path(scratch, name)
            return run_study(study, data=data, out=out, trials=trials, jobs=jobs).front()

        yield from compare(front("cascade"), front("hapt"))


def compare(cascades, plains):
    """Fronts come with their cheapest design first."""

    def reaching(front, f1):
        return next((trial for trial in front if trial.figures["f1"] >= f1), None)

    def gain(cascade):
        plain = reaching(plains, cascade.figures["f1"])
        return plain.figures["power_uw"] / cascade.figures["power_uw"] if plain else 0.0

    def side_by_side(cascade):
        plain = reaching(plains, cascade.figures["f1"])
        rival = f"{_summary(plain)}: {gain(cascade):.2f} times" if plain else "none as good"
        return f"cascade {_summary(cascade)}; plain {rival}"

    for level in LEVELS:
        if cascade := reaching(cascades, level):
            yield Row(f"f1 of {level} or more", side_by_side(cascade))
    yield Row("best plain design", _summary(plains[-1]))
    best = max((each for each in cascades if each.figures["f1"] >= 0.88), key=gain, default=None)
    result = side_by_side(best) if best else "no cascade reaches it"
    yield Row("largest gain from f1 0.88 on", result, "2 times", bool(best) and gain(best) >= 2)


def _summary(trial):
    figures = trial.figures
    return (
        f"f1 {figures['f1']:.3f} (test {trial.test['f1']:.3f}) "
        f"at a modelled {figures['power_uw']:.0f} µW"
    )
