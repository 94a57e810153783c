"""The fit at its best point, series by series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fitter.arrays import Floats
from fitter.inference.optimize.objective import SumOfSquares
from fitter.inference.problem.problem import Observed, Problem
from fitter.schema.fit_result import Fitted
from fitter.solve.system import PRECISE

# Residuals below this share of the data's size are rounding, and have no pattern worth naming.
EXACT = 1e-5


@dataclass(frozen=True)
class SeriesFit:
    series: Observed
    mean: Floats
    standardized: Floats
    residuals: Floats
    """As least squares takes them."""
    scale_is_known: bool
    is_exact: bool
    log_likelihood: float

    @property
    def name(self) -> str:
        return self.series.match.name


def evaluate_fit(problem: Problem, point: Floats) -> list[SeriesFit]:
    squares, fits = SumOfSquares(problem), []
    with np.errstate(all="ignore"):
        for series, prediction in zip(
            problem.series, problem.predictor.predict(point[:, None], PRECISE), strict=True
        ):
            noise, mean = series.noise, prediction.mean[:, 0]
            fit = SeriesFit(
                series=series,
                mean=mean,
                standardized=noise.standardize(series.values[:, None], prediction.mean, prediction.scale)[
                    :, 0
                ],
                residuals=squares.residuals(series, prediction)[:, 0],
                scale_is_known=squares.weighted[series] or noise.scale_prefix is None,
                is_exact=np.abs(noise.transform(mean) - noise.transform(series.values)).max()
                < EXACT * series.size,
                log_likelihood=float(series.log_density(prediction).sum()),
            )
            fits.append(fit)
    return fits


def fitted_rows(problem: Problem, fits: Sequence[SeriesFit]) -> Iterator[Fitted]:
    for fit in fits:
        channel = fit.series.channel
        columns = (channel.t, channel.group, fit.series.values, fit.mean, fit.standardized)
        for t, group, observed, mean, standardized in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            yield Fitted(
                t=t,
                group=problem.setup.groups[group],
                series=fit.name,
                observed=observed,
                fitted=mean,
                residual=observed - mean,
                standardized=standardized,
            )
