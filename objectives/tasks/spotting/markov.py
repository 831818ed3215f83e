"""The recursions of a hidden Markov model. Emissions may be scaled by any factor for each frame."""

import numpy as np

from objectives.compiled import compiled
from objectives.records import Array


@compiled
def forward(emissions: Array, start: Array, moves: Array, stops: Array, frames: int) -> Array:
    """Return the log-likelihood of the `frames` before each stop. Emissions are (states, all)."""
    states, windows = len(start), len(stops)
    # All windows step together, so that the inner loops use vector instructions.
    ahead, alpha = np.empty((states, windows)), np.empty((states, windows))
    totals, product, scale = np.zeros(windows), np.ones(windows), np.empty(windows)
    for state in range(states):
        ahead[state] = start[state]
    for step in range(frames):
        scale[:] = 0.0
        for state in range(states):
            for w in range(windows):
                alpha[state, w] = ahead[state, w] * emissions[state, stops[w] - frames + step]
                scale[w] += alpha[state, w]
        for w in range(windows):
            product[w] *= scale[w]
            scale[w] = 1 / scale[w]
        if step % 16 == 15 or step == frames - 1:  # before the product can underflow
            for w in range(windows):
                totals[w] += np.log(product[w])
                product[w] = 1.0
        ahead[:] = 0.0
        for after in range(states):
            for state in range(states):
                move = moves[state, after]
                for w in range(windows):
                    ahead[after, w] += alpha[state, w] * scale[w] * move
    return totals


@compiled
def forward_backward(
    emissions: Array, start: Array, moves: Array, lengths: Array, rows: Array
) -> tuple[Array, Array]:
    """Return each state's posterior for each frame, and each model's expected count of each move.

    Emissions are (states, frames), of runs end to end. Run i belongs to the model `rows[i]`.
    """
    states = len(emissions)
    posterior, counts = np.empty_like(emissions), np.zeros_like(moves)
    scale, beta, weighted = np.empty(emissions.shape[1]), np.empty(states), np.empty(states)
    stop = 0
    for run in range(len(lengths)):
        first, stop, row = stop, stop + lengths[run], rows[run]
        for t in range(first, stop):
            total = 0.0
            for after in range(states):
                ahead = start[row, after] if t == first else 0.0
                for state in range(states if t > first else 0):
                    ahead += posterior[state, t - 1] * moves[row, state, after]
                posterior[after, t] = ahead * emissions[after, t]
                total += posterior[after, t]
            scale[t] = 1 / total
            for state in range(states):
                posterior[state, t] *= scale[t]
        beta[:] = 1.0
        for t in range(stop - 1, first, -1):
            for after in range(states):
                weighted[after] = emissions[after, t] * beta[after] * scale[t]
            for state in range(states):
                total = 0.0
                for after in range(states):
                    onward = moves[row, state, after] * weighted[after]
                    counts[row, state, after] += posterior[state, t - 1] * onward
                    total += onward
                beta[state] = total
                posterior[state, t - 1] *= total
    return posterior, counts
