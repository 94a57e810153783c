"""The studies that the calibration repeats. scipy alone draws their parameters and data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import integrate, stats

from fitter.arrays import Floats

Values = dict[str, Floats]
"""Each parameter's value in several sets."""


def solve(
    rates: Callable[..., Sequence[Any]], start: Sequence[float], times: Floats, sets: int = 1
) -> Floats:
    """[state, set, time], from the first of `times`. All sets are solved as one system."""
    solution = integrate.solve_ivp(
        lambda _, states: np.ravel(rates(*states.reshape(-1, sets))),
        (times[0], times[-1]),
        np.repeat(np.asarray(start, dtype=float), sets),
        method="DOP853",
        t_eval=times,
        rtol=1e-10,
        atol=1e-16,
    )
    if not solution.success:
        raise RuntimeError(solution.message)
    return solution.y.reshape(len(start), sets, len(times))


def epidemic(beta: Any, gamma: Any, times: Floats) -> Floats:
    """S and I of an SIR epidemic that starts with 5 cases among 1,000 people."""
    return solve(
        lambda s, i: (-beta * s * i / 1000, beta * s * i / 1000 - gamma * i), (995, 5), times, np.size(beta)
    )


EPIDEMIC = {"model": "sir", "t0": 0, "initial": {"I": 5, "R": 0}}


class Study(ABC):
    name: str
    times: Floats
    priors: dict[str, Any]
    fields: dict[str, Any]
    """The request, without its data."""

    @abstractmethod
    def observations(self, values: Values) -> dict[str, Any]:
        """Each series' distribution, [set, time]."""

    @abstractmethod
    def r0(self, values: Values) -> Floats: ...

    def from_prior(self, count: int, random: np.random.Generator) -> Values:
        return {name: prior.rvs(count, random_state=random) for name, prior in self.priors.items()}

    def simulate(self, truth: Values, random: np.random.Generator) -> Values:
        series = self.observations(truth).items()
        return {"t": self.times, **{name: np.ravel(one.rvs(random_state=random)) for name, one in series}}

    def log_likelihood(self, values: Values, data: Values) -> Floats:
        return sum(
            (one.logpmf if hasattr(one, "pmf") else one.logpdf)(data[name]).sum(axis=1)
            for name, one in self.observations(values).items()
        )


class Counts(Study):
    """A share of the new infections is reported every second day, with negative binomial noise."""

    def __init__(self) -> None:
        self.name, self.times = "sir", np.arange(2.0, 31, 2)
        self.priors = {
            "beta": stats.lognorm(0.3, scale=np.exp(-0.3)),
            "gamma": stats.lognorm(0.3, scale=np.exp(-1.2)),
            "reported": stats.beta(4, 4),
            "phi_cases": stats.gamma(4, scale=1 / 0.4),
        }
        cases = {"model": "reported*beta*S*I/N", "kind": "incidence", "noise": "negative_binomial"}
        parameters = {
            "N": 1000,
            "beta": {"prior": "lognormal(-0.3, 0.3)"},
            "gamma": {"prior": "lognormal(-1.2, 0.3)"},
            "reported": {"prior": "beta(4, 4)"},
            "phi_cases": {"prior": "gamma(4, 0.4)"},
        }
        self.fields = {**EPIDEMIC, "observe": {"cases": cases}, "parameters": parameters}

    def observations(self, values: Values) -> dict[str, Any]:
        susceptible = epidemic(values["beta"], values["gamma"], np.r_[0, self.times])[0]
        mean, size = -values["reported"][:, None] * np.diff(susceptible), values["phi_cases"][:, None]
        return {"cases": stats.nbinom(size, size / (size + mean))}

    def r0(self, values: Values) -> Floats:
        return values["beta"] / values["gamma"]


class DrugUse(Study):
    """The West Sumatra design, with the model's own priors: eight unknowns and six observations."""

    START = (63797 / 3025126, 76 / 3025126)
    RATES = ("beta1", "beta3", "rho", "mu", "delta1", "delta2")

    def __init__(self) -> None:
        self.name, self.times = "white_comiskey", np.array([2012.0, 2013, 2014])
        self.priors = dict.fromkeys(self.RATES, stats.uniform())
        self.priors |= dict.fromkeys(("sigma_u1", "sigma_u2"), stats.halfnorm())
        self.fields = {
            "model": self.name,
            "t0": 2010,
            "initial": dict(zip(("u1", "u2"), self.START, strict=True)),
            "observe": {name: {"data": name, "noise": "lognormal"} for name in ("u1", "u2")},
        }

    def observations(self, values: Values) -> dict[str, Any]:
        beta1, beta3, rho, mu, delta1, delta2 = (values[name] for name in self.RATES)

        def rates(u1: Floats, u2: Floats) -> tuple[Floats, Floats]:
            treated = (rho - beta3 * u2) * u1
            return (beta1 * (1 - u1 - u2) - mu - delta1) * u1 - treated, treated - (mu + delta2) * u2

        states = solve(rates, self.START, np.r_[2010, self.times], len(mu))[:, :, 1:]
        return {
            name: stats.lognorm(values[f"sigma_{name}"][:, None], scale=state)
            for name, state in zip(("u1", "u2"), states, strict=True)
        }

    def r0(self, values: Values) -> Floats:
        return values["beta1"] / (values["rho"] + values["mu"] + values["delta1"])
