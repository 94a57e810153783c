"""On y' = b with y(0) = a the fit is a straight line, so textbook formulas give the truth."""

import numpy as np
import pytest
from scipy import optimize, stats

import fitter

LINE = "y' = b\ny(0) = a"
FREE = {"a": {"lower": "-inf"}, "b": {"lower": "-inf"}}
TIMES = np.arange(1.0, 10)
VALUES = 3 - 0.5 * TIMES + 0.2 * np.random.default_rng(0).standard_normal(9)
DATA = {"t": TIMES, "y": VALUES}
TRUTH = stats.linregress(TIMES, VALUES)
RSS = np.sum((VALUES - TRUTH.intercept - TRUTH.slope * TIMES) ** 2)
QUANTILE = stats.t.ppf(0.975, 7)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("profile", [False, True])
def test_least_squares_gives_the_regression_and_its_exact_interval(profile):
    result = fitter.fit(LINE + "\nend = a + 9*b", DATA, parameters=FREE, profile=profile, seed=0)
    slope, reach = result.parameters["b"], QUANTILE * TRUTH.stderr
    assert [slope.estimate, slope.std_error] == pytest.approx([TRUTH.slope, TRUTH.stderr])
    assert [slope.ci_lower, slope.ci_upper] == pytest.approx(
        [TRUTH.slope - reach, TRUTH.slope + reach], abs=2e-5
    )
    assert result.derived["end"].std_error == pytest.approx(np.sqrt(RSS / 7 * (1 / 9 + 16 / 60)), rel=1e-5)
    log_likelihood = stats.norm.logpdf(VALUES, TRUTH.intercept + TRUTH.slope * TIMES, np.sqrt(RSS / 9)).sum()
    assert [result.rss, result.log_likelihood, result.aic] == pytest.approx(
        [RSS, log_likelihood, 6 - 2 * log_likelihood]
    )


def test_known_scales_weigh_the_rows_and_set_the_errors():
    scales = 0.1 * TIMES
    result = fitter.fit(LINE, {**DATA, "se": scales}, observe={"y": {"scale": "se"}}, parameters=FREE, seed=0)
    estimates, covariance = np.polyfit(TIMES, VALUES, 1, w=1 / scales, cov="unscaled")
    assert [result.parameters[name].estimate for name in "ba"] == pytest.approx(estimates)
    assert [result.parameters[name].std_error for name in "ba"] == pytest.approx(np.sqrt(np.diag(covariance)))


def test_maximum_likelihood_profiles_the_noise_too():
    sigma = fitter.fit(LINE, DATA, parameters=FREE, method="max_likelihood", profile=True, seed=0).parameters[
        "sigma_y"
    ]
    best = np.sqrt(RSS / 9)

    def excess(value):
        return 9 * (2 * np.log(value / best) + (best / value) ** 2 - 1) - stats.chi2.ppf(0.95, 1)

    ends = [optimize.brentq(excess, best / 9, best), optimize.brentq(excess, best, 9 * best)]
    assert [sigma.estimate, sigma.std_error, sigma.ci_lower, sigma.ci_upper] == pytest.approx(
        [best, best / 18**0.5, *ends], rel=1e-3
    )


def test_a_forecast_and_a_change_have_the_regressions_intervals():
    result = fitter.fit(LINE, DATA, parameters=FREE, seed=0)
    (row,) = result.predict([12]).series
    leverage = 1 / 9 + 49 / 60
    assert row.estimate == pytest.approx(TRUTH.intercept + 12 * TRUTH.slope)
    assert row.ci_upper - row.estimate == pytest.approx(QUANTILE * np.sqrt(RSS / 7 * leverage))
    assert row.prediction_upper - row.estimate == pytest.approx(QUANTILE * np.sqrt(RSS / 7 * (1 + leverage)))
    before, after = result.predict([9, 12], changes={"b": "3*b"}, from_=10).difference[:2]
    assert before.estimate == pytest.approx(0, abs=1e-12)
    assert [after.estimate, after.ci_upper - after.estimate] == pytest.approx(
        [4 * TRUTH.slope, 4 * QUANTILE * TRUTH.stderr]
    )


