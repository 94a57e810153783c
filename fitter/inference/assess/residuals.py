"""The fit at its best point, and what its residuals and its data give away."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from fitter.arrays import Floats
from fitter.inference.assess.structure import dense_channel, generic_points
from fitter.inference.optimize.objective import SumOfSquares
from fitter.inference.optimize.search import SEARCHING
from fitter.inference.problem.predictor import Predictor
from fitter.inference.problem.problem import Observed, Problem
from fitter.schema.fit_request import Method
from fitter.schema.fit_result import Fitted
from fitter.schema.result import Notice
from fitter.solve.system import PRECISE

# Residuals below this share of the data's size are rounding, and have no pattern worth naming.
EXACT = 1e-5
SURPRISING = 1e-3
UNEQUAL_NOISE = 3.0


@dataclass(frozen=True)
class SeriesFit:
    series: Observed
    mean: Floats
    standardized: Floats
    residuals: Floats
    """As least squares takes them."""
    scale_is_known: bool
    log_likelihood: float

    @property
    def is_exact(self) -> bool:
        transform = self.series.noise.transform
        with np.errstate(all="ignore"):
            return bool(
                np.abs(transform(self.mean) - transform(self.series.values)).max() < EXACT * self.series.size
            )


def evaluate_fit(problem: Problem, point: Floats) -> list[SeriesFit]:
    squares, fits = SumOfSquares(problem), []
    with np.errstate(all="ignore"):
        for series, prediction in zip(
            problem.series, problem.predictor.predict(point[:, None], PRECISE), strict=True
        ):
            standardized = series.noise.standardize(
                series.values[:, None], prediction.mean, prediction.scale
            )[:, 0]
            residuals, density = (
                squares.residuals(series, prediction)[:, 0],
                float(series.log_density(prediction).sum()),
            )
            known = squares.weighted[series] or series.noise.scale_prefix is None
            fits.append(SeriesFit(series, prediction.mean[:, 0], standardized, residuals, known, density))
    return fits


def fitted_rows(problem: Problem, fits: Sequence[SeriesFit]) -> Iterator[Fitted]:
    for fit in fits:
        series, channel = fit.series, fit.series.channel
        columns = (channel.t, channel.group, series.values, fit.mean, fit.standardized)
        for t, group, observed, mean, standardized in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            yield Fitted(
                t=t, group=problem.setup.groups[group], series=series.match.name, observed=observed,
                fitted=mean, residual=observed - mean, standardized=standardized,
            )  # fmt: skip


def residual_notices(
    problem: Problem, point: Floats, fits: Sequence[SeriesFit], method: Method, rank: int
) -> Iterator[Notice]:
    by_squares = method in ("least_squares", "nelder_mead")
    for fit in fits:
        yield from _rising_level(problem, point, fit.series)
        name, count = fit.series.match.name, len(fit.mean)
        if by_squares and fit.series.noise.counts:
            message = f"{method} takes plain differences for {name}, and ignores its {fit.series.match.noise} noise."
            yield Notice(code="noise_ignored", message=f"{message} Use max_likelihood or mcmc.")
        if not fit.is_exact:
            yield from _pattern(fit)
            if method != "mcmc" and fit.scale_is_known and not (by_squares and fit.series.noise.counts):
                yield from _excess_scatter(fit, count - rank * count / problem.observation_count)
        elif not by_squares and not fit.scale_is_known and not fit.series.noise.counts:
            message = (
                f"The model passes through {name} exactly, so its noise is estimated as zero and the likelihood has "
                "no maximum. Do not trust the intervals or AIC. Give a 'scale', add rows, or use least_squares."
            )
            yield Notice(code="exact_fit", message=message)
    if by_squares:
        yield from _unequal_noise([fit for fit in fits if not fit.scale_is_known and not fit.is_exact])


def _pattern(fit: SeriesFit) -> Iterator[Notice]:
    """Runs of residuals on one side. Signs are used, since the noise may grow with the level."""
    neighbours = np.diff(fit.series.channel.group) == 0
    signs = np.sign(fit.series.values - fit.mean)
    pairs, changes = int(neighbours.sum()), int((signs[1:] != signs[:-1])[neighbours].sum())
    if pairs >= 8 and special.bdtr(changes, pairs, 0.5) < 5 * SURPRISING:
        message = (
            f"The residuals of {fit.series.match.name} stay on one side for long stretches: the model misses part of "
            "the pattern, or the errors are not independent. The intervals are then too narrow."
        )
        yield Notice(code="residual_pattern", message=message)


def _excess_scatter(fit: SeriesFit, freedom: float) -> Iterator[Notice]:
    squares = float(np.sum(fit.standardized**2))
    if freedom >= 1 and special.chdtrc(freedom, squares) < SURPRISING:
        cure = (
            "Use negative_binomial noise"
            if fit.series.match.noise == "poisson"
            else "Let the scale be estimated"
        )
        message = (
            f"{fit.series.match.name} scatters {np.sqrt(squares / freedom):.2g} times as widely as its noise allows, "
            f"so the intervals are too narrow by about that factor. {cure}, or revise the model."
        )
        yield Notice(code="overdispersed", message=message)


def _unequal_noise(fits: Sequence[SeriesFit]) -> Iterator[Notice]:
    sizes = {fit.series.match.name: np.sqrt(np.mean(fit.residuals**2)) for fit in fits if len(fit.mean) >= 3}
    if sizes and max(sizes.values()) > UNEQUAL_NOISE * min(sizes.values()):
        loud, quiet = max(sizes, key=sizes.__getitem__), min(sizes, key=sizes.__getitem__)
        message = (
            f"The residuals of {loud} are {sizes[loud] / sizes[quiet]:.3g} times those of {quiet}, but least squares "
            "weighs them alike, and its standard errors assume that. Use max_likelihood or mcmc, or give each a 'scale'."
        )
        yield Notice(code="unequal_noise", message=message)


def _rising_level(problem: Problem, point: Floats, series: Observed) -> Iterator[Notice]:
    """A running total is often matched by mistake to a state that rises and then falls."""
    channel = series.channel
    changes = np.diff(series.values)[np.diff(channel.group) == 0]
    if channel.since is not None or len(changes) < 4 or (changes < 0).any() or (changes > 0).sum() < 4:
        return
    # The fit itself may have been bent into a rising curve, so the test is on the model at large.
    points, longer = generic_points(problem.setup, point, 16), dense_channel(problem, channel, reach=10.0)
    (prediction,) = Predictor(problem.setup, [longer.select(longer.group == longer.group[0])]).predict(
        points, SEARCHING
    )
    values = prediction.mean
    peak = values.max(axis=0)
    if np.any((peak - values[0] > 0.3 * np.abs(peak)) & (peak - values[-1] > 0.3 * np.abs(peak))):
        message = (
            f"{series.match.name} only rises, but it is fitted as the level {series.match.model}, which can fall. If it "
            "is a running total, set its 'kind' to cumulative and its 'model' to the inflow; better still, fit its "
            "increments as incidence."
        )
        yield Notice(code="possibly_cumulative", message=message)
