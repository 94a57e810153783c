"""Small posteriors, against quadrature on a grid."""

import numpy as np
import pytest
from scipy import stats

import fitter

TIMES, VALUES = np.array([1.0, 2, 3, 4, 6, 8]), np.array([7.6, 5.2, 4.3, 2.8, 1.9, 0.7])
SHARES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
# Four standard errors of a quantile's share, at the default effective sample size.
ALLOWED = 4 * np.sqrt(SHARES * (1 - SHARES) / 2000)
PRIORS = {
    "uniform(0.1, 0.31)": stats.uniform(0.1, 0.21),
    "loguniform(0.001, 100)": stats.loguniform(0.001, 100),
    "normal(-0.2, 0.3)": stats.norm(-0.2, 0.3),
    "lognormal(0, 2)": stats.lognorm(2),
    "half_normal(0.2)": stats.halfnorm(scale=0.2),
    "half_cauchy(1)": stats.halfcauchy(),
    "exponential(3)": stats.expon(scale=1 / 3),
    "gamma(3, 2)": stats.gamma(3, scale=0.5),
    "gamma(0.3, 2)": stats.gamma(0.3, scale=0.5),
    "beta(2, 5)": stats.beta(2, 5),
    "beta(0.5, 0.5)": stats.beta(0.5, 0.5),
}


def sample(model, parameters, series, times=TIMES, values=VALUES):
    data = {"t": times, "y": values}
    return fitter.fit(model, data, parameters=parameters, observe={"y": series}, method="mcmc", seed=1)


def assert_matches(result, log_density, **edges):
    """`edges` cut each parameter's range into cells."""
    middles = np.ix_(*((cuts[1:] + cuts[:-1]) / 2 for cuts in edges.values()))
    logs = log_density(*middles) + sum(np.ix_(*(np.log(np.diff(cuts)) for cuts in edges.values())))
    weights = np.exp(logs - logs.max())
    assert result.converged
    for axis, (name, cuts) in enumerate(edges.items()):
        marginal = np.moveaxis(weights, axis, 0).reshape(len(cuts) - 1, -1).sum(axis=1)
        below = np.r_[0, marginal.cumsum()] / marginal.sum()
        true_shares = np.interp(np.quantile(result.draws[name], SHARES), cuts, below)
        assert np.all(np.abs(true_shares - SHARES) < ALLOWED), (name, true_shares)


def decay_likelihood(rate, scale=0.4):
    return sum(
        stats.norm.logpdf(y, 10 * np.exp(-rate * t), scale) for t, y in zip(TIMES, VALUES, strict=True)
    )


@pytest.mark.parametrize("prior", PRIORS)
def test_every_prior_family_under_weak_data(prior):
    result = sample("y' = -k*y\ny(0) = 10", {"k": {"prior": prior}}, {"scale": 6})
    cuts = np.union1d(np.geomspace(1e-14, 1e7, 20_000), 1 - np.geomspace(1e-12, 0.1, 2000))
    assert_matches(result, lambda k: PRIORS[prior].logpdf(k) + decay_likelihood(k, 6), k=cuts)


@pytest.mark.parametrize(
    ("text", "prior", "largest"),
    [("half_cauchy(1)", stats.halfcauchy(), 1e3), ("uniform(0, 50)", stats.uniform(0, 50), 50)],
    ids=["half_cauchy", "uniform"],
)
def test_ridge_along_a_product(text, prior, largest):
    result = sample("y' = -a*b*y\ny(0) = 10", {name: {"prior": text} for name in "ab"}, {"scale": 0.4})
    cuts = np.geomspace(0.1 / largest, largest, 1000)
    assert_matches(
        result, lambda a, b: prior.logpdf(a) + prior.logpdf(b) + decay_likelihood(a * b), a=cuts, b=cuts
    )


def test_ridge_along_a_sum():
    result = sample("y' = -(a + b)*y\ny(0) = 10", {name: {"upper": 1} for name in "ab"}, {"scale": 0.4})
    cuts = np.linspace(0, 0.5, 400)
    assert_matches(result, lambda a, b: decay_likelihood(a + b), a=cuts, b=cuts)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("gap", "prior"), [("b - a", "uniform(0, 50)"), ("log(b/a)", "loguniform(1e-6, 1000)")]
)
def test_a_narrow_peak_with_a_long_shoulder(gap, prior, seed):
    """b follows a closely, and integrates out. The second prior adds a peak near zero that holds no mass."""
    result = fitter.fit(
        f"y' = 3*tanh(4*log(a))\nz' = {gap}\ny(0) = 0\nz(0) = 0",
        {"t": [1.0], "y": [0.0], "z": [0.0]},
        t0=0,
        observe={"y": {"scale": 0.8}, "z": {"scale": 0.002}},
        parameters={"a": {"prior": "uniform(0, 40)"}, "b": {"prior": prior}},
        method="mcmc",
        seed=seed,
    )
    assert_matches(
        result, lambda a: stats.norm.logpdf(3 * np.tanh(4 * np.log(a)), 0, 0.8), a=np.linspace(0, 40, 40_001)
    )


def test_two_modes_get_their_true_weights():
    result = sample(
        "y' = -a^2*y\ny(0) = 10", {"a": {"lower": "-inf", "prior": "normal(0.8, 1)"}}, {"scale": 0.4}
    )
    assert_matches(result, lambda a: decay_likelihood(a * a) - (a - 0.8) ** 2 / 2, a=np.linspace(-1, 1, 9000))
    positive = 1 / (1 + np.exp(-2 * 0.8 * np.sqrt(0.3)))
    assert sorted(mode.probability for mode in result.modes) == pytest.approx(
        [1 - positive, positive], abs=0.04
    )


