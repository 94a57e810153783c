"""How often a fit with no start ends worse than one that starts at the truth.

python benchmarks/missed_optima.py [--sets 100] [--seed 1]
"""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from markdown_table import print_table
from studies import solve

import fitter
from fitter.arrays import Floats

# In log-likelihood. Less than this changes no conclusion.
WORSE = 0.1
SIR = "S' = -beta*S*I/N\nI' = beta*S*I/N - gamma*I\nS(0) = N - I0\nI(0) = I0"
SIRS = SIR.replace("S' = ", "S' = omega*(N - S - I) ")
SEIR = (
    "S' = -beta*S*I/N\nE' = beta*S*I/N - sigma*E\nI' = sigma*E - gamma*I\nS(0) = N - I0\nE(0) = 0\nI(0) = I0"
)
PREDATION = "x' = a*x - b*x*y\ny' = d*x*y - c*y\nx(0) = x0\ny(0) = y0"


@dataclass(frozen=True)
class Case:
    truth: dict[str, float]
    fixed: dict[str, float]
    fields: dict[str, Any]
    """The request, without its parameters."""

    def fit(self, seed: int, from_truth: bool = False) -> fitter.FitResult:
        parameters: dict[str, Any] = dict(self.fixed)
        fields = dict(self.fields)
        if from_truth:
            parameters |= {name: {"start": value} for name, value in self.truth.items()}
            fields["starts"] = 1
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return fitter.fit(parameters=parameters, seed=seed, progress=False, **fields)


def log_uniform(random: np.random.Generator, lower: float, upper: float) -> float:
    return float(np.exp(random.uniform(np.log(lower), np.log(upper))))


def with_noise(means: Floats, random: np.random.Generator) -> tuple[Floats, str, str]:
    """The observations, their kind of noise, and the method that suits it."""
    noise = str(random.choice(["poisson", "negative_binomial", "normal", "lognormal"]))
    if noise == "poisson":
        return random.poisson(means).astype(float), noise, "max_likelihood"
    if noise == "negative_binomial":
        return random.negative_binomial(15, 15 / (15 + means)).astype(float), noise, "max_likelihood"
    if noise == "normal":
        return random.normal(means, 0.04 * means.max()), noise, "least_squares"
    return means * random.lognormal(0, 0.15, len(means)), noise, "least_squares"


def outbreak(model: str, kind: str, random: np.random.Generator) -> Case:
    """Reported cases, from a few infections in a village or a nation until after the first peak."""
    size, gamma = round(log_uniform(random, 1e4, 3e8)), random.uniform(0.1, 0.4)
    beta, seeded = gamma * random.uniform(1.4, 4), max(log_uniform(random, 1e-6, 1e-3), 1 / size)
    sigma, omega = random.uniform(0.15, 0.5), log_uniform(random, 0.005, 0.05) if model == SIRS else 0.0
    truth = {"beta": beta, "gamma": gamma, "I0": seeded * size, "reported": log_uniform(random, 0.03, 1)}
    truth |= {"omega": omega} if model == SIRS else {"sigma": sigma} if model == SEIR else {}

    def rates(s: Floats, e: Floats, i: Floats, _: Floats) -> tuple[Floats, ...]:
        infections = beta * s * i
        onsets = sigma * e if model == SEIR else infections
        return omega * (1 - s - i) - infections, infections - onsets, onsets - gamma * i, infections

    start, days = (1 - seeded, 0, seeded, 0), np.arange(2000.0)
    peak = days[np.diff(solve(rates, start, days)[3, 0]).argmax()]
    times = np.linspace(0, peak * random.uniform(1.3, 2.2) * (2 if omega else 1), random.integers(11, 62))
    total = truth["reported"] * size * solve(rates, start, times)[3, 0]
    values, noise, method = with_noise(np.diff(total) if kind == "incidence" else total[1:], random)
    observe = {"cases": {"model": "reported*beta*S*I/N", "kind": kind, "noise": noise}}
    data = {"t": times[1:], "cases": values}
    return Case(
        truth, {"N": size}, {"model": model, "data": data, "t0": 0, "observe": observe, "method": method}
    )


def predation(random: np.random.Generator) -> Case:
    """Between one and four cycles, in any units."""
    a, c = log_uniform(random, 0.01, 10) * random.uniform(0.5, 2, 2)
    prey, predators = log_uniform(random, 0.1, 1e5) * random.uniform(0.3, 3, 2)
    b, d, start = a / predators, c / prey, [prey * random.uniform(1.5, 3), predators * random.uniform(0.4, 1)]
    times = np.linspace(0, random.uniform(1, 4) * 2 * np.pi / np.sqrt(a * c), random.integers(25, 61))
    states = solve(lambda x, y: (a * x - b * x * y, d * x * y - c * y), start, times)[:, 0]
    data = dict(zip("txy", [times, *states * random.lognormal(0, 0.15, states.shape)], strict=True))
    observe = {name: {"noise": "lognormal"} for name in "xy"}
    truth = {"a": a, "b": b, "c": c, "d": d, "x0": start[0], "y0": start[1]}
    return Case(truth, {}, {"model": PREDATION, "data": data, "observe": observe})


DESIGNS: dict[str, Callable[[np.random.Generator], Case]] = {
    "SIR, new cases": lambda random: outbreak(SIR, "incidence", random),
    "SIR, total cases": lambda random: outbreak(SIR, "cumulative", random),
    "SIRS, new cases": lambda random: outbreak(SIRS, "incidence", random),
    "SEIR, new cases": lambda random: outbreak(SEIR, "incidence", random),
    "Lotka-Volterra": predation,
}


def draw(design: str, seed: int, number: int) -> Case:
    return DESIGNS[design](np.random.default_rng([seed, number]))


def shortfall(case: Case, seed: int) -> tuple[float, fitter.FitResult]:
    """How much log-likelihood the fit with no start lacks, and that fit."""
    blind, informed = case.fit(seed), case.fit(seed, from_truth=True)
    assert blind.log_likelihood is not None and informed.log_likelihood is not None
    if blind.method == "least_squares" and len(case.fields["observe"]) > 1:
        # Least squares weighs all series alike, where the log-likelihood gives each its own noise.
        assert blind.rss is not None and informed.rss is not None
        return blind.n_observations / 2 * float(np.log(blind.rss / informed.rss)), blind
    return informed.log_likelihood - blind.log_likelihood, blind


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    def row(design: str) -> list[object]:
        cases = [draw(design, options.seed, number) for number in range(options.sets)]
        results = [shortfall(case, number) for number, case in enumerate(cases)]
        missed = [result for lack, result in results if lack > WORSE]
        silent = sum(result.converged and not result.warnings for result in missed)
        largest = max(0.0, *(lack for lack, _ in results))
        return [design, len(cases[0].truth), len(cases), len(missed), silent, f"{largest:.2f}"]

    header = ["Design", "Estimated", "Data sets", "Missed", "Of those, with no warning", "Largest shortfall"]
    print_table(header, map(row, DESIGNS))


if __name__ == "__main__":
    main()
