"""Hard problems with no start given, against scipy started at the truth."""

import numpy as np
import pytest
from scipy import optimize

import fitter


def assert_agrees(result, residuals, truth, known_scale=False):
    start = np.array(list(truth.values()), dtype=float)
    found = optimize.least_squares(
        residuals, start, "3-point", diff_step=1e-5, x_scale=abs(start), ftol=1e-14, xtol=1e-14, gtol=None
    )
    variance = 1 if known_scale else 2 * found.cost / (len(found.fun) - len(start))
    errors = np.sqrt(variance) * abs(start) * np.linalg.norm(np.linalg.pinv(found.jac * start), axis=1)
    assert result.converged
    assert result.rss == pytest.approx(2 * found.cost, rel=1e-6, abs=0)
    assert [result.parameters[name].estimate for name in truth] == pytest.approx(found.x, rel=5e-5, abs=0)
    assert [result.parameters[name].std_error for name in truth] == pytest.approx(errors, rel=1e-3, abs=0)


@pytest.fixture
def check(random):
    """Fit a noisy copy of `curves(*truth)`, whose rows are the series in `names`."""

    def run(model, names, times, curves, truth, noise=0.03, **fields):
        exact = np.atleast_2d(curves(*truth.values()))
        values = random.normal(exact, noise * exact.std(axis=1, keepdims=True))
        result = fitter.fit(model, {"t": times, **dict(zip(names, values, strict=True))}, seed=1, **fields)
        assert_agrees(result, lambda point: np.ravel(curves(*point) - values), truth)

    return run


def test_fitzhugh_nagumo(check, solve):
    times = np.linspace(0.5, 20, 40)

    def curves(a, b, c):
        return solve(lambda t, v, r: [c * (v - v**3 / 3 + r), (a - v - b * r) / c], [-1, 1], times)

    model = "V' = c*(V - V^3/3 + R)\nR' = (a - V - b*R)/c\nV(0) = -1\nR(0) = 1"
    check(model, "VR", times, curves, {"a": 0.2, "b": 0.2, "c": 3}, noise=0.1)


def test_five_cycles_of_predator_and_prey_from_an_unknown_state(check, solve):
    times = np.arange(51.0)

    def curves(a, b, c, d, *start):
        return solve(lambda t, h, p: [(a - b * p) * h, (d * h - c) * p], start, times)

    truth = {"a": 0.55, "b": 0.028, "c": 0.8, "d": 0.024, "H0": 34, "P0": 6}
    check("H' = (a - b*P)*H\nP' = (d*H - c)*P\nH(0) = H0\nP(0) = P0", "HP", times, curves, truth, noise=0.15)


def test_forced_oscillator_of_unknown_frequency(check, solve):
    times = np.linspace(0.5, 40, 80)

    def curves(k, c, force, w):
        return solve(lambda t, x, v: [v, force * np.sin(w * t) - k * x - c * v], [1, 0], times)[0]

    model = "x' = v\nv' = F*sin(w*t) - k*x - c*v\nx(0) = 1\nv(0) = 0"
    check(model, "x", times, curves, {"k": 4, "c": 0.3, "F": 2, "w": 1.3}, noise=0.1)


def test_rates_nine_orders_apart(check):
    times = np.geomspace(1e-4, 3e6, 30)

    def curves(fast, slow):
        first = np.exp(-fast * times)
        return np.array([first, fast / (fast - slow) * (np.exp(-slow * times) - first)])

    model = "a' = -fast*a\nb' = fast*a - slow*b\na(0) = 1\nb(0) = 0"
    check(model, "ab", times, curves, {"fast": 1e3, "slow": 1e-6})


def test_stiff_enzyme_kinetics(check, solve):
    times = np.geomspace(1e-3, 200, 25)

    def curves(on, off, turnover):
        def rates(t, s, c):
            binding = on * s * (1 - c) - off * c
            return [-binding, binding - turnover * c]

        return solve(rates, [10, 0], times)

    model = "binding = on*S*(1 - C) - off*C\nS' = -binding\nC' = binding - turnover*C\nS(0) = 10\nC(0) = 0"
    check(model, "SC", times, curves, {"on": 100, "off": 500, "turnover": 0.1}, noise=0.01)


def test_negative_parameters(check):
    times, truth = np.linspace(1, 10, 12), {"a": -0.4, "b": -3, "c": 5}

    def curves(a, b, c):
        return (c + b / a) * np.exp(a * times) - b / a

    free = {name: {"lower": "-inf"} for name in truth}
    check("y' = a*y + b\ny(0) = c", "y", times, curves, truth, parameters=free)


def test_switch_in_an_unknown_year(check):
    years = np.arange(2001.0, 2021)

    def curves(a, b, when):
        return 100 * np.exp(a * (years - 2000) - b * np.maximum(years - when, 0))

    model = "y' = (a - b*step(t - when))*y\ny(2000) = 100"
    check(model, "y", years, curves, {"a": 0.1, "b": 0.25, "when": 2012.4})


def test_known_scale_for_each_row(random):
    times, scales = np.linspace(1, 10, 12), random.uniform(0.1, 2, 12)
    values = random.normal(50 * np.exp(-0.3 * times), scales)
    data = {"t": times, "y": values, "error": scales}
    result = fitter.fit("y' = -k*y\ny(0) = A", data, observe={"y": {"scale": "error"}}, seed=1)

    def residuals(point):
        return (point[1] * np.exp(-point[0] * times) - values) / scales

    assert_agrees(result, residuals, {"k": 0.3, "A": 50}, known_scale=True)


def test_subjects_with_their_own_dose_times_and_absorption(random):
    subjects = np.arange(4).repeat(8)
    times = random.uniform(0.7, 1, 32) * np.tile([0.4, 0.8, 1.5, 3, 5, 9, 14, 24], 4)
    doses = random.uniform(3, 6, 4)[subjects]

    def curves(ke, volume, *own):
        ka = np.array(own)[subjects]
        return doses / volume * ka / (ka - ke) * (np.exp(-ke * times) - np.exp(-ka * times))

    truth = {"ke": 0.08, "V": 0.5, "ka[a]": 0.7, "ka[b]": 1.1, "ka[c]": 1.6, "ka[d]": 2.5}
    values = random.normal(curves(*truth.values()), 0.3)
    result = fitter.fit(
        "A' = -ka*A\nC' = ka*A/V - ke*C",
        {"t": times, "C": values, "dose": doses, "subject": ["abcd"[number] for number in subjects]},
        group="subject",
        t0=0,
        initial={"A": "dose", "C": 0},
        parameters={"ka": {"per_group": True}},
        seed=1,
    )
    assert_agrees(result, lambda point: curves(*point) - values, truth)
