"""One explicit Runge-Kutta step in every lane.

Each leaves the new state in `trial`, and gives the squared error in units of the tolerance.
"""

import numpy as np

from fitter.solve.lanes import Lanes, inner, load, magnitude, spread
from fitter.solve.stages import Tableau, written_out
from fitter.solve.workspace import STAGES, Workspace, slope_at, weigh


def _fifth_order() -> Tableau:
    """Dormand and Prince (1980)."""
    from scipy.integrate import RK45

    return Tableau([*RK45.C, 1], [*RK45.A, RK45.B], [RK45.E])


def _eighth_order() -> Tableau:
    """DOP853 of Hairer, Nørsett and Wanner, with error estimates of orders 5 and 3."""
    from scipy.integrate import DOP853

    return Tableau([*DOP853.C, 1], [*DOP853.A, DOP853.B], [DOP853.E5, DOP853.E3])


def _classical() -> Tableau:
    return Tableau(
        [0, 1 / 2, 1 / 2, 1, 1], [[], [1 / 2], [0, 1 / 2], [0, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6]]
    )


_fifth_order_stages = written_out(_fifth_order)
_eighth_order_stages = written_out(_eighth_order)
_classical_stages = written_out(_classical)


@inner
def adaptive_step(
    work: Workspace, time: Lanes, size: Lanes, eighth: bool, relative: float, absolute: Lanes
) -> Lanes:
    if not eighth:
        _fifth_order_stages(work, time, size)
        return weigh(work, work.residual, relative, absolute)
    _eighth_order_stages(work, time, size)
    fifth = weigh(work, work.residual, relative, absolute)
    third = weigh(work, slope_at(work, np.int64(1)), relative, absolute)
    return fifth * (fifth / (fifth + 0.01 * third + 1e-300))


@inner
def fastest_rate(work: Workspace, floor: Lanes) -> Lanes:
    """Estimate the largest eigenvalue's size from the last two stages (Hairer and Wanner, IV.2)."""
    slopes, states = spread(0.0), spread(0.0)
    last, before = slope_at(work, np.int64(STAGES - 1)), slope_at(work, np.int64(STAGES - 2))
    for row in range(work.states):
        weight = 1.0 / (magnitude(load(work.trial, row)) + floor)
        slopes = slopes + weight * magnitude(load(last, row) - load(before, row))
        states = states + weight * magnitude(load(work.trial, row) - load(work.spare, row))
    return slopes / states


@inner
def classical_step(work: Workspace, time: Lanes, size: Lanes) -> Lanes:
    """The fixed-step RK4 of textbooks. The error is 0, or NaN where the state is no longer finite."""
    _classical_stages(work, time, size)
    error = spread(0.0)
    for row in range(work.rows):
        error = error + 0.0 * load(work.trial, row)
    return error
