"""A Problem's posterior: the start from its optima, the solver's accuracy, and the run."""

from dataclasses import dataclass

import numpy as np

from fitter.arrays import Floats, Integers
from fitter.budget import Budget
from fitter.errors import FitterError
from fitter.inference.optimize.descent import descend
from fitter.inference.optimize.objective import Posterior
from fitter.inference.optimize.search import SEARCHING, Optimum, search
from fitter.inference.problem.problem import Problem
from fitter.inference.sample.ensembles import ENSEMBLES, Ensembles
from fitter.inference.sample.sampler import Chains, Sampler, walkers_for
from fitter.solve.system import PRECISE, Accuracy

ACCURACIES = [Accuracy(10.0**-digits, 10.0 ** (2 - digits), 20_000) for digits in range(4, 10)] + [PRECISE]
# The solver's error may move the log density of one draw against another by this much.
LOG_DENSITY_ERROR = 0.03
SAMPLING_WORK = 4e11
# The share of the time limit that sampling may reach, which leaves time to summarise the draws.
TIME_SHARE = 0.85
MOST_MODES = 4
# An optimum this far below the best in log density gets no walkers.
NEGLIGIBLE_MODE = 12.0


@dataclass(frozen=True)
class Sampled:
    chains: Chains
    optimum: Optimum
    best: Floats
    """The point of highest posterior density."""
    unsolved: float
    """The share of solves, while draws were kept, that ran out of steps."""


