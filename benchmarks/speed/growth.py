"""Time and peak memory at one and at ten times the rows, groups, states and draws."""

import multiprocessing
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import fitter
from benchmarks.markdown_table import print_table
from benchmarks.speed import problems
from benchmarks.speed.machine import one_core, peak_megabytes, timed
from benchmarks.speed.scores import Score, figure, require
from benchmarks.speed.studies import LOTKA_VOLTERRA, synthetic
from fitter.arrays import Floats

Request = dict[str, Any]
Case = tuple[Request, dict[str, float]]
"""A request, and true values that its fit must recover."""


class Cost(NamedTuple):
    first_seconds: float
    seconds: float
    megabytes: float | None
    added_megabytes: float | None


def _rows(count: int) -> Case:
    problem = replace(problems.LOTKA_VOLTERRA, times=np.linspace(0, 20, count))
    return synthetic(problem, tuple(problem.values), tuple(problem.initial), 0.25).request, problem.parameters


def _groups(count: int) -> Case:
    """Outbreaks with a rate of transmission each, and one rate of recovery."""
    problem, random = problems.SEIR, np.random.default_rng(1)
    data: dict[str, list[Any]] = {"t": [], "region": [], "I": []}
    for group in range(count):
        exact = problem.solve(problem.values | {"beta": random.uniform(0.45, 0.75)}, 1e-10, 1e-10)[1:, 2]
        data["t"] += problem.times[1:].tolist()
        data["region"] += [f"region {group}"] * len(exact)
        data["I"] += (exact * random.lognormal(0, 0.1, len(exact))).tolist()
    parameters = problem.parameters | {"beta": {"per_group": True}, "gamma": {"start": 0.1}}
    request = {"model": "seir", "data": data, "group": "region", "t0": 0, "initial": problem.initial}
    return request | {"parameters": parameters, "observe": {"I": {"noise": "lognormal"}}}, {"gamma": 0.2}


def _states(count: int) -> Case:
    """An outbreak in a ring of towns, two states for each, and observed in one."""
    towns = count // 2

    def rates(y: Floats, t: float, beta: float, gamma: float) -> Floats:
        susceptible, infectious = y.reshape(2, -1)
        infected = (
            beta * susceptible * (infectious + 0.1 * (np.roll(infectious, 1) + np.roll(infectious, -1)))
        )
        return np.concatenate([-infected, infected - gamma * infectious])

    text = "".join(
        f"infected{town} = beta*S{town}*(I{town} + 0.1*(I{(town - 1) % towns} + I{(town + 1) % towns}))\n"
        f"S{town}' = -infected{town}\nI{town}' = infected{town} - gamma*I{town}\n"
        for town in range(towns)
    )
    initial = {f"S{town}": 1.0 for town in range(towns)}
    initial |= {f"I{town}": 1e-3 * (1 + town % 5) for town in range(towns)}
    problem = problems.Problem(
        "ring", text, rates, {"beta": 0.4, "gamma": 0.2}, initial, np.arange(0.0, 61, 2)
    )
    return synthetic(problem, ("beta", "gamma"), ("I0",), 0.1).request, problem.parameters


def _stages(count: int) -> Case:
    """A chain with losses, whose last stage has a closed form. More stages are also faster ones."""
    lines = [f"x{stage}' = {count}*k*(x{stage - 1} - x{stage}) - loss*x{stage}" for stage in range(1, count)]
    times = np.linspace(0.25, 10, 40)
    exact = 100 * stats.poisson.pmf(count - 1, count * 0.2 * times) * np.exp(-0.1 * times)
    noisy = exact + np.random.default_rng(1).normal(0, 0.02 * exact.max(), len(times))
    request = {
        "model": "\n".join([f"x0' = -{count}*k*x0 - loss*x0", *lines]),
        "data": {"t": times.tolist(), f"x{count - 1}": noisy.tolist()},
        "t0": 0,
        "initial": {f"x{stage}": 0 if stage else 100 for stage in range(count)},
    }
    return request, {"k": 0.2, "loss": 0.1}


def _draws(count: int) -> Case:
    return LOTKA_VOLTERRA.posterior_request(count, seed=1), problems.LOTKA_VOLTERRA.parameters


SIZES: dict[str, tuple[Callable[[int], Case], int]] = {
    "Rows": (_rows, 2_000),
    "Groups": (_groups, 10),
    "States": (_states, 10),
    "Stages, and their rates": (_stages, 10),
    "`target_ess`": (_draws, 10_000),
}


def measure(quick: bool) -> list[Score]:
    rows, scores = [], []
    for name, (make, size) in SIZES.items():
        size //= 3 if quick else 1
        costs = {count: _in_a_new_process(make(count)) for count in (size, 10 * size)}
        rows += [(name, f"{count:,}", *map(figure, cost)) for count, cost in costs.items()]
        growth = costs[10 * size].seconds / costs[size].seconds
        scores.append(Score(f"Time at ten times the {name.lower()}", growth, 10, at_most=True))
    print_table(
        ("What grows", "Size", "First fit, s", "Later fit, s", "Peak, MB", "Of that for the fit, MB"), rows
    )
    return scores


def _in_a_new_process(case: Case) -> Cost:
    with one_core(), multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_cost, case)


def _cost(request: Request, truth: dict[str, float]) -> Cost:
    from fitter.inference.fit import warm_up

    def fit() -> fitter.FitResult:
        return fitter.fit(**request, progress=False)

    request["seed"] = 1
    warm_up()
    before = peak_megabytes(os.getpid())
    first, result = timed(fit)
    peak = peak_megabytes(os.getpid())
    require(result.converged, result.message)
    for name, value in truth.items():
        row = result.parameters[name]
        error = row.std_error or row.sd or 0
        require(abs((row.estimate or 0) - value) < 5 * error, f"{name} is {row.estimate}, not {value}.")
    later = min(timed(fit)[0] for _ in range(1 if first > 2 else 3))
    return Cost(first, later, peak, peak - before if peak and before else None)
