"""The coordinates in which proposals are made: each unknown as it is, or stretched to the whole line."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitter.arrays import Booleans, Floats

# Trying each unknown in turn costs a determinant each, which stops paying in many dimensions.
MOST_TRIED_SINGLY = 30


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Arrays have the unknowns on their first axis, and the bounds are [unknown, 1]."""

    lower: Floats
    upper: Floats
    stretched: Booleans

    @cached_property
    def _rows(self) -> tuple[np.ndarray, ...]:
        """The stretched rows with a lower bound, an upper one, and both."""
        low, high = (
            np.isfinite(self.lower[:, 0]) & self.stretched,
            np.isfinite(self.upper[:, 0]) & self.stretched,
        )
        return np.flatnonzero(low & ~high), np.flatnonzero(high & ~low), np.flatnonzero(low & high)

    def forward(self, points: Floats) -> Floats:
        places = points.copy()
        low, high, both = self._rows
        places[low] = np.log(points[low] - self.lower[low])
        places[high] = np.log(self.upper[high] - points[high])
        places[both] = np.log((points[both] - self.lower[both]) / (self.upper[both] - points[both]))
        return places

    def backward(self, places: Floats) -> Floats:
        points = places.copy()
        low, high, both = self._rows
        if len(low):
            points[low] = self.lower[low] + np.exp(places[low])
        if len(high):
            points[high] = self.upper[high] - np.exp(places[high])
        if len(both):
            points[both] = self.lower[both] + (self.upper - self.lower)[both] / (1 + np.exp(-places[both]))
        return points

    def log_slopes(self, places: Floats) -> Floats:
        """How fast each unknown moves with its coordinate."""
        slopes = np.zeros(places.shape)
        low, high, both = self._rows
        slopes[low], slopes[high] = places[low], places[high]
        if len(both):
            size = np.abs(places[both])
            slopes[both] = np.log((self.upper - self.lower)[both]) - size - 2 * np.log1p(np.exp(-size))
        return slopes


def choose_coordinates(points: Floats, lower: Floats, upper: Floats) -> Coordinates:
    """Stretch those unknowns for which that makes a normal distribution fit `points` better.

    Stretching straightens a ridge along a*b, but bends one along a + b, so neither is always right.
    """
    size = len(points)
    everything = Coordinates(lower, upper, np.ones(size, dtype=bool))
    places = everything.forward(points)
    both = np.concatenate([points, places])
    both -= both.mean(axis=1, keepdims=True)
    spreads = both.std(axis=1) + 1e-300
    both /= spreads[:, None]
    correlation = both @ both.T / both.shape[1] + 1e-13 * np.eye(2 * size)
    own = np.log(spreads) + np.concatenate([np.zeros(size), everything.log_slopes(places).mean(axis=1)])

    def misfit(choices: Booleans) -> Floats:
        rows = np.arange(size) + size * choices
        # A proposal beyond a bound is wasted, which the fit alone does not count.
        penalty = 0.03 * (~choices).sum(axis=1)
        return (
            0.5 * np.linalg.slogdet(correlation[rows[:, :, None], rows[:, None, :]])[1]
            + own[rows].sum(axis=1)
            + penalty
        )

    choices = np.array([np.ones(size), np.zeros(size), own[size:] < own[:size] + 0.03], dtype=bool)
    for index in range(2 if size <= MOST_TRIED_SINGLY else 0):
        for _ in range(size):
            flips = np.concatenate([choices[[index]], choices[index] ^ np.eye(size, dtype=bool)])
            best = misfit(flips).argmin()
            choices[index] = flips[best]
            if best == 0:
                break
    return Coordinates(lower, upper, choices[misfit(choices).argmin()])
