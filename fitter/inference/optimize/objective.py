"""What the optimisers minimise, with its exact gradient and its Gauss-Newton curvature."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fitter.arrays import Booleans, Floats, Integers
from fitter.inference.problem.predictor import Prediction
from fitter.inference.problem.problem import Observed, Problem
from fitter.inference.problem.scales import PlainScales
from fitter.model.expressions import symbols_in
from fitter.solve.system import Accuracy


class Term(NamedTuple):
    """Rows that add `jacobian @ score` to the gradient and `jacobian @ jacobian.T` to the curvature."""

    group: Integers
    jacobian: Floats
    """[name, row, set]"""
    score: Floats
    """[row, set]"""


class Objective(ABC):
    def __init__(self, problem: Problem, free: Booleans) -> None:
        self.problem, self.setup = problem, problem.setup
        self.free = free
        """The unknowns that an optimiser should move."""

    @abstractmethod
    def on(self, problem: Problem) -> "Objective":
        """The same objective on other observations."""

    @abstractmethod
    def negligible(self, cost: Floats, accuracy: Accuracy) -> Floats:
        """A change in the cost that means about a thousandth of a unit of log-likelihood, or solver noise."""

    @abstractmethod
    def _cost(self, points: Floats, predictions: list[Prediction]) -> Floats: ...

    @abstractmethod
    def _terms(self, series: Observed, prediction: Prediction) -> Iterator[Term]: ...

    def _predict(self, points: Floats, accuracy: Accuracy, units: Floats | None = None) -> list[Prediction]:
        return self.problem.predictor.predict(points, accuracy, units)

    def cost(self, points: Floats, accuracy: Accuracy) -> Floats:
        """Infinite where the model has no solution or the data are impossible."""
        costs = np.empty(points.shape[1])
        with np.errstate(all="ignore"):
            for batch in self.problem.predictor.batches(len(costs)):
                costs[batch] = self._cost(points[:, batch], self._predict(points[:, batch], accuracy))
        return np.where(np.isfinite(costs), costs, np.inf)

    def linearize(self, points: Floats, units: Floats, accuracy: Accuracy) -> tuple[Floats, Floats]:
        """The gradient [set, unknown] and curvature [set, unknown, unknown], per `units` of each unknown."""
        size, count = points.shape
        gradient, curvature = np.zeros((count, size)), np.zeros((count, size, size))
        table = self.setup.position_table
        with np.errstate(all="ignore"):
            for batch in self.problem.predictor.batches(count, tangents=True):
                for group, jacobian, score in self.terms(points[:, batch], units[:, batch], accuracy):
                    by_set = np.ascontiguousarray(jacobian.transpose(2, 0, 1))
                    edges = [0, *(np.flatnonzero(np.diff(group)) + 1), len(group)]
                    for first, end in pairwise(edges):
                        part, places = by_set[:, :, first:end], table[:, group[first]]
                        gradient[batch, places] += (part @ score[first:end].T[:, :, None])[:, :, 0]
                        curvature[batch, places[:, None], places] += part @ part.swapaxes(1, 2)
        return gradient, curvature

    def terms(self, points: Floats, units: Floats, accuracy: Accuracy) -> Iterator[Term]:
        for series, prediction in zip(
            self.problem.series, self._predict(points, accuracy, units), strict=True
        ):
            yield from self._terms(series, prediction)

    def dense(self, point: Floats, units: Floats, accuracy: Accuracy) -> tuple[Floats, Floats]:
        """At one point, the whole Jacobian [row, unknown] and the scores [row]."""
        with np.errstate(all="ignore"):
            terms = list(self.terms(point[:, None], units[:, None], accuracy))
        table = self.setup.position_table
        blocks = [scatter(term.jacobian[:, :, 0], table[:, term.group], len(point)) for term in terms]
        return np.concatenate(blocks), np.concatenate([term.score[:, 0] for term in terms])


def scatter(local: Floats, places: Integers, size: int) -> Floats:
    """Derivatives [name, row] along each row's own unknowns, as [row, unknown]."""
    matrix = np.zeros((local.shape[1], size))
    matrix[np.arange(local.shape[1]), places] = local
    return matrix


