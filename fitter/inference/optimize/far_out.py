"""Values on their way to infinity. Left alone they end where rounding keeps the model from being solved."""

import numpy as np

from fitter.arrays import Booleans, Floats
from fitter.inference.optimize.objective import Objective
from fitter.solve.system import PRECISE

# In typical sizes.
FAR_OUT = 1e3
RETREATS = FAR_OUT * 10.0 ** np.arange(1, 5)
# The share of a negligible change in the cost that is given up to keep a value near.
TRIFLE = 0.1


def fleeing(before: Floats, after: Floats, typical: Floats) -> Booleans:
    """[unknown, set]: of the far values that a step made larger still, the farthest."""
    sizes = np.abs(after) / typical
    sizes = np.where((sizes > FAR_OUT) & (np.abs(after) > 1.2 * np.abs(before)), sizes, 0.0)
    return (sizes > 0) & (sizes == sizes.max(axis=0))


def retreated(objective: Objective, points: Floats) -> Floats:
    """Each point with its far values shrunk by one factor, as much as the cost allows."""
    points = points.copy()
    setup = objective.setup
    sizes = np.abs(points) / setup.typical * objective.free[:, None]
    for index in np.flatnonzero(sizes.max(axis=0) > RETREATS[0]):
        factors = np.append(np.minimum(RETREATS / sizes[:, index].max(), 1.0), 1.0)
        trials = points[:, [index]] * np.where(sizes[:, [index]] > FAR_OUT, factors, 1.0)
        trials = trials.clip(setup.lower, setup.upper)
        costs = objective.cost(trials, PRECISE)
        allowed = costs.min() + TRIFLE * objective.negligible(costs.min(keepdims=True), PRECISE)
        points[:, index] = trials[:, np.argmax(costs <= allowed)]
    return points
