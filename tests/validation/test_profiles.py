"""Maximum likelihood and its profiles, against scipy's densities and nested optimisation."""

import numpy as np
import pytest
from scipy import optimize, stats

import fitter

SEIR = """
S' = -beta*S*I/100000
E' = beta*S*I/100000 - E/4
I' = E/4 - I/5
S(0) = 100000 - I0
E(0) = 0
I(0) = I0
"""
WEEKS = np.arange(7.0, 141, 7)
THRESHOLD = stats.chi2.ppf(0.95, 1)
ONSETS = {"model": "0.3*E/4", "kind": "incidence"}
SERIES = {
    "poisson": (ONSETS, {}, lambda onsets, ever: stats.poisson(onsets)),
    "negative_binomial": (ONSETS, {"phi_y": 8}, lambda onsets, ever, k: stats.nbinom(k, k / (k + onsets))),
    "binomial": ({"model": "1 - S/100000", "trials": 200}, {}, lambda onsets, ever: stats.binom(200, ever)),
}


def lowest(cost, start):
    options = {"xatol": 1e-6, "fatol": 1e-8}
    return optimize.minimize(
        lambda logs: cost(np.exp(logs)), np.log(start), method="Nelder-Mead", options=options
    )


@pytest.mark.parametrize("noise", SERIES)
def test_counts_from_an_epidemic(noise, solve, random):
    series, scale, family = SERIES[noise]
    truth = {"beta": 0.5, "I0": 10, **scale}

    def distribution(beta, first, *size):
        def rates(t, s, e, i, _):
            return [-beta * s * i / 1e5, beta * s * i / 1e5 - e / 4, e / 4 - i / 5, e / 4]

        susceptible, _, _, onsets = solve(rates, [1e5 - first, 0, first, 0], WEEKS)
        return family(0.3 * np.diff(onsets, prepend=0), 1 - susceptible / 1e5, *size)

    def cost(point):
        return -distribution(*point).logpmf(counts).sum()

    counts = distribution(*truth.values()).rvs(random_state=random)
    fields = {"observe": {"y": {**series, "noise": noise}}, "method": "max_likelihood", "profile": ["beta"]}
    result = fitter.fit(SEIR, {"t": WEEKS, "y": counts}, seed=1, **fields)
    best = lowest(cost, list(truth.values()))
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert [result.parameters[name].estimate for name in truth] == pytest.approx(np.exp(best.x), rel=1e-4)
    beta = result.parameters["beta"]
    assert beta.ci_lower < beta.estimate < beta.ci_upper
    for end in (beta.ci_lower, beta.ci_upper):
        held = lowest(lambda others, end=end: cost([end, *others]), np.exp(best.x[1:]))
        assert 2 * (held.fun - best.fun) == pytest.approx(THRESHOLD, abs=2e-3)


def test_early_growth_gives_a_capacity_a_lower_limit_only():
    times = np.linspace(1, 20, 15)
    values = np.exp(0.1 * times + 0.0002 * times**2)
    fields = {"observe": {"y": {"scale": 0.1}}, "profile": ["K"], "seed": 1}
    capacity = fitter.fit("y' = r*y*(1 - y/K)\ny(0) = 1", {"t": times, "y": values}, **fields).parameters["K"]

    def deviance(limit):
        def squares(rate):
            return np.sum((1 / (1 / limit + (1 - 1 / limit) * np.exp(-rate[0] * times)) - values) ** 2) / 0.01

        return lowest(squares, [0.1]).fun

    end = optimize.brentq(lambda limit: deviance(limit) - deviance(np.inf) - THRESHOLD, 10, 1e5)
    assert (capacity.ci_open, capacity.ci_upper, capacity.identifiability) == ("upper", None, "weak")
    assert capacity.ci_lower == pytest.approx(end, rel=2e-3)


def test_a_process_that_ended_before_the_first_row_has_a_least_rate():
    times, values = np.arange(1.0, 6), np.array([10.05, 9.9, 10.1, 10.0, 9.95])
    fields = {"observe": {"y": {"scale": 0.1}}, "profile": True, "seed": 1}
    rate = fitter.fit("y' = k*(10 - y)\ny(0) = 0", {"t": times, "y": values}, **fields).parameters["k"]

    def deviance(k):
        return np.sum((10 - 10 * np.exp(-k * times) - values) ** 2) / 0.01

    end = optimize.brentq(lambda k: deviance(k) - deviance(np.inf) - THRESHOLD, 1, 20)
    assert (rate.ci_open, rate.ci_upper) == ("upper", None)
    assert rate.ci_lower == pytest.approx(end, rel=1e-3)
