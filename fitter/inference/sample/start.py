"""Places the walkers around each optimum that could hold mass."""

from typing import NamedTuple

import numpy as np

from fitter.arrays import Floats, Integers
from fitter.errors import FitterError
from fitter.inference.optimize.likelihood import Posterior
from fitter.inference.optimize.optimum import SEARCHING, Optimum
from fitter.inference.sample.ensembles import ENSEMBLES

# An optimum this far below the best in log density gets no walkers.
NEGLIGIBLE_MODE = 12.0
MOST_ENDS = 256
MATRIX_VALUES = 2_000_000


class Optima(NamedTuple):
    points: Floats
    """[unknown, optimum], the best first."""
    roots: Floats
    """[optimum, unknown, direction]: as wide as the curvature there and the prior allow."""


def separate_optima(objective: Posterior, optimum: Optimum) -> Optima:
    """The ends of the search that lie several standard errors from each better one."""
    setup, size = objective.setup, len(optimum.point)
    ends = optimum.ends[:, optimum.end_costs <= optimum.end_costs[0] + NEGLIGIBLE_MODE]
    ends = ends[:, : min(MOST_ENDS, MATRIX_VALUES // size**2)]
    units = setup.units(ends)
    widths = np.array([np.ptp(unknown.prior.quantile(np.array([0.25, 0.75]))) for unknown in setup.unknowns])
    widths = np.minimum(widths[:, None], np.maximum(np.abs(ends), setup.typical))
    curvature = objective.linearize(ends, units, SEARCHING)[1]
    curvature[~(np.abs(curvature) < 1e100).all(axis=(1, 2))] = 0.0
    curvature += np.clip(np.nan_to_num(units / widths, nan=1.0), 1e-50, 1e50).T[:, :, None] ** 2 * np.eye(
        size
    )
    sizes = np.sqrt(np.einsum("sii->si", curvature))
    values, vectors = np.linalg.eigh(curvature / sizes[:, :, None] / sizes[:, None, :])
    roots = (units.T / sizes)[:, :, None] * vectors / np.sqrt(np.maximum(values, 1e-15))[:, None, :]
    errors, chosen = np.sqrt((roots**2).sum(axis=2)).T, [0]
    for index in range(1, ends.shape[1]):
        if (
            (np.abs(ends[:, chosen] - ends[:, [index]]) > 2 * (errors[:, chosen] + errors[:, [index]]))
            .any(axis=0)
            .all()
        ):
            chosen.append(index)
    return Optima(ends[:, chosen], roots[chosen])


def scatter_walkers(
    objective: Posterior, optima: Optima, count: int, random: np.random.Generator
) -> tuple[Floats, Integers]:
    """The points, and the optimum of each. One that lands far down the slope is drawn again, nearer."""
    setup, size = objective.setup, len(optima.points)
    origins = np.tile(np.arange(count // ENSEMBLES) % len(optima.roots), ENSEMBLES)
    highest = objective.cost(optima.points, SEARCHING)[origins] + size + 8
    points, placed = optima.points[:, origins], np.zeros(count, dtype=bool)
    for shrink in 0.5 ** np.arange(40):
        for number, root in enumerate(optima.roots):
            chosen = ~placed & (origins == number)
            points[:, chosen] = optima.points[:, [number]] + shrink * root @ random.standard_normal(
                (size, chosen.sum())
            )
        points = np.where(points < setup.lower, 2 * setup.lower - points, points)
        points = np.where(points > setup.upper, 2 * setup.upper - points, points)
        trying = ~placed & ((points > setup.lower) & (points < setup.upper)).all(axis=0)
        placed[trying] = objective.cost(points[:, trying], SEARCHING) < highest[trying]
        if placed.all():
            break
    if placed.sum() <= size:
        message = (
            "Near the best point the model cannot be solved, or the data are impossible, so the sampler "
            "cannot start."
        )
        raise FitterError(
            "solve_failed", f"{message} Check the priors, bounds and noise, or use max_likelihood."
        )
    sources = np.where(placed, np.arange(count), random.choice(np.flatnonzero(placed), count))
    return points[:, sources], origins[sources]