def test_the_posterior_under_flat_priors_is_students_t():
    flat = {"lower": -50, "upper": 50}
    parameters = {"a": flat, "b": flat, "sigma_y": {"prior": "loguniform(0.001, 100)"}}
    result = fitter.fit(LINE, DATA, parameters=parameters, method="mcmc", target_ess=20_000, seed=0)
    slope = result.parameters["b"]
    assert result.converged and slope.ess >= 20_000
    scores = (np.array([slope.ci_lower, slope.estimate, slope.ci_upper]) - TRUTH.slope) / TRUTH.stderr
    assert scores == pytest.approx([-QUANTILE, 0, QUANTILE], abs=0.1)
    assert np.median(RSS / result.draws["sigma_y"] ** 2) == pytest.approx(stats.chi2.median(7), rel=0.02)
    (row,) = result.predict([12]).series
    assert row.prediction_upper - row.prediction_lower == pytest.approx(
        2 * QUANTILE * np.sqrt(RSS / 7 * (1 + 1 / 9 + 49 / 60)), rel=0.06
    )


def test_an_optimum_on_a_bound_is_exact_and_flagged():
    result = fitter.fit(LINE, DATA, seed=0)
    assert (result.parameters["b"].estimate, result.parameters["b"].at_bound) == (0, True)
    assert result.parameters["a"].estimate == pytest.approx(VALUES.mean())
    assert "at_bound" in codes(result)


def test_nelder_mead_ignores_bounds_and_says_so():
    result = fitter.fit(LINE, DATA, parameters={"a": {"start": 2}, "b": {"start": 0.5}}, method="nelder_mead")
    assert result.parameters["b"].estimate == pytest.approx(TRUTH.slope, abs=1e-3)
    assert "outside_bounds" in codes(result)


@pytest.mark.parametrize("method", ["least_squares", "nelder_mead", "max_likelihood"])
def test_an_optimiser_that_never_moved_has_not_converged(method):
    with pytest.warns(RuntimeWarning, match="Not converged"):
        result = fitter.fit("y' = b*step(t - 100)\ny(0) = 1", DATA, method=method, seed=0)
    assert not result.converged
    assert "did not converge" in result.summary


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e3])
@pytest.mark.parametrize("size", [1e-6, 1e9])
def test_the_search_is_at_home_in_any_units(unit, size):
    times = np.linspace(0, 10, 12)
    data = {"t": times / unit, "y": size / (1 + 99 * np.exp(-times))}
    result = fitter.fit("y' = r*y - c*y^2", data, seed=0)
    assert [result.parameters[name].estimate for name in "rc"] == pytest.approx(
        [unit, unit / size], rel=1e-6, abs=0
    )


@pytest.mark.parametrize(
    ("rate", "rank", "combinations"),
    [
        ("(a + b)*y", 1, ("a + b",)),
        ("a*b*y", 1, ("a*b",)),
        ("a/b*y", 1, ("a/b",)),
        ("a*(1 - b)*y", 1, ("a*(1 - b)",)),
        ("(a - 2*b)*y", 1, ("a - 2*b",)),
        ("a*y + b", 2, ()),
    ],
)
def test_structural_rank_and_combinations(rate, rank, combinations):
    data = {"t": TIMES, "y": np.exp(-0.3 * TIMES) + 0.001 * np.cos(7 * TIMES)}
    result = fitter.fit(f"y' = -({rate})\ny(0) = 1", data, seed=0)
    assert (result.identifiability.rank, result.identifiability.combinations) == (rank, combinations)
    for name in "ab" if combinations else ():
        assert (result.parameters[name].identifiability, result.parameters[name].std_error) == (
            "structural",
            None,
        )
        assert result.derived[combinations[0]].estimate == pytest.approx(0.3, rel=0.01)


def test_a_parameter_that_runs_off_has_an_open_interval_and_no_error():
    data = {"t": TIMES, "y": np.exp(0.3 * TIMES) * (1 + 0.02 * np.cos(9 * TIMES) + 0.0004 * TIMES**2)}
    result = fitter.fit("y' = r*y*(1 - y/K)\ny(0) = 1", data, profile=["K"], seed=0)
    capacity = result.parameters["K"]
    assert (capacity.std_error, capacity.ci_upper, capacity.ci_open) == (None, None, "upper")
    assert 15 < capacity.ci_lower < 1e4
    assert {"unbounded_estimate", "open_interval"} <= set(codes(result))


def test_rates_that_run_off_together_leave_the_others_their_errors():
    # The data are those of instant exchange, with a first row that overshoots it.
    total = 10 * np.exp(-0.2 * TIMES[1:])
    share = 0.4 + 0.002 * np.cos(9 * TIMES[1:]) + 0.01 * (TIMES[1:] == TIMES[1])
    data = {"t": TIMES[1:], "x": (1 - share) * total, "y": share * total}
    model = "x' = back*y - out*x - k*x\ny' = out*x - back*y - k*y\nx(0) = 10\ny(0) = 0"
    result = fitter.fit(model, data, seed=0)
    loss, out, back = (result.parameters[name] for name in ("k", "out", "back"))
    assert "unbounded_estimate" in codes(result)
    assert out.estimate / (out.estimate + back.estimate) == pytest.approx(0.4, abs=0.005)
    assert (loss.identifiability, loss.estimate) == ("identified", pytest.approx(0.2, abs=3 * loss.std_error))


