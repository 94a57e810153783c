"""The output times that a request asks for."""

import math
from collections.abc import Sequence

import numpy as np

from fitter import limits
from fitter.arrays import Floats
from fitter.errors import FitterError
from fitter.schema.simulate import TimeRange


def output_times(times: Sequence[float] | TimeRange, columns: int) -> Floats:
    """The times in the order given. `columns` is how many values each will carry."""
    moments = _expand(times) if isinstance(times, TimeRange) else np.array(times, dtype=float)
    if len(moments) * columns > limits.OUTPUT_VALUES:
        message = (
            f"The answer would hold {len(moments) * columns:,} values; the limit is {limits.OUTPUT_VALUES:,}."
        )
        raise FitterError("limit_exceeded", f"{message} Ask for fewer times.", "times")
    return moments


def _expand(times: TimeRange) -> Floats:
    span = times.stop - times.start
    if not 0 < span < math.inf:
        message = f"'times' runs from {times.start:g} to {times.stop:g}. Make 'stop' later than 'start'."
        raise FitterError("invalid_times", message, "times")
    intervals = span / times.step if times.step else 100.0
    if intervals > limits.OUTPUT_POINTS - 1:
        message = f"'times' has {intervals + 1:.6g} points; the limit is {limits.OUTPUT_POINTS:,}."
        raise FitterError("limit_exceeded", f"{message} Use a longer 'step'.", "times")
    step = times.step or span / 100
    moments = times.start + step * np.arange(math.floor(intervals + 1e-9) + 1)
    # Three steps of 0.1 should read 0.3.
    return np.minimum([float(f"{moment:.15g}") for moment in moments], times.stop)


def require_start_first(t0: float, earliest: float, field: str) -> None:
    if earliest < t0:
        message = (
            f"The time {earliest:g} lies before the start, t0 = {t0:g}, and models are solved forward only. "
            "Set 't0' earlier, or leave the earlier times out."
        )
        raise FitterError("time_before_start", message, field)
