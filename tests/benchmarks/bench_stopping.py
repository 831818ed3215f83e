"""What stopping hopeless trials after a fold or two would save, which is too little to build it.

Default searches of the demo and of HAPT, at seed 0, are replayed from the CPU time that each
trial had taken at the end of each fold. A trial's rival is the best design that draws no more,
among the finished trials that its batch had learnt from. It is stopped where its F1 on the folds
so far lies a margin behind the rival's on the same groups. An oracle knows the final score, and
stops each loser after the first fold.

Savings are shares of the time of the trials and the sampler, without the locked scores and report.
Judging a fold is taken to be free, and the trial's final power to be known. All that favours
stopping. Start with no kept scores, so that each search is timed whole.
"""

import time
from statistics import fmean

import numpy as np

from objectives.metrics.by_group import HeldOutCounts, f1_of
from tests.benchmarks import Row
from tests.benchmarks.ledger import Ledger
from tests.benchmarks.splits import usual_trials

MARGINS = (0.04, 0.025, 0.015, 0.01)  # of F1, after each fold


def replay(name, seed):
    """Return the share of time after the first fold, the shares saved, and the front's loss."""
    ledger, began = Ledger(name, f"-timed-{seed}"), time.process_time()
    trials = ledger.search("screened", seed, usual_trials(name))
    search_s = time.process_time() - began
    entries = [ledger.entry(design) for design, figures in trials if figures]
    partition, settings = ledger.task.context.split.search, ledger.plan.search
    fold_of = np.zeros(partition.group_numbers.max() + 1)
    fold_of[partition.group_numbers] = partition.shards
    counts = np.array([HeldOutCounts.from_json(each.held_out).counts for each in entries])
    so_far = np.array([f1_of(counts[:, fold_of <= fold].sum(axis=1)) for fold in range(5)]).T
    f1, power_uw = so_far[:, -1], np.array([each.figures["power_uw"] for each in entries])
    cpu_s = np.array([each.cpu_s for each in entries])
    left = (cpu_s[:, -1:] - cpu_s) / search_s
    finished, saved, by_oracle = np.ones(len(f1), dtype=bool), 0.0, 0.0
    for number in range(settings.lag * settings.batch, len(f1)):
        known = (number // settings.batch - settings.lag + 1) * settings.batch
        rivals = np.flatnonzero((finished & (power_uw <= power_uw[number]))[:known])
        if len(rivals):
            behind = so_far[rivals[f1[rivals].argmax()]] - so_far[number]
            by_oracle += left[number, 0] * (behind[-1] >= 0)
            if (hopeless := behind[:-1] > MARGINS).any():
                finished[number], saved = False, saved + left[number, hopeless.argmax()]
    lost = max(f1 - [f1[finished & (power_uw <= 1.05 * each)].max() for each in power_uw])
    return left[:, 0].sum(), saved, by_oracle, lost


def run(seeds=range(1)):
    for name in ("demo", "hapt"):
        found = [replay(name, seed) for seed in seeds]
        later, saved, by_oracle, lost = map(fmean, zip(*found, strict=True))
        yield Row(f"{name}: time that trials take after their first fold", f"{later:.0%}")
        result = f"{saved:.0%}, for {lost:.3f} of the front's F1; by an oracle {by_oracle:.0%}"
        yield Row(f"{name}: time that stopping would save", result)
