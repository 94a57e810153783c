"""How an observation scatters around the model's value. Densities keep their constants."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from fitter.arrays import Floats

TINY = 1e-300
# How far the solver's error may take a count below zero, or a probability above one.
SLACK = 1e-3
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Beyond this the negative binomial is Poisson to within rounding, and its formulas lose their digits.
LARGEST_DISPERSION = 1e9


class Noise(ABC):
    """`scale` is the standard deviation, the dispersion or the trials. Arrays broadcast."""

    scale_prefix: str | None = None
    """Names the scale that is estimated where the request gives none."""
    counts = False
    allows_negative = False

    def transform(self, values: Floats) -> Floats:
        """The values on the scale on which least squares takes differences."""
        return values

    def untransform(self, values: Floats) -> Floats:
        return values

    def transform_slope(self, mean: Floats) -> Floats:
        return np.ones(())

    @abstractmethod
    def log_density(self, observed: Floats, mean: Floats, scale: Floats) -> Floats: ...

    @abstractmethod
    def variance(self, mean: Floats, scale: Floats) -> Floats:
        """Of the transformed observation."""

    @abstractmethod
    def sample(self, random: np.random.Generator, mean: Floats, scale: Floats) -> Floats: ...

    def scale_score(self, observed: Floats, mean: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """The log density's slope in the scale, and the information about the scale."""
        return np.zeros(()), np.zeros(())

    def standardize(self, observed: Floats, mean: Floats, scale: Floats) -> Floats:
        if self.counts:  # Or the solver's error around zero would be divided by a variance of zero.
            mean = _rate(mean)
        return (self.transform(observed) - self.transform(mean)) / self.deviation(observed, mean, scale)

    def deviation(self, observed: Floats, mean: Floats, scale: Floats) -> Floats:
        variance = self.variance(mean, scale)
        if self.counts:
            # A count that is certain, and was seen, must not magnify the solver's error in its mean.
            variance = np.where(np.abs(observed - mean) < SLACK, np.maximum(variance, SLACK**3), variance)
        return np.sqrt(variance)


class Normal(Noise):
    scale_prefix = "sigma_"
    allows_negative = True

    def log_density(self, observed: Floats, mean: Floats, scale: Floats) -> Floats:
        return -0.5 * ((observed - mean) / scale) ** 2 - (np.log(scale) + LOG_ROOT_TWO_PI)

    def variance(self, mean: Floats, scale: Floats) -> Floats:
        return scale**2

    def sample(self, random: np.random.Generator, mean: Floats, scale: Floats) -> Floats:
        return mean + scale * random.standard_normal(mean.shape)

    def scale_score(self, observed: Floats, mean: Floats, scale: Floats) -> tuple[Floats, Floats]:
        return (self.standardize(observed, mean, scale) ** 2 - 1) / scale, 2 / scale**2


class Lognormal(Normal):
    """The model's value is the median."""

    allows_negative = False

    def transform(self, values: Floats) -> Floats:
        return np.log(values)

    def untransform(self, values: Floats) -> Floats:
        return np.exp(values)

    def transform_slope(self, mean: Floats) -> Floats:
        return 1 / mean

    def log_density(self, observed: Floats, mean: Floats, scale: Floats) -> Floats:
        logarithm = np.log(observed)
        return super().log_density(logarithm, np.log(mean), scale) - logarithm

    def sample(self, random: np.random.Generator, mean: Floats, scale: Floats) -> Floats:
        return mean * np.exp(scale * random.standard_normal(mean.shape))


def _rate(mean: Floats) -> Floats:
    """A mean that the solver took just below zero is zero. One that is truly negative is impossible."""
    return np.where(mean > -SLACK, np.maximum(mean, TINY), np.nan)


def _poisson_sample(random: np.random.Generator, mean: Floats) -> Floats:
    # numpy refuses NaN, and means beyond its integers, where the noise is negligible anyway.
    usable = mean < 1e15
    return np.where(usable, random.poisson(np.where(usable, mean, 0.0)), mean)


class Poisson(Noise):
    counts = True

    def log_density(self, observed: Floats, mean: Floats, scale: Floats) -> Floats:
        rate = _rate(mean)
        return observed * np.log(rate) - rate - special.gammaln(observed + 1)

    def variance(self, mean: Floats, scale: Floats) -> Floats:
        return _rate(mean)

    def sample(self, random: np.random.Generator, mean: Floats, scale: Floats) -> Floats:
        return _poisson_sample(random, _rate(mean))


class NegativeBinomial(Noise):
    """The variance is m + m²/scale."""

    scale_prefix = "phi_"
    counts = True

    def log_density(self, observed: Floats, mean: Floats, scale: Floats) -> Floats:
        rate, size = _rate(mean), np.minimum(scale, LARGEST_DISPERSION)
        ways = special.gammaln(observed + size) - special.gammaln(size) - special.gammaln(observed + 1)
        return ways + observed * np.log(rate / size) - (observed + size) * np.log1p(rate / size)

    def variance(self, mean: Floats, scale: Floats) -> Floats:
        rate = _rate(mean)
        return rate + rate**2 / scale

    def sample(self, random: np.random.Generator, mean: Floats, scale: Floats) -> Floats:
        size = np.broadcast_to(np.minimum(scale, LARGEST_DISPERSION), mean.shape)
        return _poisson_sample(
            random, _rate(mean) * random.standard_gamma(np.where(size > 0, size, 1.0)) / size
        )

    def scale_score(self, observed: Floats, mean: Floats, scale: Floats) -> tuple[Floats, Floats]:
        rate, size = _rate(mean), np.minimum(scale, LARGEST_DISPERSION)
        score = special.digamma(observed + size) - special.digamma(size) - np.log1p(rate / size)
        score = score + (rate - observed) / (rate + size)
        # The exact information is an infinite sum. This one, from the variance, only steers the search.
        information = 0.5 * (rate / (size * (size + rate))) ** 2
        return np.where(scale < LARGEST_DISPERSION, score, 0.0), information


class Binomial(Noise):
    """The model gives the probability; the mean here is that times the trials."""

    counts = True

    def log_density(self, observed: Floats, mean: Floats, scale: Floats) -> Floats:
        chance = self._chance(mean, scale)
        ways = -special.betaln(observed + 1, scale - observed + 1) - np.log(scale + 1)
        return ways + observed * np.log(chance) + (scale - observed) * np.log1p(-chance)

    def variance(self, mean: Floats, scale: Floats) -> Floats:
        chance = self._chance(mean, scale)
        return scale * chance * (1 - chance)

    def sample(self, random: np.random.Generator, mean: Floats, scale: Floats) -> Floats:
        chance = self._chance(mean, scale)
        return np.where(
            np.isnan(chance), np.nan, random.binomial(scale.astype(np.int64), np.nan_to_num(chance))
        )

    def standardize(self, observed: Floats, mean: Floats, scale: Floats) -> Floats:
        return super().standardize(observed, scale * self._chance(mean, scale), scale)

    @staticmethod
    def _chance(mean: Floats, trials: Floats) -> Floats:
        chance = _rate(mean) / trials
        return np.where(chance < 1 + SLACK, np.minimum(chance, 1 - 1e-16), np.nan)


NOISES: dict[str, Noise] = {
    "normal": Normal(),
    "lognormal": Lognormal(),
    "poisson": Poisson(),
    "negative_binomial": NegativeBinomial(),
    "binomial": Binomial(),
}
