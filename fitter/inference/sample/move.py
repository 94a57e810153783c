"""An emcee move that proposes and accepts for all walkers of several ensembles as arrays.

emcee's own moves loop over walkers in Python, which costs more than solving the model. This one draws
only on what warm-up froze, so after warm-up every walker is an ordinary Metropolis-Hastings chain.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import emcee
import numpy as np

from fitter.arrays import Booleans, Floats
from fitter.inference.sample.proposals import (
    DIFFERENCE,
    INDEPENDENT,
    LOCAL,
    Tuning,
    difference,
    independent,
    local,
)
from fitter.solve.threads import map_shared

LogDensity = Callable[[Floats], tuple[Floats, Floats]]
"""Gives minus infinity, never NaN, where a walker is impossible; and the values to keep as its draw."""

BATCH_VALUES = 32_768


class Standing(NamedTuple):
    """What is known at some places. Each field is [ensemble, something, walker]."""

    places: Floats
    walkers: Floats
    draws: Floats
    log_density: Floats
    log_slope: Floats
    log_mixture: Floats
    distances: Floats
    shares: Floats


class ArrayMove(emcee.moves.Move):
    """Each step makes one kind of proposal. The kinds take turns, whatever the walkers do."""

    def __init__(
        self,
        log_density: LogDensity,
        tuning: Tuning,
        known: tuple[Floats, Floats, Floats],
        random: np.random.Generator,
    ) -> None:
        """`known` holds the walkers, with what `log_density` gave for them."""
        self.log_density, self.tuning, self.random = log_density, tuning, random
        self.here = self._standing(tuning.coordinates.forward(known[0]), *known)
        self.steps, self.accepted = np.zeros(3), np.zeros(3)
        self.travel = np.zeros((3, len(known[0])))
        """Each kind's summed squared steps in each coordinate."""
        self._credit = random.random(3) * tuning.chances
        self._kinds: deque[int] = deque()
        self._ahead: Iterator[Standing] = iter(())

    @property
    def places(self) -> Floats:
        """[unknown, walker]"""
        return _pooled(self.here.places)

    def plan(self, steps: int) -> None:
        for _ in range(steps):
            self._credit += self.tuning.chances
            self._kinds.append(int(self._credit.argmax()))
            self._credit[self._kinds[-1]] -= 1
        self._ahead = self._independent_steps(self._kinds.count(INDEPENDENT))

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Booleans]:
        tuning, here, kind = self.tuning, self.here, self._kinds.popleft()
        if kind == INDEPENDENT:
            there = next(self._ahead)
        elif kind == LOCAL:
            there = self._assess(local(tuning, here.places, here.distances, here.shares, self.random))
        else:
            there = self._assess(difference(tuning, here.places, self.random))
        with np.errstate(invalid="ignore"):
            log_ratio = tuning.power * (
                there.log_density + there.log_slope - here.log_density - here.log_slope
            )
            if kind != DIFFERENCE:
                log_ratio += here.log_mixture - there.log_mixture
        accepted = log_ratio > -self.random.standard_exponential(log_ratio.shape)
        self.here = Standing(*(np.where(accepted, new, old) for new, old in zip(there, here, strict=True)))
        moved = self.here.places - here.places
        self.travel[kind] += np.einsum("euw,euw->u", moved, moved)
        self.steps[kind] += 1
        self.accepted[kind] += np.count_nonzero(accepted) / accepted.size
        state.coords, state.blobs = _pooled(self.here.walkers).T, _pooled(self.here.draws).T
        state.log_prob = self.here.log_density.ravel()
        return state, accepted.ravel()

    def _independent_steps(self, steps: int) -> Iterator[Standing]:
        """These do not depend on where the walkers are, so other cores assess them ahead, in batches."""
        count, each = self.here.places.shape[2], max(BATCH_VALUES // self.here.places.size, 1)
        source = self.random.spawn(1)[0]
        jobs = ((min(each, steps - first), source.spawn(1)[0]) for first in range(0, steps, each))
        for batch in map_shared(
            lambda job: self._assess(independent(self.tuning, job[0] * count, job[1])), jobs
        ):
            for first in range(0, batch.places.shape[2], count):
                yield Standing(*(field[:, :, first : first + count] for field in batch))

    def _assess(self, proposed: Floats) -> Standing:
        with np.errstate(all="ignore"):
            places = _pooled(proposed)
            walkers = self.tuning.coordinates.backward(places)
            return self._standing(places, walkers, *self.log_density(walkers))

    def _standing(self, places: Floats, walkers: Floats, log_density: Floats, draws: Floats) -> Standing:
        mixture = self.tuning.mixture
        log_slope = self.tuning.coordinates.log_slopes(places).sum(axis=0)
        fields = [
            field.reshape(-1, len(mixture.weights), places.shape[1] // len(mixture.weights)).swapaxes(0, 1)
            for field in (places, walkers, draws, log_density, log_slope)
        ]
        distances = mixture.distances(fields[0])
        shares, log_mixture = mixture.shares(distances)
        return Standing._make([*fields, log_mixture[:, None], distances, shares])


def _pooled(by_ensemble: Floats) -> Floats:
    return by_ensemble.swapaxes(0, 1).reshape(by_ensemble.shape[1], -1)
