"""For a straight line, forecasts, what-if differences and leave-one-out all have closed forms."""

import numpy as np
import pytest
from scipy import stats

import fitter

LINE, THROUGH_ZERO = "y' = b\ny(0) = a", "y' = b\ny(0) = 0"
TIMES = np.arange(1.0, 31)
VALUES = np.random.default_rng(3).normal(2 + 1.5 * TIMES)
DESIGN, LATER = np.c_[np.ones(30), TIMES], np.array([1, 50])


def sample(model, names):
    priors = {name: {"lower": "-inf", "prior": "normal(0, 10)"} for name in names}
    fields = {"parameters": priors, "observe": {"y": {"scale": 1}}, "method": "mcmc", "seed": 1}
    return fitter.fit(model, {"t": TIMES, "y": VALUES}, **fields)


def conjugate(design, values):
    covariance = np.linalg.inv(design.T @ design + np.eye(design.shape[1]) / 100)
    return covariance @ design.T @ values, covariance


def left_out_density(design, row):
    mean, covariance = conjugate(np.delete(design, row, axis=0), np.delete(VALUES, row))
    return stats.norm.logpdf(
        VALUES[row], design[row] @ mean, np.sqrt(1 + design[row] @ covariance @ design[row])
    )


def assert_intervals(result, family, mean, covariance, noise, tolerance):
    forecast = result.predict([50]).series[0]
    halved = result.predict([50], changes={"b": "b/2"}, from_=40).difference[0]
    variance = LATER @ covariance @ LATER
    for found, centre, spread in (
        ((forecast.ci_lower, forecast.ci_upper), LATER @ mean, np.sqrt(variance)),
        ((forecast.prediction_lower, forecast.prediction_upper), LATER @ mean, np.sqrt(variance + noise)),
        ((halved.ci_lower, halved.ci_upper), -5 * mean[1], 5 * np.sqrt(covariance[1, 1])),
    ):
        assert found == pytest.approx(centre + spread * family.ppf([0.025, 0.975]), abs=tolerance * spread)


def test_least_squares_gives_the_intervals_of_linear_regression():
    mean, (squares,), *_ = np.linalg.lstsq(DESIGN, VALUES)
    result, noise = fitter.fit(LINE, {"t": TIMES, "y": VALUES}, seed=1), squares / 28
    assert_intervals(result, stats.t(28), mean, noise * np.linalg.inv(DESIGN.T @ DESIGN), noise, 1e-4)


def test_posterior_forecast_is_the_conjugate_one():
    assert_intervals(sample(LINE, "ab"), stats.norm, *conjugate(DESIGN, VALUES), 1, 0.25)


def test_psis_loo_matches_exact_leave_one_out():
    rows = fitter.compare({"line": sample(LINE, "ab"), "zero": sample(THROUGH_ZERO, "b")}).fits
    for name, design in (("line", DESIGN), ("zero", DESIGN[:, 1:])):
        (found,) = (row for row in rows if row.id == name)
        exact = [left_out_density(design, row) for row in range(30)]
        assert found.elpd_loo == pytest.approx(sum(exact), abs=0.3)
        assert found.elpd_loo_se == pytest.approx(np.sqrt(30) * np.std(exact), rel=0.05)
