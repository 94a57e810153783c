"""The coordinates in which proposals are made: each unknown as it is, or stretched away from its bounds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitter.arrays import Floats, Integers

PLAIN, LOGARITHM, LOGIT = range(3)
# A proposal beyond a bound is wasted, which the fit of a normal distribution does not count.
PENALTIES = np.array([0.04, 0.01, 0.0])
# Trying each unknown in turn costs a determinant each, which stops paying in many dimensions.
MOST_TRIED_SINGLY = 20


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Arrays have the unknowns on their first axis, and the bounds are [unknown, 1].

    A kind that lacks the bounds it needs falls back to the next simpler one.
    """

    lower: Floats
    upper: Floats
    kinds: Integers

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

    A logarithm straightens a ridge along a*b, but bends one along a + b, so no one choice is always right.
    """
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
    return Coordinates(lower, upper, choices[misfit(choices).argmin()])