class SumOfSquares(Objective):
    """Half the sum of squared residuals: of logs for lognormal noise, divided by the scale where known."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, ~problem.setup.is_noise)
        estimated = {*problem.setup.positions, *problem.setup.model.states}
        self.weighted = {
            series: not series.noise.counts and estimated.isdisjoint(symbols_in(series.channel.scale))
            for series in problem.series
        }
        self._total: float | None = None

    def on(self, problem: Problem) -> "SumOfSquares":
        return SumOfSquares(problem)

    def residuals(self, series: Observed, prediction: Prediction) -> Floats:
        """Fitted minus observed."""
        difference = series.noise.transform(prediction.mean) - series.noise.transform(series.values[:, None])
        return difference / prediction.scale if self.weighted[series] else difference

    def negligible(self, cost: Floats, accuracy: Accuracy) -> Floats:
        if self._total is None:
            predictions = self._predict(self.setup.typical, accuracy)
            self._total = sum(
                len(series.values)
                * float(np.mean((series.size / (p.scale if self.weighted[series] else 1.0)) ** 2))
                for series, p in zip(self.problem.series, predictions, strict=True)
            )
        return 2e-3 * cost / self.problem.observation_count + self._total * (10 * accuracy.relative) ** 2

    def _cost(self, points: Floats, predictions: list[Prediction]) -> Floats:
        pairs = zip(self.problem.series, predictions, strict=True)
        return 0.5 * np.sum([(self.residuals(*pair) ** 2).sum(axis=0) for pair in pairs], axis=0)

    def _terms(self, series: Observed, prediction: Prediction) -> Iterator[Term]:
        slope = series.noise.transform_slope(prediction.mean) / (
            prediction.scale if self.weighted[series] else 1.0
        )
        yield Term(series.channel.group, prediction.mean_tangent * slope, self.residuals(series, prediction))


class Likelihood(Objective):
    """The negative log-likelihood. Its curvature is Fisher's information."""

    def __init__(self, problem: Problem, concentrate: bool = False, floor: float = 0.0) -> None:
        """With `concentrate`, each plain standard deviation is set to its best value, in `points` itself.

        That removes it from the search, which otherwise spends its steps on shrinking it.
        """
        self.concentrate, self.floor = concentrate, floor
        self.scales = PlainScales(problem, None if concentrate else ())
        free = np.ones(len(problem.setup.unknowns), dtype=bool)
        free[self.scales.positions] = False
        super().__init__(problem, free)

    def on(self, problem: Problem) -> "Likelihood":
        return type(self)(problem, self.concentrate, self.floor)

    def negligible(self, cost: Floats, accuracy: Accuracy) -> Floats:
        return np.full_like(cost, 1e-3)

    def _predict(self, points: Floats, accuracy: Accuracy, units: Floats | None = None) -> list[Prediction]:
        predictions = super()._predict(points, accuracy, units)
        if len(positions := self.scales.positions):
            best = self.scales.from_residuals(predictions, max(self.floor, 0.1 * accuracy.relative))
            best = np.where(np.isfinite(best), best, points[positions])
            points[positions] = np.clip(best, self.setup.lower[positions], self.setup.upper[positions])
            self.scales.apply(points, predictions)
        return predictions

    def _cost(self, points: Floats, predictions: list[Prediction]) -> Floats:
        total = np.zeros(points.shape[1])
        for series, prediction in zip(self.problem.series, predictions, strict=True):
            total -= series.log_density(prediction).sum(axis=0)
        return total

    def _terms(self, series: Observed, prediction: Prediction) -> Iterator[Term]:
        noise, observed = series.noise, series.values[:, None]
        mean, scale = prediction.mean, prediction.scale
        weight = noise.transform_slope(mean) / noise.deviation(observed, mean, scale)
        yield Term(
            series.channel.group, prediction.mean_tangent * weight, -noise.standardize(observed, mean, scale)
        )
        if prediction.scale_tangent.ndim:
            score, information = noise.scale_score(observed, mean, scale)
            root = np.sqrt(np.maximum(information, 1e-300)) + np.zeros(mean.shape)
            jacobian = np.nan_to_num(prediction.scale_tangent * root, posinf=0.0, neginf=0.0)
            yield Term(series.channel.group, jacobian, -score / root)


class Posterior(Likelihood):
    """The negative log posterior density, without its constant, and without a prior's pole at a bound."""

    def log_priors(self, points: Floats) -> Floats:
        pairs = zip(self.setup.unknowns, points, strict=True)
        return np.array([unknown.prior.without_pole.log_kernel(row) for unknown, row in pairs])

    def _cost(self, points: Floats, predictions: list[Prediction]) -> Floats:
        return super()._cost(points, predictions) - self.log_priors(points).sum(axis=0)

    def linearize(self, points: Floats, units: Floats, accuracy: Accuracy) -> tuple[Floats, Floats]:
        gradient, curvature = super().linearize(points, units, accuracy)
        room = np.minimum(points - self.setup.lower, self.setup.upper - points)
        step = np.where(room > 0, np.minimum(1e-4 * units, 0.01 * room), 1e-4 * units)
        with np.errstate(all="ignore"):
            below, here, above = (self.log_priors(points + side * step) for side in (-1, 0, 1))
            slope = np.nan_to_num((below - above) / (2 * step) * units, posinf=0.0, neginf=0.0)
            bend = np.nan_to_num((2 * here - below - above) * (units / step) ** 2, posinf=0.0, neginf=0.0)
        diagonal = np.arange(len(points))
        curvature[:, diagonal, diagonal] += np.abs(bend.T)
        return gradient + slope.T, curvature
