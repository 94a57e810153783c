"""A mixture of Student-t distributions for each ensemble, fitted to its own draws in warm-up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitter.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Mixture:
    """Places are [ensemble, unknown, walker]."""

    weights: Floats
    """[ensemble, component]"""
    centres: Floats
    """[ensemble, component, unknown, 1]"""
    roots: Floats
    """[ensemble, component, unknown, unknown]: Cholesky factors."""
    freedom: float

    @cached_property
    def _inverses(self) -> Floats:
        scales = np.einsum("...ii->...i", self.roots)
        return np.linalg.inv(self.roots / scales[..., None]) / scales[..., None, :]

    @cached_property
    def _log_heights(self) -> Floats:
        return (np.log(self.weights) - np.log(np.einsum("...ii->...i", self.roots)).sum(axis=2))[:, :, None]

    def distances(self, places: Floats) -> Floats:
        """[ensemble, component, walker]: squared, in each component's own units."""
        whitened = self._inverses @ (places[:, None] - self.centres)
        return np.einsum("ecuw,ecuw->ecw", whitened, whitened)

    def shares(self, distances: Floats) -> tuple[Floats, Floats]:
        """Each component's share of the density, and the log density without its constant."""
        size = self.centres.shape[2]
        parts = self._log_heights - 0.5 * (self.freedom + size) * np.log1p(distances / self.freedom)
        top = parts.max(axis=1, keepdims=True)
        shares = np.exp(parts - top)
        total = shares.sum(axis=1, keepdims=True)
        return shares / total, (top + np.log(total))[:, 0]

    def of_component(self, values: Floats, components: Integers) -> Floats:
        """From [ensemble, component, unknown, walker], each walker's own component."""
        if values.shape[1] == 1:
            return values[:, 0]
        return np.einsum("ecuw,ecw->euw", values, components[:, None] == np.arange(values.shape[1])[:, None])


def fit_mixture(places: Floats, shares: Floats, iterations: int) -> Mixture:
    """Expectation-maximisation, from each draw's `shares[ensemble, component, draw]`."""
    size = places.shape[1]
    # Heavy tails keep a walker from sticking far out, but waste proposals where one ellipse fits well.
    freedom = max(6.0, 1.5 * size) if shares.shape[1] == 1 else max(4.0, 0.4 * size)
    pull = np.ones(shares.shape)
    least_spread = 1e-6 * places.std(axis=2) + 1e-14 * np.abs(places[:, :, 0]) + 1e-150
    floor = least_spread[:, None, :, None] ** 2 * np.eye(size)
    for iteration in range(iterations):
        counts = shares.sum(axis=2) + 1e-9
        weighted = shares * pull + 1e-12
        centres = (weighted @ places.swapaxes(1, 2) / weighted.sum(axis=2, keepdims=True))[..., None]
        offsets = places[:, None] - centres
        scatter = (offsets * weighted[:, :, None]) @ offsets.swapaxes(2, 3)
        # A component with few draws borrows its shape from the others, so that it cannot collapse.
        pooled = scatter.sum(axis=1, keepdims=True) / counts.sum(axis=1)[:, None, None, None]
        borrowed = 0.5 * size * (counts < 20 * size)[:, :, None, None]
        shapes = (scatter + borrowed * pooled) / (counts[:, :, None, None] + borrowed)
        shapes += floor + 1e-10 * shapes * np.eye(size)
        weights = counts / counts.sum(axis=1, keepdims=True) + 0.02 / counts.shape[1]
        mixture = Mixture(
            weights / weights.sum(axis=1, keepdims=True), centres, np.linalg.cholesky(shapes), freedom
        )
        if iteration + 1 < iterations:
            distances = mixture.distances(places)
            shares, pull = (
                mixture.shares(distances)[0],
                (freedom + size) / (freedom + distances),
            )
    return mixture


def with_guards(mixture: Mixture) -> Mixture:
    """Add two wide components, which lead walkers into tails that warm-up has not seen, and back.

    One has the shape of the whole, enlarged, for a tail along a ridge. The other has no correlations, for
    a tail that leaves the ridge, as when large noise lets the data say nothing.
    """
    weights = mixture.weights[:, :, None, None]
    centre = (weights * mixture.centres).sum(axis=1, keepdims=True)
    offsets = mixture.centres - centre
    shapes = mixture.roots @ mixture.roots.swapaxes(2, 3) + offsets @ offsets.swapaxes(2, 3)
    whole = (weights * shapes).sum(axis=1, keepdims=True)
    diagonal = whole * np.eye(whole.shape[-1])
    share = 0.03 if weights.shape[1] == 1 else 0.06
    return Mixture(
        np.pad(mixture.weights * (1 - 2 * share), ((0, 0), (0, 2)), constant_values=share),
        np.concatenate([mixture.centres, centre, centre], axis=1),
        np.concatenate(
            [mixture.roots, 2.5 * np.linalg.cholesky(whole + 1e-10 * diagonal), 1.3 * np.sqrt(diagonal)],
            axis=1,
        ),
        mixture.freedom,
    )
