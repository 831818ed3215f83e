"""Drive a sampler as the coordinator does, but with any function for a worker and no storage."""

from itertools import count

from optimizer.search.proposer import Proposer


def trials_of(problem, settings, figures_of):
    """Yield each trial's genes, design and figures, until the space is used up."""
    proposer, batches = Proposer(problem, settings), []
    for index in count():
        if index >= settings.lag:
            proposer.history.extend(batches[index - settings.lag])
        batches.append([])
        for genes, design in proposer.propose(index):
            figures = figures_of(design)
            batches[-1].append((genes, figures))
            yield genes, design, figures
        if len(batches[-1]) < settings.batch:
            return
