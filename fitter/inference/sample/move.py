"""An emcee move that proposes and accepts for all walkers of several ensembles as arrays.

emcee's own moves loop over walkers in Python, which costs more than solving the model. This one draws
only on what warm-up froze, so after warm-up every walker is an ordinary Metropolis-Hastings chain.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import emcee
import numpy as np

from fitter.arrays import Booleans, Floats
from fitter.inference.sample.coordinates import Coordinates
from fitter.inference.sample.mixture import Mixture

LogDensity = Callable[[Floats], tuple[Floats, Floats]]
"""Gives minus infinity, never NaN, where a walker is impossible; and the values to keep as its draw."""
INDEPENDENT, LOCAL, DIFFERENCE = range(3)


@dataclass(frozen=True, eq=False)
class Tuning:
    coordinates: Coordinates
    mixture: Mixture
    archive: Floats
    """[ensemble, unknown, draw]: earlier places. Their differences are differential evolution's steps."""
    chances: Floats
    """Of each kind of proposal."""
    reaches: Floats
    """The size of each kind's steps."""
    power: float
    """Of the density. Below 1 in some rounds of warm-up only."""


class ArrayMove(emcee.moves.Move):
    """Three kinds of proposal, one to a step.

    INDEPENDENT draws from the mixture: it crosses the whole posterior, and between modes, at once. LOCAL
    goes part of the way within the walker's own component (Crank-Nicolson, for a Student-t), so its steps
    shrink in the neck of a funnel. DIFFERENCE assumes no shape, and serves ridges and heavy tails.
    """

    def __init__(
        self, log_density: LogDensity, tuning: Tuning, points: Floats, random: np.random.Generator
    ) -> None:
        self.log_density, self.tuning, self.random = log_density, tuning, random
        self.ensembles = len(tuning.archive)
        self.places = tuning.coordinates.forward(points)
        self.log_slope = tuning.coordinates.log_slopes(self.places).sum(axis=0)
        self.distances = tuning.mixture.distances(self._by_ensemble(self.places))
        self.shares, self.log_mixture = tuning.mixture.shares(self.distances)
        self.steps, self.accepted = np.zeros(3), np.zeros(3)
        self.travel = np.zeros((3, len(points)))
        """Each kind's summed squared steps in each coordinate."""
        self._credit = random.random(3) * tuning.chances

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Booleans]:
        tuning, mixture = self.tuning, self.tuning.mixture
        # The kinds take turns in proportion to their chances, whatever the walkers do.
        self._credit += tuning.chances
        kind = int(self._credit.argmax())
        self._credit[kind] -= 1
        with np.errstate(all="ignore"):
            proposed = self._difference() if kind == DIFFERENCE else self._from_mixture(kind)
            distances = mixture.distances(proposed)
            shares, log_mixture = mixture.shares(distances)
            places = proposed.swapaxes(0, 1).reshape(self.places.shape)
            points = tuning.coordinates.backward(places)
            log_slope = tuning.coordinates.log_slopes(places).sum(axis=0)
            log_density, draws = self.log_density(points)
            log_ratio = tuning.power * (log_density + log_slope - state.log_prob - self.log_slope)
            if kind != DIFFERENCE:
                log_ratio += (self.log_mixture - log_mixture).ravel()
            accepted = log_ratio > -self.random.standard_exponential(len(log_ratio))
        self.steps[kind] += 1
        self.accepted[kind] += accepted.mean()
        places = np.where(accepted, places, self.places)
        self.travel[kind] += ((places - self.places) ** 2).sum(axis=1)
        self.places, self.log_slope = places, np.where(accepted, log_slope, self.log_slope)
        taken = accepted.reshape(self.ensembles, 1, -1)
        self.distances, self.shares = (
            np.where(taken, distances, self.distances),
            np.where(taken, shares, self.shares),
        )
        self.log_mixture = np.where(taken[:, 0], log_mixture, self.log_mixture)
        state.coords = np.where(accepted, points, state.coords.T).T
        state.blobs = np.where(accepted, draws, state.blobs.T).T
        state.log_prob = np.where(accepted, log_density, state.log_prob)
        return state, accepted

    def _by_ensemble(self, places: Floats) -> Floats:
        return places.reshape(len(places), self.ensembles, -1).swapaxes(0, 1)

    def _from_mixture(self, kind: int) -> Floats:
        """Both kinds are reversible with respect to the mixture, so they share one acceptance ratio."""
        mixture, random = self.tuning.mixture, self.random
        here = self._by_ensemble(self.places)
        ensembles, size, walkers = here.shape
        chances = mixture.weights[:, :, None] if kind == INDEPENDENT else self.shares
        components = (chances.cumsum(axis=1)[:, :-1] < random.random((ensembles, 1, walkers))).sum(axis=1)
        noise = random.standard_normal((ensembles, 1, size, walkers))
        if kind == INDEPENDENT:
            noise *= np.sqrt(mixture.freedom / random.chisquare(mixture.freedom, (ensembles, 1, 1, walkers)))
            return mixture.of_component(mixture.centres + mixture.roots @ noise, components)
        distance = np.take_along_axis(self.distances, components[:, None], axis=1)[:, None]
        reach = np.minimum(self.tuning.reaches[LOCAL] * random.uniform(0.4, 1.6, distance.shape), 1.0)
        noise *= reach * np.sqrt(
            (mixture.freedom + distance) / random.chisquare(mixture.freedom + size, distance.shape)
        )
        drawn_in = mixture.centres + np.sqrt(1 - reach**2) * (here[:, None] - mixture.centres)
        return mixture.of_component(drawn_in + mixture.roots @ noise, components)

    def _difference(self) -> Floats:
        archive, random = self.tuning.archive, self.random
        here = self._by_ensemble(self.places)
        ensembles, size, walkers = here.shape
        first, second = random.integers(archive.shape[2], size=(2, walkers))
        choice, length = random.random((2, ensembles, 1, walkers))
        # A whole difference jumps between modes, and a single coordinate moves a tail that the others ignore.
        factor = np.where(choice < 0.05, 1.0, self.tuning.reaches[DIFFERENCE] * np.exp(1 - 2.5 * length))
        alone = np.arange(size)[:, None] == random.integers(size, size=walkers)
        factor = np.where(choice > 0.75, alone * np.exp(1 - 3 * length), factor)
        return here + factor * (archive[:, :, first] - archive[:, :, second])
