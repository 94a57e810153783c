"""Looks for further minima in the valley of the best one.

Where parameters can make up for each other, every start slides into one long valley and stops at its first
hollow. An epidemic curve fits a slow recovery with a high R0, and also a fast one with a low R0. So each
such parameter is forced along the valley, both ways, while the others follow.
"""

from typing import NamedTuple

import numpy as np

from fitter.arrays import Booleans, Floats
from fitter.budget import Budget
from fitter.inference.optimize.descent import descend
from fitter.inference.optimize.objective import Objective
from fitter.inference.optimize.optimum import SEARCHING

MOST_WALKED = 4
STRIDE = 3.0
STRIDES = 3
# A valley bends the cost this many times less than the same relative change of the sharpest parameter.
SHALLOWNESS = 300.0
# Freeing the others multiplies a parameter's variance by at least this, if they make up for it.
COMPENSATION = 5.0
# And by this, if they do so exactly. That valley is level, and the least worth walking.
LEVEL = 1e9


class Walk(NamedTuple):
    beyond_ridges: Floats
    """[unknown, place]: where the cost falls again."""
    least_rise: float
    """Of the cost, at any place a stride or more from the best point."""


def walk_valleys(objective: Objective, best: Floats, budget: Budget) -> Walk:
    setup, origin = objective.setup, best[:, None]
    pinned = np.repeat(_in_valleys(objective, origin), 2, axis=1)
    count = pinned.shape[1]
    if not count:
        return Walk(origin[:, :0], np.inf)
    factors = np.tile([1 / STRIDE, STRIDE], count // 2)
    # No factor moves a value that has come to rest at zero.
    here = before = np.where(pinned & (origin == 0), setup.typical / STRIDE, origin)
    places, heights = [], [objective.cost(origin, SEARCHING).repeat(count)]
    for _ in range(STRIDES):
        guesses = _guesses(objective, before, here, pinned, factors)
        stride = descend(objective, guesses, SEARCHING, budget, 8, 100.0, pinned)
        before, here = here, stride.points
        places.append(here)
        heights.append(stride.costs)
    points, trifle = np.hstack(places), objective.negligible(heights[0][:1], SEARCHING)
    with np.errstate(invalid="ignore"):
        slopes = objective.linearize(points, points, SEARCHING)[0].T
        ahead = (slopes * np.tile(pinned * np.log(factors), STRIDES)).sum(axis=0)
        behind = np.diff(heights, axis=0).ravel()
    falling = np.isfinite(heights[1:]).ravel() & (np.fmin(ahead, behind) < -trifle)
    # A walk that a bound has stopped may not have left the best point.
    far = (np.tile(pinned, STRIDES) & (np.abs(points - origin) > np.abs(origin) / 2)).any(axis=0)
    return Walk(points[:, falling], np.ravel(heights[1:])[far].min(initial=np.inf) - heights[0][0])


def _guesses(objective: Objective, before: Floats, here: Floats, pinned: Booleans, factors: Floats) -> Floats:
    """For each walk the best of staying, and of going on in a line, straight or on the log scale."""
    with np.errstate(all="ignore"):
        guesses = np.stack([here, here + (here - before) * factors, here * here / before])
    guesses = np.where(pinned, here * factors, np.where(np.isfinite(guesses), guesses, here))
    guesses = guesses.clip(objective.setup.lower, objective.setup.upper)
    costs = objective.cost(np.hstack(list(guesses)), SEARCHING).reshape(len(guesses), -1)
    return np.ascontiguousarray(guesses[costs.argmin(axis=0), :, np.arange(len(factors))].T)


def _in_valleys(objective: Objective, origin: Floats) -> Booleans:
    """[unknown, name]: the loosest parameters. The groups' own values of one name are walked together."""
    setup = objective.setup
    names = (np.arange(len(origin))[:, None, None] == setup.position_table).any(axis=2)
    names &= (objective.free & ~setup.is_noise)[:, None]
    units = np.where(origin == 0, 1e-3 * setup.typical, origin)
    with np.errstate(all="ignore"):
        curvature = names.T @ objective.linearize(origin, units, SEARCHING)[1][0] @ names
    felt = np.isfinite(curvature).all(axis=0) & (np.diag(curvature) > 1e-200)
    if felt.sum() < 2:
        return names[:, :0]
    sizes = np.sqrt(np.diag(curvature)[felt])
    correlation = curvature[np.ix_(felt, felt)] / sizes / sizes[:, None]
    values, vectors = np.linalg.eigh(correlation)
    inflation = vectors**2 @ (1 / np.maximum(values, 1e-12))
    with np.errstate(over="ignore"):
        shallowness = inflation * (sizes.max() / sizes) ** 2
    order = np.lexsort((-shallowness, inflation > LEVEL))
    worthy = (inflation > COMPENSATION) & (shallowness > SHALLOWNESS)
    return names[:, felt][:, order[worthy[order]][:MOST_WALKED]]
