"""Several independent ensembles of walkers, advanced together by emcee."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import emcee
import numpy as np

from fitter.arrays import Floats
from fitter.inference.sample.move import ArrayMove, LogDensity, Tuning

ENSEMBLES = 4


@dataclass
class Ensembles:
    """Walkers run along the last axis of `points[unknown, walker]`, one ensemble after another."""

    log_density: LogDensity
    """Minus infinity, never NaN, where a point is impossible."""
    lower: Floats
    upper: Floats
    points: Floats
    random: np.random.Generator
    log_densities: Floats = field(init=False)
    steps: int = 0

    def __post_init__(self) -> None:
        self.log_densities = self.log_density(self.points)

    def move_with(self, tuning: Tuning) -> ArrayMove:
        return ArrayMove(self.log_density, tuning, self.points, self.random)

    def advance(self, move: ArrayMove, steps: int) -> Iterator[None]:
        """Yields after each step, so that the caller owns storage, progress and stopping."""
        size, walkers = self.points.shape
        sampler = emcee.EnsembleSampler(
            walkers, size, lambda rows: self.log_density(rows.T), moves=move, vectorize=True
        )
        start = emcee.State(self.points.T, log_prob=self.log_densities)
        for state in sampler.sample(start, iterations=steps, store=False, skip_initial_state_check=True):
            self.points, self.log_densities = state.coords.T, state.log_prob
            self.steps += 1
            yield

    def revive(self) -> None:
        """In warm-up only: a walker stranded far below its ensemble takes the place of a good one."""
        densities = self.log_densities.reshape(ENSEMBLES, -1)
        walkers = densities.shape[1]
        order = np.argsort(-densities, axis=1) + walkers * np.arange(ENSEMBLES)[:, None]
        lowest = self.log_densities[order[:, [walkers // 4]]] - (25 + len(self.points))
        donors = order[:, self.random.integers(walkers // 4, size=walkers)]
        sources = np.where(
            densities >= lowest, np.arange(densities.size).reshape(densities.shape), donors
        ).ravel()
        self.points, self.log_densities = self.points[:, sources], self.log_densities[sources]
