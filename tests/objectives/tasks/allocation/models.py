"""Random synthetic models, and the dense forms that the fast ones are held against."""

import numpy as np
from scipy.linalg import block_diag, toeplitz

from objectives.tasks.allocation.autoregression import Autoregression
from objectives.tasks.allocation.bound import Bound, Case
from objectives.tasks.allocation.problem import Problem


def random_case(rng, sensors, classes, features=2, apart=0.5, phis=(0.05, 0.95)):
    shape = classes, features
    models = [
        Autoregression(
            phi=rng.uniform(*phis),
            mean=rng.normal(0, apart, shape),
            drift=rng.uniform(0.5, 1.5, shape),
            noise=rng.uniform(0.08, 0.12, shape) if rng.random() < 0.5 else np.full(shape, 0.1),
        )
        for _ in range(sensors)
    ]
    return Case(models, rng.dirichlet(np.full(classes, 3)))


def random_problem(rng, sensors, classes, total, free_total=False, **model):
    bound = Bound([random_case(rng, sensors, classes, **model)], total)
    return Problem(bound, rng.uniform(0.5, 1, sensors), free_total)


def dense(case, allocation, label):
    """The mean and covariance of eq. 3 and 4, by sensor, then feature, then time."""
    means, blocks = [], []
    for model, count in zip(case.sensors, allocation, strict=True):
        for feature in range(model.mean.shape[1] if count else 0):
            mean, drift, noise = (
                float(each[label, feature]) for each in (model.mean, model.drift, model.noise)
            )
            means += [mean] * count
            blocks.append(drift * toeplitz(model.phi ** np.arange(count)) + noise * np.eye(count))
    return np.array(means), block_diag(*blocks)
