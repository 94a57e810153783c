import numpy as np
import pytest

import fitter


def column(result, name):
    return [row[name] for row in result.trajectory]


def test_times_come_back_in_the_order_asked_and_the_start_is_stated():
    result = fitter.simulate("y' = -y", initial={"y": 1}, times=[3, 1, 3, 2])
    assert result.t0 == 1
    assert column(result, "y") == pytest.approx(np.exp([-2, 0, -2, -1]))


def test_a_range_includes_both_ends_without_rounding_noise():
    result = fitter.simulate("y' = 1\ny(0) = 0", times={"start": 0, "stop": 0.3, "step": 0.1})
    assert column(result, "t") == [0, 0.1, 0.2, 0.3]


def test_the_request_comes_before_the_preset_and_the_equations():
    model = {
        "equations": "y' = k\nz' = 0\nk = 1\ny(0) = 5\nz(0) = 2*y",
        "presets": {"p": {"parameters": {"k": 2}, "initial": {"y": 6}}},
    }
    assert fitter.simulate(model, times=[1]).trajectory[0] == pytest.approx({"t": 1, "y": 6, "z": 10})
    assert fitter.simulate(model, preset="p", times=[1]).trajectory[0] == pytest.approx(
        {"t": 1, "y": 8, "z": 12}
    )
    changed = fitter.simulate(
        model, preset="p", parameters={"k": 3}, initial={"y": "k + 4"}, t0=-1, times=[1]
    )
    assert changed.trajectory[0] == pytest.approx({"t": 1, "y": 13, "z": 14})


def test_a_state_that_nearly_dies_out_comes_back_at_the_right_time():
    result = fitter.simulate("y' = y*(2*step(t - 40) - 1)\ny(0) = 1", times=[40, 80])
    assert column(result, "y") == pytest.approx([np.exp(-40), 1], rel=1e-7, abs=0)


def test_rounding_in_the_rates_does_not_stall_the_solver():
    result = fitter.simulate("x' = v\nv' = -(x - 1e6) - v\nx(0) = 999999\nv(0) = 0", times=[500])
    assert result.trajectory[0]["x"] == pytest.approx(1e6, abs=1e-3)


def test_rk4_warns_when_its_step_is_too_long():
    codes = [
        [
            w.code
            for w in fitter.simulate("y' = -5*y\ny(0) = 1", times=[0, 1], solver="rk4", step=step).warnings
        ]
        for step in (0.5, 0.01)
    ]
    assert codes == [["step_too_long"], []]


@pytest.mark.parametrize(
    ("model", "fields", "code", "mention"),
    [
        ("y' = y^2\ny(0) = 1", {}, "solve_failed", "t = 1"),
        ("y' = -1/y\ny(0) = 1", {}, "solve_failed", "t = 0.5"),
        ("y' = -gama*y\ny(0) = 1\ngamma = 1", {}, "missing_parameter", "did you mean 'gamma'"),
        ("y' = 1", {}, "missing_initial", "'initial'"),
        ("y' = 1\ny(1) = 0", {}, "time_before_start", "t0 = 1"),
        ("y' = k\nk = 2*a\ny(0) = 0", {"parameters": {"k": 1}}, "unknown_parameter", "line 2"),
        ("x' = 1\ny' = 1\nx(0) = y\ny(0) = x", {}, "circular_definition", "circle"),
        ("y' = 1\ny(0) = 0", {"solver": "rk4"}, "invalid_field", "'step'"),
        ("y' = 1\ny(0) = 0", {"times": {"stop": 1, "step": 1e-9}}, "limit_exceeded", "longer"),
        ("white_comiskey", {"preset": "thesys"}, "unknown_preset", "'thesis'"),
    ],
)
def test_refusals_name_the_cause(model, fields, code, mention):
    with pytest.raises(fitter.FitterError, match=mention) as caught:
        fitter.simulate(model, **{"times": [0, 2], **fields})
    assert caught.value.code == code
