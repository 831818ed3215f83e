"""A study of any size, made of synthetic scores on real designs, with a long front."""

from dataclasses import replace

import numpy as np

from optimizer.results.snapshot import Results


def enlarged(study, count, folder):
    real, rng = study._results(), np.random.default_rng(0)
    space, model = real.plan.space, real.front[-1]
    power_uw = 10 ** rng.uniform(1, 3, count)
    f1 = 0.97 - 4 / power_uw - rng.exponential(0.05, count)
    trials = [
        replace(
            model,
            number=n,
            landmark=None,
            design=space.decode(genes),
            figures={**model.figures, "f1": float(f1[n]), "power_uw": float(power_uw[n])},
        )
        for n, genes in enumerate(space.random(rng, count))
    ]
    detail = real.detail(model.number)
    folder.mkdir()
    return Results(folder, real.plan, trials, lambda number: detail)
