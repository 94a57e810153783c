"""The coordinates in which proposals are made: each unknown as it is, or stretched away from its bounds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitter.arrays import Floats, Integers

PLAIN, LOGARITHM, LOGIT = range(3)
# A proposal beyond a bound is wasted, which the fit of a normal distribution does not count.
PENALTIES = np.array([0.04, 0.01, 0.0])
# Trying each unknown in turn costs a determinant each, which stops paying in many dimensions.
MOST_TRIED_SINGLY = 20
# Below this share of the variance, a direction is across a ridge.
THIN = 0.02


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Arrays have the unknowns on their first axis, and the bounds are [unknown, 1].

    A kind that lacks the bounds it needs falls back to the next simpler one.
    """

    lower: Floats
    upper: Floats
    kinds: Integers
    shear: tuple[int, Floats] | None = None
    """A PLAIN unknown, and the multiples of the others that its coordinate has subtracted."""

    @cached_property
    def _logit(self) -> tuple[Integers, Floats, Floats]:
        """The rows, their lower bounds and their widths."""
        rows = np.flatnonzero((self.kinds == LOGIT) & np.isfinite(self.upper - self.lower)[:, 0])
        return rows, self.lower[rows], (self.upper - self.lower)[rows]

    @cached_property
    def _logarithm(self) -> tuple[Integers, Floats, Floats]:
        """The rows, the bound that each is measured from, and the direction away from it."""
        bounds = np.where(np.isfinite(self.lower), self.lower, self.upper)
        rows = np.setdiff1d(np.flatnonzero((self.kinds != PLAIN) & np.isfinite(bounds[:, 0])), self._logit[0])
        return rows, bounds[rows], np.where(np.isfinite(self.lower), 1.0, -1.0)[rows]

    def forward(self, points: Floats) -> Floats:
        places = points.copy()
        if self.shear:
            places[self.shear[0]] -= self.shear[1] @ points
        rows, bound, direction = self._logarithm
        places[rows] = np.log(direction * (points[rows] - bound))
        rows, lower, _ = self._logit
        places[rows] = np.log(points[rows] - lower) - np.log(self.upper[rows] - points[rows])
        return places

    def backward(self, places: Floats) -> Floats:
        points = places.copy()
        rows, bound, direction = self._logarithm
        points[rows] = bound + direction * np.exp(places[rows])
        rows, lower, width = self._logit
        if len(rows):
            points[rows] = lower + width / (1 + np.exp(-places[rows]))
        if self.shear:
            points[self.shear[0]] += self.shear[1] @ points
        return points

    def log_slopes(self, places: Floats) -> Floats:
        """How fast each unknown moves with its coordinate."""
        slopes = np.zeros(places.shape)
        slopes[self._logarithm[0]] = places[self._logarithm[0]]
        rows, _, width = self._logit
        if len(rows):
            size = np.abs(places[rows])
            slopes[rows] = np.log(width) - size - 2 * np.log1p(np.exp(-size))
        return slopes


def choose_coordinates(points: Floats, lower: Floats, upper: Floats) -> Coordinates:
    """Those in which a normal distribution fits `points` best.

    A logarithm straightens a ridge along a*b, but bends one along a + b. So the distance from the thinnest
    straight ridge may become a coordinate of its own, which leaves the others free to be stretched.
    """
    straight, straight_misfit = _best_kinds(points, lower, upper)
    ridge = _thinnest_ridge(points)
    if ridge is None:
        return straight
    pivot, slopes = ridge
    across = (np.arange(len(points)) == pivot)[:, None]
    sheared, misfit = _best_kinds(
        points - across * (slopes @ points), np.where(across, -np.inf, lower), np.where(across, np.inf, upper)
    )
    return replace(sheared, shear=(pivot, slopes)) if misfit < straight_misfit - 0.1 else straight


def _thinnest_ridge(points: Floats) -> tuple[int, Floats] | None:
    """The unknown most across it, and its slopes. Far points would blur it, and are set aside."""
    core = points
    for _ in range(4):
        with np.errstate(all="ignore"):
            spreads = core.std(axis=1)
            scores = (core - core.mean(axis=1, keepdims=True)) / spreads[:, None]
        if len(points) < 2 or not np.isfinite(scores).all():
            return None
        variances, directions = np.linalg.eigh(scores @ scores.T / core.shape[1])
        distances = np.abs(directions[:, 0] @ scores)
        core = core[:, distances <= np.quantile(distances, 0.88)]
    if variances[0] > THIN:
        return None
    pivot = int(np.abs(directions[:, 0]).argmax())
    slopes = -directions[:, 0] / spreads * spreads[pivot] / directions[pivot, 0]
    slopes[pivot] = 0.0
    return pivot, slopes


def _best_kinds(points: Floats, lower: Floats, upper: Floats) -> tuple[Coordinates, float]:
    size = len(points)
    uniform = [Coordinates(lower, upper, np.full(size, kind)) for kind in range(3)]
    places = [coordinates.forward(points) for coordinates in uniform]
    slopes = [
        coordinates.log_slopes(part).mean(axis=1) for coordinates, part in zip(uniform, places, strict=True)
    ]
    stacked = np.concatenate(places)
    stacked -= stacked.mean(axis=1, keepdims=True)
    spreads = np.abs(stacked).max(axis=1) + 1e-300
    spreads *= (stacked / spreads[:, None]).std(axis=1) + 1e-8
    stacked /= spreads[:, None]
    correlation = stacked @ stacked.T / stacked.shape[1] + 1e-13 * np.eye(3 * size)
    own = np.log(spreads) + np.concatenate(slopes) + PENALTIES.repeat(size)

    def misfit(choices: Integers) -> Floats:
        rows = np.arange(size) + size * choices
        return 0.5 * np.linalg.slogdet(correlation[rows[:, :, None], rows[:, None, :]])[1] + own[rows].sum(
            axis=1
        )

    choices = np.array([*(coordinates.kinds for coordinates in uniform), own.reshape(3, size).argmin(axis=0)])
    changes = np.vstack([np.zeros(size), np.eye(size), 2 * np.eye(size)]).astype(int)
    for index in (PLAIN, LOGARITHM) if size <= MOST_TRIED_SINGLY else ():
        for _ in range(size):
            neighbours = (choices[index] + changes) % 3
            best = misfit(neighbours).argmin()
            choices[index] = neighbours[best]
            if best == 0:
                break
    misfits = misfit(choices)
    return Coordinates(lower, upper, choices[misfits.argmin()]), float(misfits.min())
