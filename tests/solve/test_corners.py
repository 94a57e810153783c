"""Brief pulses that are not written with step."""

import numpy as np
import pytest

import fitter


@pytest.mark.parametrize(
    "pulse",
    ["max(0, 1 - 100*abs(t - 500))", "max(0, 1 - abs((t - c)/w))", "max(0, 100*min(t - 499.99, 500.01 - t))"],
)
def test_a_brief_triangle_is_not_passed_over(pulse):
    result = fitter.simulate(f"y' = {pulse}\ny(0) = 0\nc = 500\nw = 0.01", [0, 1000])
    assert result.trajectory[1]["y"] == pytest.approx(0.01, rel=1e-6)


@pytest.mark.parametrize("width", [1e-2, 1e-5])
@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("exp(-((t - c)/w)^2)", np.sqrt(np.pi)),
        ("exp(-(t - 500.3)^2/(2*w^2))", np.sqrt(2 * np.pi)),
        ("1 - tanh((c - t)/w)^2", 2),
        ("(tanh((t - c)/w) - tanh((t - c - 3*w)/w))/2", 3),
    ],
)
def test_a_brief_smooth_pulse_is_not_passed_over(pulse, area, width):
    result = fitter.simulate(f"y' = {pulse}\ny(0) = 0\nc = 500.3\nw = {width}", [0, 1000])
    assert result.trajectory[1]["y"] == pytest.approx(area * width, rel=1e-6)


def test_the_time_of_a_corner_is_estimated():
    times = np.arange(10.0)
    data = {"t": times, "y": 0.35 * np.maximum(times - 3.4, 0) ** 2}
    result = fitter.fit("y' = a*max(0, t - onset)", data, seed=1)
    assert [result.parameters[name].estimate for name in ("a", "onset")] == pytest.approx([0.7, 3.4])