class _Density:
    def __init__(self, problem: Problem) -> None:
        self.objective, self.accuracy = Posterior(problem), SEARCHING

    def __call__(self, points: Floats) -> Floats:
        setup = self.objective.setup
        inside = ((points > setup.lower) & (points < setup.upper)).all(axis=0)
        if inside.all():
            return -self.objective.cost(points, self.accuracy)
        densities = np.full(len(inside), -np.inf)
        densities[inside] = -self.objective.cost(points[:, inside], self.accuracy)
        return densities

    def choose_accuracy(self, points: Floats) -> None:
        """The loosest that leaves the log density at these points as a precise solve has it."""
        points = points[:, :: max(points.shape[1] // 32, 1)]
        reference = self.objective.cost(points, PRECISE)
        usable = np.isfinite(reference)
        for self.accuracy in ACCURACIES:
            errors = self.objective.cost(points, self.accuracy)[usable] - reference[usable]
            if not usable.any() or (np.isfinite(errors).all() and np.ptp(errors) < 2 * LOG_DENSITY_ERROR):
                return


def sample_posterior(
    problem: Problem, target_ess: int, starts: int | None, random: np.random.Generator, budget: Budget
) -> Sampled:
    setup, effort = problem.setup, problem.setup.effort
    # Where a series can be fitted exactly, the density has a spike at zero noise that holds no mass.
    exact_fit_possible = min(len(series.values) for series in problem.series) <= (~setup.is_noise).sum()
    objective = Posterior(problem, concentrate=True, floor=0.01 if exact_fit_possible else 1e-9)
    optimum = search(objective, random, budget, starts, refine=False)
    density = _Density(problem)
    walkers = ENSEMBLES * walkers_for(len(setup.unknowns), target_ess)
    points, origins = _start_walkers(density, optimum, walkers, random)
    ensembles = Ensembles(density, setup.lower, setup.upper, points, random)
    began, counts = effort.work, [0, 0]

    def spent() -> float:
        # Only a machine that is too slow for the budget of work meets the clock.
        if budget.elapsed > TIME_SHARE * budget.seconds:
            return 1.0
        return (
            effort.work - began + ensembles.steps * walkers * 400.0 * (1 + len(points) ** 2 / 200)
        ) / SAMPLING_WORK

    def prepare() -> None:
        density.choose_accuracy(ensembles.points)
        ensembles.log_densities = density(ensembles.points)
        counts[:] = effort.exhausted, effort.solves

    sampler, done = Sampler(ensembles, origins, target_ess, spent, prepare), 0.0
    for share in sampler.run():
        done = max(done, share)
        budget.report(0.15 + 0.75 * done, "sampling" if share > 0.25 else "warming up")
    unsolved = (effort.exhausted - counts[0]) / max(effort.solves - counts[1], 1)
    best = _highest_point(density.objective, sampler.chains, exact_fit_possible, budget)
    return Sampled(sampler.chains, optimum, best, unsolved)


def _start_walkers(
    density: _Density, optimum: Optimum, walkers: int, random: np.random.Generator
) -> tuple[Floats, Integers]:
    """Around each optimum that could hold mass, as wide as the curvature there and the prior allow."""
    objective, setup = density.objective, density.objective.setup
    near = optimum.end_costs < optimum.cost + NEGLIGIBLE_MODE
    ends, size = optimum.ends[:, near][:, :32], len(optimum.point)
    units = setup.units(ends)
    widths = np.array([np.ptp(unknown.prior.quantile(np.array([0.25, 0.75]))) for unknown in setup.unknowns])
    widths = np.minimum(widths[:, None], np.maximum(np.abs(ends), setup.typical))
    curvature = np.nan_to_num(objective.linearize(ends, units, SEARCHING)[1], posinf=0.0, neginf=0.0)
    values, vectors = np.linalg.eigh(curvature + (units / widths).T[:, :, None] ** 2 * np.eye(size))
    roots = units.T[:, :, None] * vectors / np.sqrt(np.maximum(values, 1e-15 * values[:, -1:]))[:, None, :]
    modes = _separate_optima(ends, np.sqrt((roots**2).sum(axis=2)).T)
    origins = np.tile(np.arange(walkers // ENSEMBLES) % len(modes), ENSEMBLES)
    centres = ends[:, modes[origins]]
    lowest = -objective.cost(ends[:, modes], density.accuracy)[origins] - (size + 8)
    points, placed = centres.copy(), np.zeros(walkers, dtype=bool)
    for shrink in 0.5 ** np.arange(40):
        for number, mode in enumerate(modes):
            chosen = ~placed & (origins == number)
            points[:, chosen] = centres[:, chosen] + shrink * roots[mode] @ random.standard_normal(
                (size, chosen.sum())
            )
        points = np.where(points < setup.lower, 2 * setup.lower - points, points)
        points = np.where(points > setup.upper, 2 * setup.upper - points, points)
        placed[~placed] = density(points[:, ~placed]) > lowest[~placed]
        if placed.all():
            break
    if placed.sum() <= size:
        message = "The posterior has no room around its optimum for the sampler to start in."
        raise FitterError("solve_failed", f"{message} Check the priors and bounds, or use max_likelihood.")
    sources = np.where(placed, np.arange(walkers), random.choice(np.flatnonzero(placed), walkers))
    density.choose_accuracy(points[:, sources])
    return points[:, sources], origins


def _separate_optima(ends: Floats, errors: Floats) -> Integers:
    """The ends, best first, that lie several standard errors from each better one."""
    modes = [0]
    for index in range(1, ends.shape[1]):
        apart = np.abs(ends[:, modes] - ends[:, [index]]) > 2 * (errors[:, modes] + errors[:, [index]])
        if apart.any(axis=0).all() and len(modes) < MOST_MODES:
            modes.append(index)
    return np.array(modes)


def _highest_point(objective: Posterior, chains: Chains, spiked: bool, budget: Budget) -> Floats:
    """The mode, or the best draw where the density has no highest point."""
    draws = chains.draws.reshape(len(chains.draws), -1)
    best = draws[:, [chains.log_densities.argmax()]]
    if spiked:
        return best[:, 0]
    peak = descend(objective, best, PRECISE, budget, 30, 1e-3)
    bounded = -peak.costs[0] < chains.log_densities.max() + 5 + len(draws)
    return peak.points[:, 0] if np.isfinite(peak.costs[0]) and bounded else best[:, 0]
