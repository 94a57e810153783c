"""One explicit Runge-Kutta step in every lane."""

import numpy as np

from fitter.solve.lanes import Lanes, inner, load, magnitude, spread, store
from fitter.solve.workspace import STAGES, Workspace, evaluate, slope_at, weigh

# Dormand and Prince (1980), order 5 with an error estimate of order 4. The last stage is the new state.
NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
ERROR_WEIGHTS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])

CLASSICAL_NODES = np.array([0, 1 / 2, 1 / 2, 1, 1])
CLASSICAL_WEIGHTS = np.array(
    [[0, 0, 0, 0], [1 / 2, 0, 0, 0], [0, 1 / 2, 0, 0], [0, 0, 1, 0], [1 / 6, 1 / 3, 1 / 3, 1 / 6]]
)


@inner
def dormand_prince_step(work: Workspace, time: Lanes, size: Lanes, relative: float, absolute: Lanes) -> Lanes:
    """Leave the new state in `trial`, and give the squared error in units of the tolerance."""
    for stage in range(1, STAGES):
        # The last two stages are at the same time. Both states are kept, to test for stiffness.
        state = work.trial if stage == STAGES - 1 else work.spare
        for row in range(work.rows):
            slope = WEIGHTS[stage, 0] * load(work.slopes, row)
            for earlier in range(1, stage):
                slope = slope + WEIGHTS[stage, earlier] * load(slope_at(work, earlier), row)
            store(state, row, load(work.current, row) + size * slope)
        evaluate(work, time + NODES[stage] * size, state, slope_at(work, stage))
    for row in range(work.rows):
        slope = ERROR_WEIGHTS[0] * load(work.slopes, row)
        for stage in range(2, STAGES):
            slope = slope + ERROR_WEIGHTS[stage] * load(slope_at(work, stage), row)
        store(work.residual, row, size * slope)
    return weigh(work, work.residual, relative, absolute)


@inner
def fastest_rate(work: Workspace, floor: Lanes) -> Lanes:
    """Estimate the largest eigenvalue's size from the last two stages (Hairer and Wanner, IV.2)."""
    slopes, states = spread(0.0), spread(0.0)
    for row in range(work.states):
        weight = 1.0 / (magnitude(load(work.trial, row)) + floor)
        change = load(slope_at(work, STAGES - 1), row) - load(slope_at(work, STAGES - 2), row)
        slopes = slopes + weight * magnitude(change)
        states = states + weight * magnitude(load(work.trial, row) - load(work.spare, row))
    return slopes / states


@inner
def classical_step(work: Workspace, time: Lanes, size: Lanes) -> Lanes:
    """The fixed-step RK4 of textbooks. The error is 0, or NaN where the state is no longer finite."""
    for stage in range(1, 5):
        for row in range(work.rows):
            slope = spread(0.0)
            for earlier in range(stage):
                slope = slope + CLASSICAL_WEIGHTS[stage, earlier] * load(slope_at(work, earlier), row)
            store(work.trial, row, load(work.current, row) + size * slope)
        out = slope_at(work, STAGES - 1 if stage == 4 else stage)
        evaluate(work, time + CLASSICAL_NODES[stage] * size, work.trial, out)
    error = spread(0.0)
    for row in range(work.rows):
        error = error + 0.0 * load(work.trial, row)
    return error
