"""emcee's default move with odeint, on a log posterior that is written out here.

An honest autocorrelation time takes a chain that odeint would need many minutes for. That time depends on
the move and the posterior, not on the solver. So the long chain is solved in lanes, and is then continued
with odeint, which gives the seconds for a step and shows that the two densities are the same.
"""

import time
from dataclasses import dataclass

import emcee
import numpy as np
from arviz_stats.base import array_stats

from benchmarks.speed.machine import timed
from benchmarks.speed.scores import require
from benchmarks.speed.solvers import solve_in_lanes
from benchmarks.speed.studies import WEST_SUMATRA, Study
from fitter.arrays import Floats

WALKERS = 32
TOLERANCE = 1e-6
TRUSTED_LENGTH = 50
"""In autocorrelation times, as emcee's manual asks. A shorter chain flatters the sampler."""


@dataclass(frozen=True)
class Chain:
    draws: Floats
    """[walker, step, parameter], after burn-in."""
    ess: Floats
    seconds_per_step: float

    @property
    def autocorrelation_time(self) -> float:
        return self.draws[..., 0].size / self.ess.min()

    @property
    def length(self) -> float:
        return float(self.ess.min()) / WALKERS

    @property
    def ess_per_second(self) -> float:
        return WALKERS / self.autocorrelation_time / self.seconds_per_step


class Posterior:
    """Walkers move in the logs of the values, except for those with a uniform prior."""

    def __init__(self, study: Study) -> None:
        self._study, self._count = study, len(study.estimated)
        self._uniform = study is WEST_SUMATRA
        self._fixed = study.problem.values
        self._centres = np.log([self._fixed[name] for name in study.estimated])
        self._absolute = TOLERANCE * study.problem.small_values()
        self._lanes = solve_in_lanes(study.problem)
        self.logged = np.arange(len(study.labels)) >= self._count * self._uniform

    def values(self, points: Floats) -> Floats:
        return np.where(self.logged, np.exp(points), points)

    def with_odeint(self, point: Floats) -> float:
        prior = self._log_prior(point)
        if prior == -np.inf:
            return -np.inf
        values = self._fixed | dict(zip(self._study.estimated, self.values(point).tolist(), strict=False))
        total = prior + self._log_likelihood(
            point, self._study.problem.solve(values, TOLERANCE, self._absolute)
        )
        return float(total) if np.isfinite(total) else -np.inf

    def in_lanes(self, points: Floats) -> Floats:
        values = self._fixed | dict(zip(self._study.estimated, np.abs(self.values(points)).T, strict=False))
        total = self._log_prior(points) + self._log_likelihood(points, self._lanes(values, TOLERANCE))
        return np.where(np.isfinite(total), total, -np.inf)

    def _log_prior(self, points: Floats) -> Floats:
        own, log_scales = points[..., : self._count], points[..., self._count :]
        half_normal = (log_scales - 0.5 * np.exp(2 * log_scales)).sum(axis=-1)
        if self._uniform:
            return np.where(((own > 0) & (own < 1)).all(axis=-1), half_normal, -np.inf)
        return half_normal - 0.5 * ((own - self._centres) ** 2).sum(axis=-1)

    def _log_likelihood(self, points: Floats, solution: Floats) -> Floats:
        log_scales = points[..., None, self._count :]
        return -(0.5 * (self._study.residuals(solution) / np.exp(log_scales)) ** 2 + log_scales).sum(
            axis=(-2, -1)
        )


@np.errstate(all="ignore")
def run_emcee(study: Study, centre: Floats, seconds: float) -> Chain:
    """Start in a small ball, and go on until the chain is twice the trusted length or `seconds` are over."""
    posterior, random = Posterior(study), np.random.RandomState(1)
    ball = centre * (1 + 1e-3 * random.standard_normal((WALKERS, len(centre))))
    state = emcee.State(np.where(posterior.logged, np.log(ball), ball), random_state=random.get_state())
    sampler = emcee.EnsembleSampler(WALKERS, len(centre), posterior.in_lanes, vectorize=True)
    deadline = time.perf_counter() + seconds
    while True:
        state = sampler.run_mcmc(state, max(2_000, sampler.iteration // 3))
        draws = posterior.values(sampler.get_chain(discard=sampler.iteration // 5)).transpose(1, 0, 2)
        ess = np.array([array_stats.ess(draws[..., column], method="bulk") for column in range(len(centre))])
        if ess.min() > 2 * TRUSTED_LENGTH * WALKERS or time.perf_counter() > deadline:
            return Chain(draws, ess, _seconds_per_step(posterior, state, min(seconds / 10, 2)))


def _seconds_per_step(posterior: Posterior, state: emcee.State, seconds: float) -> float:
    gap = np.abs([posterior.with_odeint(point) for point in state.coords] - state.log_prob).max()
    require(gap < 0.05, f"The log densities by odeint and in lanes differ by {gap:.2g}.")
    sampler = emcee.EnsembleSampler(*state.coords.shape, posterior.with_odeint)
    times: list[float] = []
    while len(times) < 3 or sum(times) < seconds:
        elapsed, state = timed(sampler.run_mcmc, state, 10)
        times.append(elapsed)
    return float(np.median(times)) / 10