@pytest.mark.parametrize(("scale", "lopsided"), [(0.01, False), (0.17, True)])
def test_an_interval_that_is_too_short_on_one_side_is_named(scale, lopsided):
    # With one row, exp(-k) = 0.25 ± 1.96 scale is exact.
    request = {
        "model": "y' = -k*y\ny(0) = 1",
        "data": {"t": [1], "y": [0.25]},
        "observe": {"y": {"scale": scale}},
    }
    result = fitter.fit(**request, seed=0)
    claimed = ((0.25 - np.exp(-result.parameters["k"].ci_upper)) / (1.96 * scale)) ** 2
    assert ("lopsided_interval" in codes(result), claimed < 0.5) == (lopsided, lopsided)
    assert "lopsided_interval" not in codes(fitter.fit(**request, profile=True, seed=0))


@pytest.mark.parametrize(
    ("deviance", "named", "verdict"), [(2, True, "weak"), (6, True, "identified"), (12, False, "identified")]
)
def test_a_distant_minimum_is_named_until_the_data_clearly_reject_it(deviance, named, verdict):
    """y allows k = 1 and k = 3. At 3, z costs that deviance."""
    result = fitter.fit(
        "y' = (k - 1)*(k - 3)\nz' = k - 1\ny(0) = 0\nz(0) = 0",
        {"t": [1.0], "y": [0.0], "z": [0.0]},
        t0=0,
        observe={"y": {"scale": 0.01}, "z": {"scale": 2 / deviance**0.5}},
        starts=400,
        seed=0,
    )
    assert result.parameters["k"].estimate == pytest.approx(1)
    assert ("several_minima" in codes(result), result.parameters["k"].identifiability) == (named, verdict)


def test_a_profile_that_finds_a_better_optimum_updates_the_fit():
    model, data = "y' = (w - 9)^3 - 3*(w - 9) + 3\ny(0) = 0", {"t": [1, 2], "y": [0, 0]}
    fields = {"parameters": {"w": {"start": 10}}, "starts": 1, "observe": {"y": {"scale": 7}}}
    assert fitter.fit(model, data, **fields).parameters["w"].estimate == pytest.approx(10, abs=0.01)
    profiled = fitter.fit(model, data, profile=True, seed=0, **fields)
    assert profiled.parameters["w"].estimate == pytest.approx(9 + np.roots([1, 0, -3, 3]).real.min())
    assert "optimum_improved" in codes(profiled)


def test_a_noisy_first_row_that_decides_the_answer_is_warned_of():
    times = np.linspace(0, 4, 200)
    data = {"t": times, "y": 8 * np.exp(-0.5 * times) + 0.1 * np.random.default_rng(0).standard_normal(200)}
    assert "start_taken_as_exact" in codes(fitter.fit("y' = -k*y", data, seed=0))
    assert codes(fitter.fit("y' = -k*y", data, initial={"y": "y_start"}, seed=0)) == []


def test_a_count_that_the_model_rules_out_is_refused():
    with pytest.raises(fitter.FitterError, match="impossible"):
        fitter.fit(
            "y' = k\ny(0) = 0",
            {"t": [0, 1, 2], "y": [1, 2, 4]},
            observe={"y": {"noise": "poisson"}},
            method="max_likelihood",
        )


def test_a_large_table_gives_the_same_regression():
    times = np.linspace(0, 9, 5_000)
    values = 3 + 0.5 * times + np.random.default_rng(1).standard_normal(5_000)
    result, truth = fitter.fit(LINE, {"t": times, "y": values}, seed=0), stats.linregress(times, values)
    assert [result.parameters["b"].estimate, result.parameters["b"].std_error] == pytest.approx(
        [truth.slope, truth.stderr]
    )


def test_fits_are_ranked_only_on_the_same_data():
    line, flat = (
        fitter.fit(model, DATA, parameters={"a": FREE["a"], **extra}, seed=0)
        for model, extra in [(LINE, FREE), ("y' = 0\ny(0) = a", {})]
    )
    ranking = fitter.compare({"flat": flat, "line": line}).fits
    assert [row.id for row in ranking] == ["line", "flat"]
    assert ranking[1].delta_aic == pytest.approx(9 * np.log(9 * VALUES.var() / RSS) - 2)
    with pytest.raises(fitter.FitterError, match="same observations"):
        fitter.compare([line, fitter.fit(LINE, {"t": TIMES, "y": VALUES + 1})])