def test_seven_aliases_of_a_frequency(random):
    times = np.arange(1.0, 9)
    values = random.normal(np.cos(1.1 * times), 0.1)
    result = sample(
        "y' = v\nv' = -w^2*y\ny(0) = 1\nv(0) = 0", {"w": {"upper": 21}}, {"scale": 0.1}, times, values
    )

    def log_density(w):
        return stats.norm.logpdf(values, np.cos(w[:, None] * times), 0.1).sum(axis=1)

    assert_matches(result, log_density, w=np.linspace(0, 21, 40_000))


def test_funnel_of_a_rate_and_its_noise():
    priors = {name: {"prior": "half_cauchy(1)"} for name in ("k", "sigma_y")}
    result = sample("y' = -k*y\ny(0) = 10", priors, {}, TIMES[:2], VALUES[:2])

    def log_density(k, sigma):
        fit = sum(stats.norm.logpdf(VALUES[row], 10 * np.exp(-k * TIMES[row]), sigma) for row in range(2))
        return fit + stats.halfcauchy.logpdf(k) + stats.halfcauchy.logpdf(sigma)

    assert_matches(result, log_density, k=np.geomspace(1e-5, 1e5, 4000), sigma_y=np.geomspace(1e-2, 1e4, 300))


def test_faint_change_point_in_counts(random):
    times = np.arange(1.0, 21)

    def mean(when, drop, t):
        return 20 * np.exp(0.1 * t - drop * np.maximum(t - when, 0))

    counts = random.poisson(mean(14, 0.05, times))
    model, bounds = (
        "y' = (0.1 - drop*step(t - when))*y\ny(0) = 20",
        {"when": {"upper": 25}, "drop": {"upper": 1}},
    )
    result = sample(model, bounds, {"noise": "poisson"}, times, counts)

    def log_density(when, drop):
        return sum(stats.poisson.logpmf(y, mean(when, drop, t)) for t, y in zip(times, counts, strict=True))

    assert_matches(
        result, log_density, when=np.linspace(0, 25, 500), drop=np.r_[0, np.geomspace(1e-4, 1, 400)]
    )


def concentrations(ka, half, most, step=0.125):
    """Every half day for ten days, by classical Runge-Kutta on a whole grid of parameters at once."""

    def rate(t, level):
        return 15 * ka * np.exp(-ka * t) - most / 2 * level / (half + level)

    level = 0.0
    for number in range(80):
        t = number * step
        first = rate(t, level)
        second = rate(t + step / 2, level + step / 2 * first)
        third = rate(t + step / 2, level + step / 2 * second)
        level = level + step / 6 * (first + 2 * second + 2 * third + rate(t + step, level + step * third))
        if number % 4 == 3:
            yield level


def test_saturable_elimination_with_heavy_tails():
    """posteriordb's one-compartment model. The data allow K = 0, and a long ridge along V/K."""
    values = np.random.default_rng(4).lognormal(np.log(list(concentrations(0.75, 0.25, 1))), 0.1)
    priors = {name: {"prior": "half_cauchy(1)"} for name in ("ka", "K", "V", "sigma_y")}
    model = "y' = 15*ka*exp(-ka*t) - V/2*y/(K + y)\ny(0) = 0"
    result = sample(model, priors, {"noise": "lognormal"}, np.arange(1, 21) / 2, values)
    sigmas, sums = np.linspace(0.04, 0.3, 40), np.linspace(0, 3, 500)
    without_sigma = np.log(
        (np.exp(-sums[:, None] / 2 / sigmas**2) / sigmas**20 / (1 + sigmas**2)).sum(axis=1)
    )

    def log_density(*point):
        # In corners of the grid the level falls below zero, which lognormal data rule out.
        levels = (np.maximum(level, 1e-300) for level in concentrations(*point))
        squares = sum(np.log(y / level) ** 2 for y, level in zip(values, levels, strict=True))
        return np.interp(squares, sums, without_sigma) + sum(map(stats.halfcauchy.logpdf, point))

    cuts = {
        "ka": np.linspace(0.45, 1.25, 40),
        "K": np.geomspace(0.002, 500, 50),
        "V": np.geomspace(0.3, 50, 110),
    }
    assert_matches(result, log_density, **cuts)


def test_cycles_are_found_under_default_priors(solve, random):
    times = np.arange(51.0)
    exact = solve(lambda t, h, p: [(0.55 - 0.028 * p) * h, (0.024 * h - 0.8) * p], [34, 6], times)
    hares, predators = random.normal(exact, 0.15 * exact.std(axis=1, keepdims=True))
    model = "H' = (a - b*P)*H\nP' = (d*H - c)*P\nH(0) = H0\nP(0) = P0"
    result = fitter.fit(model, {"t": times, "H": hares, "P": predators}, method="mcmc", seed=1)
    assert result.converged
    assert [result.parameters[name].estimate for name in "abcd"] == pytest.approx(
        [0.55, 0.028, 0.8, 0.024], rel=0.1
    )


@pytest.mark.parametrize("last", [60, 80, 100, 200])
def test_zero_counts_long_after_the_process_died_out(last):
    """There the solver's rounding may leave the model just below zero."""
    times, counts = np.array([1.0, 2, 5, 10, 20, 40, last]), np.array([30, 14, 1, 0, 0, 0, 0])
    result = sample("y' = -k*y\ny(0) = 100", {"k": {"upper": 20}}, {"noise": "poisson"}, times, counts)

    def log_density(k):
        return stats.poisson.logpmf(counts, 100 * np.exp(-k[:, None] * times)).sum(axis=1)

    assert_matches(result, log_density, k=np.linspace(0, 3, 3000))
