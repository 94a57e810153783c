"""A compiled system of equations, solved for many parameter sets at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import ArrayLike

from fitter.arrays import Booleans, Floats
from fitter.model.expressions import symbols_in
from fitter.model.formula import Formula
from fitter.model.switches import separate_switches
from fitter.solve.integrator import CLASSICAL, EXPLICIT, IMPLICIT, SOLVED, STIFF, TOO_MANY_STEPS, integrate
from fitter.solve.kernel import Kernel
from fitter.solve.lanes import LANES, empty_rows

CACHED_SYSTEMS = 64


@dataclass(frozen=True)
class Accuracy:
    relative: float
    floor: float
    """States below this share of the smallest initial value are held to an absolute error."""
    steps: int
    """The budget of one solve, beside one step for each output."""
    resolution: int = 50
    """Where the rates name t, the least number of steps, so that a brief forcing is not stepped over."""
    thorough: bool = False
    """Whether a solve that spends its budget is tried with the stiff method too."""


PRECISE = Accuracy(1e-10, 1e-6, 100_000, resolution=200, thorough=True)


@dataclass(frozen=True)
class Solution:
    """Sets run along the last axis. All values of a set that failed are NaN."""

    values: Floats
    """[time, state, set]"""
    tangents: Floats
    """[time, direction, state, set]"""
    status: Floats
    steps: Floats
    reached: Floats
    stiff: Booleans

    @property
    def solved(self) -> Booleans:
        return self.status == SOLVED


@lru_cache(maxsize=CACHED_SYSTEMS)
def compile_system(states: tuple[str, ...], rates: tuple[sympy.Expr, ...]) -> "System":
    return System(states, rates)


class System:
    def __init__(self, states: tuple[str, ...], rates: tuple[sympy.Expr, ...]) -> None:
        switched = separate_switches(rates, states)
        in_rates = symbols_in(*switched.rates)
        self.states = states
        self._parameters = sorted(in_rates - {"t", *states, *switched.flags})
        self._switches = len(switched.times)
        self._switch_times = Formula(switched.times, symbols_in(*switched.times))
        self._forced = "t" in in_rates
        self._kernel = Kernel(switched.rates, ("t", *switched.flags), states, self._parameters)

    def solve(
        self,
        values: Mapping[str, ArrayLike],
        t0: ArrayLike,
        times: Floats,
        accuracy: Accuracy = PRECISE,
        tangents: Mapping[str, Floats] | None = None,
        fixed_step: float | None = None,
    ) -> Solution:
        """`values` gives each parameter and each state's initial value, as a number or one for each set.

        `times` ascend from `t0` or later, and are [time] or [time, set]. `tangents` gives [direction, set] for
        the names that move. Scale them to a change that is natural for the parameter, since their errors
        are weighed against the states. With `fixed_step` the method is classical RK4.
        """
        inputs, count, directions = self._pack(values, t0, times, tangents or {})
        sizes = (len(self.states), len(self._parameters), self._switches, directions)
        longest = fixed_step or (1 / accuracy.resolution if self._forced else 1.0)
        budget = float(accuracy.steps + len(times) + accuracy.resolution)

        def run(method: int, columns: Floats, moments: Floats) -> tuple[Floats, Floats]:
            width = columns.shape[1]
            out = empty_rows(len(times) * sizes[0] * (1 + directions) * width // LANES).reshape(-1, width)
            report = np.empty((3, width))
            moments = _padded(moments) if moments.ndim == 2 else np.repeat(moments[:, None], LANES, axis=1)
            options = (method, accuracy.relative, accuracy.floor, budget, float(longest))
            integrate(self._kernel.address, sizes, options, columns, moments, out, report)
            return out, report

        out, report = run(CLASSICAL if fixed_step else EXPLICIT, inputs, times)
        out, report = out[:, :count], report[:, :count]
        stiff = report[0] == STIFF
        if report[0].any():
            stiff |= (report[0] == TOO_MANY_STEPS) & (accuracy.thorough and not fixed_step)
            again = np.flatnonzero(stiff)
            if len(again):
                second = run(
                    IMPLICIT, _padded(inputs[:, again]), times[:, again] if times.ndim == 2 else times
                )
                out[:, again], report[:, again] = (part[:, : len(again)] for part in second)
            out[:, report[0] != SOLVED] = np.nan
        out = out.reshape(len(times), 1 + directions, sizes[0], count)
        return Solution(out[:, 0], out[:, 1:], report[0], report[1], report[2], stiff)

    def _pack(
        self, values: Mapping[str, ArrayLike], t0: ArrayLike, times: Floats, tangents: Mapping[str, Floats]
    ) -> tuple[Floats, int, int]:
        """The rows that `integrate` reads, with the numbers of sets and of directions."""
        directions = max((len(tangent) for tangent in tangents.values() if np.ndim(tangent) == 2), default=0)
        parts = [
            (
                [values[name] for name in names],
                [tangents.get(name, 0.0) for name in names] if directions else [],
            )
            for names in (self.states, self._parameters)
        ]
        if self._switches:
            parts.append(self._switch_times.with_tangents(values, tangents))  # type: ignore[arg-type]
        count = max(np.size(t0), np.size(times[0]), *(np.size(row) for rows, _ in parts for row in rows))
        width = -(-count // LANES) * LANES
        inputs = np.empty((1 + (1 + directions) * sum(len(rows) for rows, _ in parts), width))
        inputs[0, :count] = t0
        first = 1
        for rows, moves in parts:
            block = inputs[first : first + (1 + directions) * len(rows)].reshape(
                1 + directions, len(rows), width
            )
            for index, row in enumerate(rows):
                block[0, index, :count] = row
                if directions:
                    block[1:, index, :count] = moves[index]
            first += (1 + directions) * len(rows)
        if self._switches:
            # A switch at no time is never reached, so it must fail the solve here.
            inputs[0, :count][np.isnan(block[0, :, :count]).any(axis=0)] = np.nan
        inputs[:, count:] = inputs[:, count - 1 : count]
        return inputs, count, directions


def _padded(columns: Floats) -> Floats:
    """Fill the last block of lanes with copies of the last column, which cost no extra steps."""
    count = columns.shape[1]
    return np.ascontiguousarray(
        columns[:, np.minimum(np.arange(-(-count // LANES) * LANES), count - 1)], float
    )
