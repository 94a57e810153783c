"""The models, each twice: as fitter reads it, and as a Python function for the peers.

The functions owe nothing to fitter's parser. They use arithmetic alone, so every peer can trace them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import odeint

from fitter.arrays import Floats

Values = Mapping[str, Any]
SMALL = 1e-3
"""Below this share of a state's peak its errors count absolutely, for every solver and for the judge."""


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    model: str
    rates: Callable[..., Any]
    """`rates(y, t, *parameters)`, as odeint's manual writes it."""
    parameters: dict[str, float]
    initial: dict[str, float]
    times: Floats
    """The first is the start."""
    stiff: bool = False

    @property
    def values(self) -> dict[str, float]:
        return self.parameters | self.initial

    def solve(self, values: Values, relative: float, absolute: Floats | float) -> Floats:
        """[time, state], by odeint."""
        start = [values[name] for name in self.initial]
        parameters = tuple(values[name] for name in self.parameters)
        return odeint(self.rates, start, self.times, parameters, rtol=relative, atol=absolute, mxstep=20_000)

    def small_values(self) -> Floats:
        return SMALL * np.abs(self.solve(self.values, 1e-8, 1e-14)).max(axis=0)


def _lotka_volterra(y: Any, t: Any, alpha: Any, beta: Any, gamma: Any, delta: Any) -> Any:
    prey, predators = y
    return [(alpha - beta * predators) * prey, (delta * prey - gamma) * predators]


def _white_comiskey(y: Any, t: Any, *parameters: Any) -> Any:
    beta1, beta3, rho, mu, delta1, delta2 = parameters
    s, u1, u2 = y
    started, treated = beta1 * u1 * s, (rho - beta3 * u2) * u1
    left1, left2 = (mu + delta1) * u1, (mu + delta2) * u2
    return [left1 + left2 - started, started - treated - left1, treated - left2]


def _seir(y: Any, t: Any, beta: Any, sigma: Any, gamma: Any, population: Any) -> Any:
    susceptible, exposed, infectious, _ = y
    infected, ill, recovered = (
        beta * susceptible * infectious / population,
        sigma * exposed,
        gamma * infectious,
    )
    return [-infected, infected - ill, ill - recovered, recovered]


def _robertson(y: Any, t: Any, k1: Any, k2: Any, k3: Any) -> Any:
    a, b, c = y
    first, second = k1 * a - k2 * b * c, k3 * b * b
    return [-first, first - second, second]


AGES = range(5)
CONTACTS = 0.5 ** np.abs(np.subtract.outer(AGES, AGES))


def _age_groups(y: Any, t: Any, beta: Any, sigma: Any, gamma: Any, omega: Any) -> Any:
    susceptible, exposed, infectious, immune = y.reshape(4, -1)
    infected = (CONTACTS @ infectious) * susceptible * beta
    ill, recovered, waned = exposed * sigma, infectious * gamma, immune * omega
    changes = [waned - infected, infected - ill, ill - recovered, recovered - waned]
    return y.__array_namespace__().concat(changes)


def _age_group_text(age: int) -> str:
    met = " + ".join(f"{CONTACTS[age, other]}*I{other}" for other in AGES)
    return (
        f"infected{age} = beta*S{age}*({met})\n"
        f"S{age}' = omega*R{age} - infected{age}\n"
        f"E{age}' = infected{age} - sigma*E{age}\n"
        f"I{age}' = sigma*E{age} - gamma*I{age}\n"
        f"R{age}' = gamma*I{age} - omega*R{age}\n"
    )


LOTKA_VOLTERRA = Problem(
    "Lotka-Volterra",
    "prey' = (alpha - beta*predators)*prey\npredators' = (delta*prey - gamma)*predators",
    _lotka_volterra,
    {"alpha": 0.55, "beta": 0.028, "gamma": 0.8, "delta": 0.024},
    {"prey": 33.0, "predators": 6.0},
    np.arange(21.0),
)
WHITE_COMISKEY = Problem(
    "`white_comiskey`",
    "white_comiskey",
    _white_comiskey,
    {"beta1": 0.5, "beta3": 0.2, "rho": 0.1, "mu": 0.05, "delta1": 0.05, "delta2": 0.1},
    {"s": 0.97, "u1": 0.02, "u2": 0.01},
    np.arange(31.0),
)
SEIR = Problem(
    "`seir`",
    "seir",
    _seir,
    {"beta": 0.6, "sigma": 0.25, "gamma": 0.2, "N": 10_000.0},
    {"S": 9_980.0, "E": 10.0, "I": 10.0, "R": 0.0},
    np.linspace(0, 120, 31),
)
TWENTY_STATES = Problem(
    "20 states",
    "".join(map(_age_group_text, AGES)),
    _age_groups,
    {"beta": 1.4, "sigma": 0.25, "gamma": 0.2, "omega": 0.01},
    {
        f"{stage}{age}": share
        for stage, shares in {"S": [0.2] * 5, "E": [0.0] * 5, "I": [1e-3, 0, 0, 0, 0], "R": [0.0] * 5}.items()
        for age, share in enumerate(map(float, shares))
    },
    np.linspace(0, 150, 31),
)
ROBERTSON = Problem(
    "Robertson, stiff",
    "A' = k2*B*C - k1*A\nB' = k1*A - k2*B*C - k3*B^2\nC' = k3*B^2",
    _robertson,
    {"k1": 0.04, "k2": 1e4, "k3": 3e7},
    {"A": 1.0, "B": 0.0, "C": 0.0},
    np.r_[0, np.logspace(-1, 4, 21)],
    stiff=True,
)
