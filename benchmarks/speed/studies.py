"""The fitting problems: a model, data with lognormal noise, and priors, for fitter and for the peers."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import fitter
from benchmarks.speed import problems
from benchmarks.speed.problems import Problem
from fitter.arrays import Floats


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    problem: Problem
    estimated: tuple[str, ...]
    """Parameters, and states whose initial value is estimated."""
    observed: dict[str, Floats]
    """By state, at the problem's last times."""
    request: dict[str, Any]

    @property
    def labels(self) -> list[str]:
        """What fitter calls the estimated values, and then the noise scales."""
        return [
            *(_label(self.problem, name) for name in self.estimated),
            *(f"sigma_{name}" for name in self.observed),
        ]

    def residuals(self, solution: Floats) -> Floats:
        """Of logs: from [..., time, state] to [..., row, series]."""
        data, states = np.array(list(self.observed.values())).T, list(self.problem.initial)
        return np.log(solution[..., -len(data) :, [states.index(name) for name in self.observed]] / data)

    def posterior_request(self, target_ess: int, seed: int) -> dict[str, Any]:
        scales = {f"sigma_{name}": {"prior": "half_normal(1)"} for name in self.observed}
        parameters = self.request.get("parameters", {}) | scales
        return self.request | {
            "method": "mcmc",
            "parameters": parameters,
            "target_ess": target_ess,
            "seed": seed,
        }


def _label(problem: Problem, name: str) -> str:
    return f"{name}_start" if name in problem.initial else name


def synthetic(problem: Problem, estimated: tuple[str, ...], series: tuple[str, ...], noise: float) -> Study:
    """Each prior is lognormal around the truth, with a standard deviation of 1 in the log."""
    first = 0 if set(series) <= set(estimated) else 1
    exact = dict(zip(problem.initial, problem.solve(problem.values, 1e-11, 1e-16)[first:].T, strict=True))
    random = np.random.default_rng(1)
    observed = {name: exact[name] * random.lognormal(0, noise, len(exact[name])) for name in series}
    priors = {
        _label(problem, name): {"prior": f"lognormal({math.log(problem.values[name])}, 1)"}
        for name in estimated
    }
    request = {
        "model": problem.model,
        "data": {name: column.tolist() for name, column in {"t": problem.times[first:], **observed}.items()},
        "t0": 0,
        "observe": {name: {"noise": "lognormal"} for name in series},
        "parameters": problem.parameters | priors,
        "initial": {
            name: _label(problem, name) if name in estimated else value
            for name, value in problem.initial.items()
        },
    }
    return Study(problem.name, problem, estimated, observed, request)


def _west_sumatra() -> Study:
    """The first row gives the initial state. The priors of the rates are uniform from 0 to 1."""
    table = fitter.describe_dataset("west_sumatra").rows.to_frame()
    counts, years = table[["S", "U1", "U2"]].to_numpy(float), table["year"].to_numpy(float)
    shares = dict(zip(("s", "u1", "u2"), counts.T / counts.sum(axis=1), strict=True))
    initial = {name: float(column[0]) for name, column in shares.items()}
    problem = replace(problems.WHITE_COMISKEY, initial=initial, times=years - years[0])
    observed = {name: shares[name][1:] for name in ("u1", "u2")}
    request = {"model": "white_comiskey", "data": "west_sumatra"}
    return Study("West Sumatra", problem, tuple(problem.parameters), observed, request)


LOTKA_VOLTERRA = synthetic(
    problems.LOTKA_VOLTERRA, tuple(problems.LOTKA_VOLTERRA.values), ("prey", "predators"), 0.25
)
SEIR = synthetic(problems.SEIR, ("beta", "sigma", "gamma"), ("E", "I"), 0.1)
TWENTY_STATES = synthetic(
    problems.TWENTY_STATES, tuple(problems.TWENTY_STATES.parameters), ("I0", "I2", "E4"), 0.1
)
ROBERTSON = synthetic(problems.ROBERTSON, tuple(problems.ROBERTSON.parameters), ("A", "B"), 0.05)
WEST_SUMATRA = _west_sumatra()
