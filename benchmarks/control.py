"""The optimal control problem of Savitri (2021), by fitter and by a plain numpy sweep.

python benchmarks/control.py
"""

import sys
import time
from collections.abc import Callable
from statistics import median

import numpy as np

import fitter
from fitter.arrays import Floats

HORIZON, STEP = 300.0, 0.1
TARGET = 50
TOLERANCE = 1e-4
"""fitter's own: the largest change that a sweep may still ask of a control."""

B, N, MU, BETA1, BETA2, EPSILON = 65, 1000, 0.065, 0.3, 0.14, 0.5
ALPHA1, ALPHA2, DELTA1, DELTA2, GAMMA = 0.02, 0.001, 0.002, 0.002, 0.001
WEIGHTS = np.array([0.2, 0.3, 0.5])
START = np.array([500.0, 300, 100, 30, 70])
PRICES = np.array([0.0, 0, 1, 1, -1])


def rates(state: Floats, controls: Floats) -> Floats:
    p, m, h, c, q = state
    u1, u2, u3 = controls
    return np.array(
        [
            B - BETA1 * p * m / N - MU * p - u1 * p,
            BETA1 * p * m / N - (BETA2 + MU) * m + EPSILON * u2 * h,
            BETA2 * m - (MU + ALPHA1 + ALPHA2 + DELTA1 + u2) * h,
            ALPHA1 * h - (MU + GAMMA + DELTA2 + u3) * c,
            ALPHA2 * h + GAMMA * c - MU * q + u1 * p + (1 - EPSILON) * u2 * h + u3 * c,
        ]
    )


def costate_rates(costate: Floats, path: Floats) -> Floats:
    """In reversed time."""
    lp, lm, lh, lc, lq = costate
    p, m, _, _, _, u1, u2, u3 = path
    return np.array(
        [
            (lm - lp) * BETA1 * m / N - lp * (MU + u1) + lq * u1,
            (lm - lp) * BETA1 * p / N - lm * (BETA2 + MU) + lh * BETA2,
            1
            + lm * EPSILON * u2
            - lh * (MU + ALPHA1 + ALPHA2 + DELTA1 + u2)
            + lc * ALPHA1
            + lq * (ALPHA2 + (1 - EPSILON) * u2),
            1 - lc * (MU + GAMMA + DELTA2 + u3) + lq * (GAMMA + u3),
            -1 - lq * MU,
        ]
    )


def rk4(slope: Callable[[Floats, Floats], Floats], start: Floats, inputs: Floats) -> Floats:
    values = np.empty((len(inputs), len(start)))
    values[0] = start
    middles = (inputs[:-1] + inputs[1:]) / 2
    for index, middle in enumerate(middles):
        value = values[index]
        k1 = slope(value, inputs[index])
        k2 = slope(value + STEP / 2 * k1, middle)
        k3 = slope(value + STEP / 2 * k2, middle)
        k4 = slope(value + STEP * k3, inputs[index + 1])
        values[index + 1] = value + STEP / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return values


def numpy_sweep() -> tuple[float, Floats, int]:
    """The textbook method, with costates derived on paper and each new control averaged with the last."""
    controls = np.zeros((round(HORIZON / STEP) + 1, 3))
    for sweeps in range(1, 501):
        states = rk4(rates, START, controls)
        lp, lm, lh, lc, lq = rk4(costate_rates, PRICES, np.hstack([states, controls])[::-1])[::-1].T
        p, _, h, c, _ = states.T
        gains = np.c_[(lp - lq) * p, (lh - EPSILON * lm - (1 - EPSILON) * lq) * h, (lc - lq) * c]
        best = np.clip(gains / WEIGHTS, 0, 1)
        if np.abs(best - controls).max() <= TOLERANCE:
            running = states @ PRICES + controls**2 @ WEIGHTS / 2
            return float(np.trapezoid(running, dx=STEP) + states[-1] @ PRICES), controls, sweeps
        controls = (controls + best) / 2
    raise RuntimeError("The numpy sweep did not converge.")


def timed_fitter() -> tuple[float, fitter.ControlResult]:
    started = time.process_time()
    result = fitter.control("alcohol_pmhcq", preset="endemic", horizon=HORIZON, step=STEP, progress=False)
    return time.process_time() - started, result


def measure() -> float:
    """Print both times, check that the answers agree, and give the ratio."""
    first, result = timed_fitter()
    ours = median(timed_fitter()[0] for _ in range(9))
    started = time.process_time()
    cost, controls, sweeps = numpy_sweep()
    theirs = time.process_time() - started

    cost_gap = abs(result.cost / cost - 1)
    control_gap = np.abs(result.trajectory.to_frame()[["u1", "u2", "u3"]].to_numpy() - controls).max()
    if not (result.converged and cost_gap < 1e-5 and control_gap < 0.005):
        raise RuntimeError(f"The answers differ: costs by {cost_gap:.1e}, controls by {control_gap:.1e}.")
    print(f"Optimal control of alcohol_pmhcq, {len(controls) - 1} steps, in processor time")
    print(f"  numpy sweep  {theirs:7.3f} s, {sweeps} sweeps")
    print(f"  fitter       {ours:7.3f} s, from request to result; the first call took {first:.2f} s")
    print(f"  costs agree to {cost_gap:.1e} of their size, controls to {control_gap:.1e}")
    print(f"  ratio        {theirs / ours:7.0f}, target {TARGET}")
    return theirs / ours


if __name__ == "__main__":
    sys.exit(measure() < TARGET)
